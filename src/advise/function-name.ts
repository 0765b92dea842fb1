/** Parts of a C++ name whose brackets or spaces mean something else. */
const OPAQUE = /\(anonymous namespace\)|\boperator ?(\(\)|<=>|[<>]{1,2}=?|->\*?|\w+)/g;
const BRACKETED = /<[^<>()]*>|\([^<>()]*\)|\[abi:\w+\]/g;
const QUALIFIERS = / (const|volatile|&&?)(?= |::|$)/g;

/** A C++ function without its types: `void net::share<int>(int&) const` is `net::share`. Other names stay as they are. */
export function briefName(name: string): string {
  if (!/\)( (const|volatile|&&?))*$/.test(name)) return name;
  const hidden: string[] = [];
  let text = name.replace(OPAQUE, (part) => `@${hidden.push(part) - 1}@`);
  for (let before = ''; text !== before; ) {
    before = text;
    text = text.replace(BRACKETED, '');
  }
  const brief = text.replace(QUALIFIERS, '').trim().split(' ').at(-1) ?? '';
  return brief.replace(/@(\d+)@/g, (mark, index) => hidden[Number(index)] ?? mark) || name;
}

/** Ranks and places as people read them. Free of Node's modules, so that the report's page can use it. */
import type { Examined, Party, SourceLine } from '../../schema/check.js';
import type { WorldRank } from '../../schema/units.js';
import { plural } from '../text.js';

const MAX_RANGES = 6;

/** Such as `rank 4` or `ranks 0-3, 7`, from ascending ranks. */
export function rankList(ranks: WorldRank[]): string {
  const ranges: string[] = [];
  let start = 0;
  while (start < ranks.length && ranges.length < MAX_RANGES) {
    let end = start + 1;
    while (ranks[end] === ranks[end - 1] + 1) end++;
    if (end - start < 3) end = start + 1;
    ranges.push(end - start > 1 ? `${ranks[start]}-${ranks[end - 1]}` : String(ranks[start]));
    start = end;
  }
  const rest = start < ranks.length ? ` and ${ranks.length - start} more` : '';
  return `${ranks.length === 1 ? 'rank' : 'ranks'} ${ranges.join(', ')}${rest}`;
}

export function lineLabel({ function: name, file, line, module, offset }: SourceLine): string {
  const place = file ? `${baseName(file)}:${line}` : `${baseName(module)}+${offset}`;
  return name ? `${name} (${place})` : place;
}

/** Such as `solve (cg.c:42)`; empty for an unknown place. */
export function placeOf(stack: SourceLine[]): string {
  return stack.length > 0 ? lineLabel(stack[0]) : '';
}

function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** Such as `rank 4 gives root 4, but ranks 0-3 give root 0`. */
export function contrast(verb: 'call' | 'give', actual: Party[], expected: Party[]): string {
  const clause = ({ ranks, value }: Party) => {
    const [one, many] = /^(sending|receiving) /.test(value) ? ['is', 'are'] : [`${verb}s`, verb];
    return `${rankList(ranks)} ${ranks.length === 1 ? one : many} ${value}`;
  };
  const sides = [actual, expected].filter((parties) => parties.length > 0);
  return sides.map((parties) => parties.map(clause).join(' and ')).join(', but ');
}

export function examinedSentence({ ranks, collectives, communicators, messages }: Examined): string {
  const calls = `${plural(collectives, 'collective call')} on ${plural(communicators, 'communicator')}`;
  return `Examined ${calls} and ${plural(messages, 'message')}, on ${plural(ranks, 'rank')}.`;
}

/*
 * An optimising compiler turns a function's last call into a jump, which leaves no frame. The call before each return
 * address still names that function:
 *
 *   main:   call share      the stack shows only main, so share is put back,
 *   share:  jmp  MPI_Recv   at its jump
 */
import type { Module } from './addr2line.js';
import { ElfFile, type FunctionSymbol } from './elf.js';
import type { RawFrame } from './stacks.js';

/** On x86-64, each is one byte and a distance of 32 bits. */
const [CALL, JUMP, BRANCH_BYTES] = [0xe8, 0xe9, 5];
/** How a stub for an imported function begins: a jump through memory, perhaps after `endbr64` and `bnd`. */
const IMPORT_STUB = /^(f30f1efa(f2)?)?ff25/;
const MAX_JUMPS_IN_A_ROW = 3;

interface Jump {
  offset: number;
  /** Undefined for a function of another module. */
  target?: FunctionSymbol;
}

/** Puts back the frames of functions that were called directly, within one module, and left by a jump. */
export function withTailCalls(stacks: RawFrame[][], modules: Module[]): RawFrame[][] {
  const used = new Set(stacks.flat().flatMap((frame) => ('module' in frame ? frame.module : [])));
  let restored = stacks;
  for (const module of used) {
    const { path, buildId } = modules[module];
    const restore = (file: ElfFile) => {
      if (!file.isForX86() || (buildId && file.buildId() !== buildId)) return null;
      const code = new MachineCode(file);
      const offsetOf = (frame?: RawFrame) =>
        frame && 'module' in frame && frame.module === module ? frame.offset : -1;
      return restored.map((stack) =>
        stack.flatMap((frame, depth) => {
          const lost = offsetOf(frame) < 0 ? [] : code.lostBetween(offsetOf(frame), offsetOf(stack[depth - 1]));
          return [...lost.map((offset) => ({ module, offset })), frame];
        }),
      );
    };
    restored = ElfFile.read(path, restore) ?? restored;
  }
  return restored;
}

class MachineCode {
  private readonly functions: FunctionSymbol[];
  private readonly startingAt: Map<number, FunctionSymbol>;
  private readonly known = new Map<string, number[]>();

  constructor(private readonly file: ElfFile) {
    this.functions = file.functions().filter(({ size }) => size > 0);
    this.startingAt = new Map(this.functions.map((symbol) => [symbol.start, symbol]));
  }

  /** Innermost first. `call` is the last byte of a call, and `inner` the next frame in, or -1 if that lies elsewhere. */
  lostBetween(call: number, inner: number): number[] {
    const key = `${call} ${inner}`;
    if (!this.known.has(key)) this.known.set(key, this.follow(call, inner));
    return this.known.get(key) as number[];
  }

  private follow(call: number, inner: number): number[] {
    const instruction = this.file.code(call + 1 - BRANCH_BYTES, BRANCH_BYTES);
    const called = instruction[0] === CALL ? this.startingAt.get(call + 1 + instruction.readInt32LE(1)) : undefined;
    const holdsInner = ({ start, size }: FunctionSymbol) => start <= inner && inner < start + size;
    if (!called || holdsInner(called)) return [];
    const reached = this.functions.find(holdsInner);
    // Without a symbol, the inner frame may be in a part of the same function that the compiler has moved away.
    if (reached ? isSameFunction(called, reached) : inner >= 0) return [];
    return this.jumpsBetween(called, reached, MAX_JUMPS_IN_A_ROW) ?? [called.start];
  }

  /** Innermost first, or null if none lead there. Where a function has several that do, its start stands for them. */
  private jumpsBetween(from: FunctionSymbol, to: FunctionSymbol | undefined, most: number): number[] | null {
    const ways = this.jumpsOutOf(from).flatMap(({ offset, target }) => {
      if (target && to ? isSameFunction(target, to) : target === to) return [[offset]];
      const rest = target && most > 1 ? this.jumpsBetween(target, to, most - 1) : null;
      return rest ? [[...rest, offset]] : [];
    });
    return ways.length > 1 ? [from.start] : (ways[0] ?? null);
  }

  /** No disassembly is needed, as other bytes hardly ever point at the very start of a function. */
  private jumpsOutOf({ start, size }: FunctionSymbol): Jump[] {
    const code = this.file.code(start, size);
    const jumps: Jump[] = [];
    for (let at = code.indexOf(JUMP); at >= 0 && at + BRANCH_BYTES <= code.length; at = code.indexOf(JUMP, at + 1)) {
      const address = start + at + BRANCH_BYTES + code.readInt32LE(at + 1);
      if (start <= address && address < start + size) continue;
      const target = this.startingAt.get(address);
      if (target ? !target.name().includes('.cold') : IMPORT_STUB.test(this.file.code(address, 7).toString('hex')))
        jumps.push({ offset: start + at, target });
    }
    return jumps;
  }
}

/** A compiler names the parts of a function `f.cold` or `f.part.0`. */
function isSameFunction(a: FunctionSymbol, b: FunctionSymbol): boolean {
  return a.start === b.start || a.name().split('.')[0] === b.name().split('.')[0];
}

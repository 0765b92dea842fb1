/** So many elements of a type, compared by type signature. */
import type { Bytes } from '../../schema/units.js';
import type { BufferArguments, TypeSummary } from './calls.js';

export interface Amount {
  count: number;
  /** Null when the count is zero, or the type is invalid. */
  type: TypeSummary | null;
}

export function amountOf({ count = 0, type = null }: BufferArguments): Amount {
  return { count, type };
}

/** A buffer's amount for each peer, read from its runs, which for a sparse exchange are far fewer than the peers. */
export class Amounts {
  private readonly countEnds: number[];
  private readonly typeEnds: number[];

  constructor(private readonly buffer: BufferArguments = {}) {
    this.countEnds = endsOf(buffer.counts ?? []);
    this.typeEnds = endsOf(buffer.types ?? []);
  }

  at(peer: number): Amount {
    const { counts, type, types } = this.buffer;
    if (!counts) return amountOf(this.buffer);
    const run = runHolding(peer, this.countEnds);
    const [first, length, stride] = counts[run] ?? [0, 0, 0];
    const count = length && first + (peer - this.countEnds[run] + length) * stride;
    return { count, type: type ?? types?.[runHolding(peer, this.typeEnds)]?.[0] ?? null };
  }

  list(peers: number): Amount[] {
    return Array.from({ length: peers }, (_, peer) => this.at(peer));
  }

  /** The peers whose count is not zero. */
  *used(): Generator<number> {
    for (const [run, [first, length, stride]] of (this.buffer.counts ?? []).entries()) {
      if (first === 0 && stride === 0) continue;
      for (let i = 0; i < length; i++) if (first + i * stride !== 0) yield this.countEnds[run] - length + i;
    }
  }
}

function endsOf(runs: [unknown, number, ...unknown[]][]): number[] {
  let end = 0;
  return runs.map(([, length]) => {
    end += length;
    return end;
  });
}

function runHolding(position: number, ends: number[]): number {
  let [low, high] = [0, ends.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ends[middle] > position) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function bytesOf({ count, type }: Amount): Bytes {
  return count * (type?.size ?? 0);
}

/** Packed data matches any type of its length. */
export function isPacked({ type }: Amount): boolean {
  return type !== null && /^(\d+ x )?MPI_PACKED$/.test(type.signature);
}

/** Equal exactly for equal type signatures. */
export function signatureKey(amount: Amount): string {
  return bytesOf(amount) === 0 ? '0' : `${bytesOf(amount)} ${amount.type?.pattern}`;
}

/** The rule that two amounts break by differing, if they do. */
export function mismatch(a: Amount, b: Amount): 'count' | 'datatype' | null {
  if (a.count === b.count && a.type?.pattern === b.type?.pattern && a.type?.size === b.type?.size) return null;
  const bytes = [bytesOf(a), bytesOf(b)];
  const comparable = bytes[0] !== 0 && bytes[1] !== 0 && !isPacked(a) && !isPacked(b);
  if (comparable && a.type?.pattern !== b.type?.pattern) return 'datatype';
  return bytes[0] === bytes[1] ? null : 'count';
}

export function spellAmount({ count, type }: Amount): string {
  if (count === 0) return 'nothing';
  if (!type) return `${count} x ${count < 0 ? 'a type' : 'an invalid type'}`;
  return /^\w+$/.test(type.signature) ? `${count} x ${type.signature}` : `${count} x (${type.signature})`;
}

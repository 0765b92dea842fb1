/** So many elements of a type, compared by type signature. */
import type { Bytes } from '../../schema/units.js';
import { type BufferArguments, expand, type TypeSummary } from './calls.js';

export interface Amount {
  count: number;
  /** Null when the count is zero, or the type is invalid. */
  type: TypeSummary | null;
}

export function amountOf({ count = 0, type = null }: BufferArguments): Amount {
  return { count, type };
}

/** The amount for each of so many peers. */
export function amountsOf(buffer: BufferArguments, peers: number): Amount[] {
  if (!buffer.counts) return new Array<Amount>(peers).fill(amountOf(buffer));
  const types = buffer.types?.flatMap(([type, repeats]) => new Array<TypeSummary | null>(repeats).fill(type));
  const counts = expand(buffer.counts);
  return Array.from({ length: peers }, (_, i) => ({ count: counts[i] ?? 0, type: buffer.type ?? types?.[i] ?? null }));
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

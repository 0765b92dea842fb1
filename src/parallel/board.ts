/**
 * Where threads swap small buffers by themselves. Each pins its buffers to its own part of the board, and when all have,
 * copies those that are addressed to it. Exchanges use two boards in turn, as a member may be one exchange ahead.
 *
 *   a member's part:   end of buffer 0 | end of buffer 1 | ... | buffer 0 | buffer 1 | ...
 */
import { OUT_OF_STEP } from './task.js';

const COUNTER_BYTES = 64;
const MAX_PART_BYTES = 2 ** 18;
const MAX_BOARD_BYTES = 2 ** 24;
/** In place of the first end: this member's buffers must go another way. */
const UNPINNED = -1;
/** Set in the count of arrivals once a member has finished. */
const FINISHED = 2 ** 30;

const partBytes = (size: number) => Math.min(MAX_PART_BYTES, 64 * Math.floor(MAX_BOARD_BYTES / size / 64));

export function allocateBoard(size: number): SharedArrayBuffer {
  return new SharedArrayBuffer(COUNTER_BYTES + 2 * size * partBytes(size));
}

export class Board {
  private readonly arrivals: Int32Array;
  private exchanges = 0;

  constructor(
    private readonly memory: SharedArrayBuffer,
    private readonly index: number,
    private readonly size: number,
  ) {
    this.arrivals = new Int32Array(memory, 0, 1);
  }

  /** Null on every member if one of them has too much to pin, or shared memory to hand over. */
  exchange(outgoing: Uint8Array[]): Uint8Array[] | null {
    this.exchanges++;
    this.pin(outgoing);
    this.meet();
    const { index } = this;
    const parts = outgoing.map((_, member) => this.partOf(member));
    if (parts.some(({ ends }) => ends[0] === UNPINNED)) return null;
    return parts.map(({ ends, bytes }) => bytes.slice(index > 0 ? ends[index - 1] : 0, ends[index]));
  }

  /** Nobody waits for this member any more. */
  leave(): void {
    Atomics.or(this.arrivals, 0, FINISHED);
    Atomics.notify(this.arrivals, 0);
  }

  private pin(outgoing: Uint8Array[]): void {
    const { ends, bytes } = this.partOf(this.index);
    let end = 0;
    for (const [to, buffer] of outgoing.entries()) {
      if (buffer.buffer instanceof SharedArrayBuffer || end + buffer.length > bytes.length) {
        ends[0] = UNPINNED;
        return;
      }
      bytes.set(buffer, end);
      end += buffer.length;
      ends[to] = end;
    }
  }

  private meet(): void {
    const { arrivals } = this;
    const due = this.size * this.exchanges;
    let seen = Atomics.add(arrivals, 0, 1) + 1;
    if (seen % FINISHED === due) Atomics.notify(arrivals, 0);
    for (; seen % FINISHED < due; seen = Atomics.load(arrivals, 0)) {
      if (seen >= FINISHED) throw new Error(OUT_OF_STEP);
      Atomics.wait(arrivals, 0, seen);
    }
  }

  private partOf(member: number): { ends: Int32Array; bytes: Uint8Array } {
    const { memory, size } = this;
    const start = COUNTER_BYTES + ((this.exchanges % 2) * size + member) * partBytes(size);
    const ends = new Int32Array(memory, start, size);
    return { ends, bytes: new Uint8Array(memory, start + ends.byteLength, partBytes(size) - ends.byteLength) };
  }
}

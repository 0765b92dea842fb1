import { padded } from '../../schema/events.js';

/** Scratch arrays carved from memory that is used again and again, since touching fresh pages costs more than the work. */
export class Arena {
  private blocks: ArrayBuffer[] = [];
  private block = 0;
  private used = 0;

  /** An array whose contents are left over from earlier use. */
  take<View>(Type: ViewType<View>, length: number): View {
    const bytes = padded(length * Type.BYTES_PER_ELEMENT);
    while (this.block < this.blocks.length && this.used + bytes > this.blocks[this.block].byteLength) {
      this.block++;
      this.used = 0;
    }
    if (this.block === this.blocks.length) {
      this.blocks.push(
        new ArrayBuffer(Math.max(bytes, Math.min(FIRST_BLOCK_BYTES * 8 ** this.block, MAX_BLOCK_BYTES))),
      );
    }
    const view = new Type(this.blocks[this.block], this.used, length);
    this.used += bytes;
    return view;
  }

  ints(length: number, fill: number): Int32Array {
    return this.take(Int32Array, length).fill(fill);
  }

  /** Runs `work`, then takes back every array that it took. */
  lend<Result>(work: () => Result): Result {
    const { block, used } = this;
    try {
      return work();
    } finally {
      this.block = block;
      this.used = used;
    }
  }
}

const FIRST_BLOCK_BYTES = 64 << 10;
const MAX_BLOCK_BYTES = 32 << 20;

export interface ViewType<View> {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): View;
  BYTES_PER_ELEMENT: number;
}

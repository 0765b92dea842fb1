/** A binary heap of actors, each in it once at most, ordered by their clocks and then by index. */
export class EarliestFirst {
  private readonly heap: Uint32Array;
  size = 0;

  /** An actor's clock must not change while it is in the heap. */
  constructor(private readonly clock: Float64Array) {
    this.heap = new Uint32Array(clock.length);
  }

  get earliestTime(): number {
    return this.size === 0 ? Infinity : this.clock[this.heap[0]];
  }

  push(actor: number): void {
    let slot = this.size++;
    for (let parent = (slot - 1) >> 1; slot > 0 && this.precedes(actor, this.heap[parent]); parent = (slot - 1) >> 1) {
      this.heap[slot] = this.heap[parent];
      slot = parent;
    }
    this.heap[slot] = actor;
  }

  pop(): number {
    const { heap } = this;
    const earliest = heap[0];
    const last = heap[--this.size];
    let slot = 0;
    for (let child = 1; child < this.size; child = 2 * slot + 1) {
      if (child + 1 < this.size && this.precedes(heap[child + 1], heap[child])) child++;
      if (!this.precedes(heap[child], last)) break;
      heap[slot] = heap[child];
      slot = child;
    }
    heap[slot] = last;
    return earliest;
  }

  private precedes(one: number, other: number): boolean {
    return this.clock[one] < this.clock[other] || (this.clock[one] === this.clock[other] && one < other);
  }
}

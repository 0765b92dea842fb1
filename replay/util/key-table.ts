/** Mixes one more 32-bit word into a hash. */
export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** Two hashes as one number of 53 bits, which a Map compares exactly. */
export function wideHash(high: number, low: number): number {
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

const MAX_FIRST_ROOM = 2048;
const NO_SUCCESSORS = new Int32Array(0);

/** Numbers distinct keys of up to four 32-bit integers from 0, in the order first seen, without allocating per key. */
export class KeyTable {
  size = 0;
  private keys: Int32Array;
  /** Open addressing; a slot holds an id plus one. */
  private slots: Int32Array;
  private successors = NO_SUCCESSORS;
  private previous = 0;

  /** A short-lived table spends most of its time growing, unless it is told about how many keys to expect. */
  constructor(expected = 0) {
    let room = 4;
    while (room <= expected && room < MAX_FIRST_ROOM) room *= 2;
    this.keys = new Int32Array(4 * room);
    this.slots = new Int32Array(2 * room);
  }

  idOf(a: number, b: number, c = 0, d = 0): number {
    const slot = this.slotOf(a | 0, b | 0, c | 0, d | 0);
    if (this.slots[slot] !== 0) return this.slots[slot] - 1;
    const id = this.size++;
    this.keys[4 * id] = a;
    this.keys[4 * id + 1] = b;
    this.keys[4 * id + 2] = c;
    this.keys[4 * id + 3] = d;
    this.slots[slot] = id + 1;
    if (2 * this.size === this.slots.length) this.grow();
    return id;
  }

  /** The same, and faster where the keys come in a loop: it first tries the key that followed the previous one last time. */
  idInSequence(a: number, b: number, c: number, d: number): number {
    const { keys } = this;
    if (this.previous >= this.successors.length) this.successors = new Int32Array(this.slots.length / 2);
    let id = this.successors[this.previous];
    const at = 4 * id;
    if (
      id >= this.size ||
      keys[at] !== (a | 0) ||
      keys[at + 1] !== (b | 0) ||
      keys[at + 2] !== (c | 0) ||
      keys[at + 3] !== (d | 0)
    ) {
      id = this.idOf(a, b, c, d);
      this.successors[this.previous] = id;
    }
    this.previous = id;
    return id;
  }

  /** The key's id, or -1 if it was never seen. */
  find(a: number, b: number, c = 0, d = 0): number {
    return this.slots[this.slotOf(a | 0, b | 0, c | 0, d | 0)] - 1;
  }

  /** Word `position` of a key. */
  word(id: number, position: number): number {
    return this.keys[4 * id + position];
  }

  private slotOf(a: number, b: number, c: number, d: number): number {
    const { keys, slots } = this;
    const mask = slots.length - 1;
    for (let slot = mix(mix(mix(mix(1, a), b), c), d) & mask; ; slot = (slot + 1) & mask) {
      const at = 4 * (slots[slot] - 1);
      if (at < 0 || (keys[at] === a && keys[at + 1] === b && keys[at + 2] === c && keys[at + 3] === d)) return slot;
    }
  }

  private grow(): void {
    const keys = new Int32Array(2 * this.keys.length);
    keys.set(this.keys);
    this.keys = keys;
    this.slots = new Int32Array(2 * this.slots.length);
    for (let id = 0; id < this.size; id++) {
      this.slots[this.slotOf(keys[4 * id], keys[4 * id + 1], keys[4 * id + 2], keys[4 * id + 3])] = id + 1;
    }
  }
}

import type { EventIndex, WorldRank } from '../../schema/units.js';
import { KeyTable } from '../util/key-table.js';

/** In events of the root. */
const MAX_PAUSE = 32;

/**
 * Grows trees of ranks, one message at a time. A message extends the tree that its sender was reached in, unless that
 * tree has its destination already: then the sender is the root of a new one.
 *
 *   0→1  0→2  1→3  |  1→0  1→2  2→3        two trees, rooted at 0 and at 1
 */
export class Forest {
  readonly root: WorldRank[] = [];
  readonly ranks: number[] = [];
  /** The tree that each one's root was reached in, or -1. */
  readonly parent: number[] = [];
  private readonly membership: KeyTable;
  /** A source's k-th message to one destination belongs to the k-th tree that the source started. */
  private readonly repeats: KeyTable;
  private readonly repeatCount: number[] = [];
  private readonly started: KeyTable;
  private readonly lastSend: EventIndex[] = [];

  constructor(messages: number) {
    this.membership = new KeyTable(2 * messages);
    this.repeats = new KeyTable(messages);
    this.started = new KeyTable(messages);
  }

  /**
   * Adds a message, and returns its tree. `source` names what the sender drew on, and `reachedIn` is that one's tree or -1.
   * `send` is needed only where one source may be sent again, along another tree.
   */
  add(source: number, reachedIn: number, from: WorldRank, to: WorldRank, send: EventIndex = 0): number {
    if (reachedIn >= 0 && this.join(reachedIn, to)) return reachedIn;
    const pair = this.repeats.idOf(source, to);
    let repeat = this.repeatCount[pair] ?? 0;
    while (this.isOverFor(this.started.find(source, repeat), to, send)) repeat++;
    this.repeatCount[pair] = repeat + 1;
    const tree = this.started.idOf(source, repeat);
    if (tree === this.root.length) {
      this.root.push(from);
      this.ranks.push(0);
      this.parent.push(reachedIn);
      this.join(tree, from);
    }
    this.join(tree, to);
    this.lastSend[tree] = send;
    return tree;
  }

  /** For each tree, how many of its ranks its parent has too. */
  overlaps(): Uint32Array {
    const { membership, parent } = this;
    const shared = new Uint32Array(parent.length);
    for (let id = 0; id < membership.size; id++) {
      const tree = membership.word(id, 0);
      if (parent[tree] >= 0 && membership.find(parent[tree], membership.word(id, 1)) >= 0) shared[tree]++;
    }
    return shared;
  }

  /** A relay has reached the rank, and the root has long since moved on. Sooner, the message would merely be redundant. */
  private isOverFor(tree: number, rank: WorldRank, send: EventIndex): boolean {
    return tree >= 0 && send - this.lastSend[tree] > MAX_PAUSE && this.membership.find(tree, rank) >= 0;
  }

  private join(tree: number, rank: WorldRank): boolean {
    const known = this.membership.size;
    if (this.membership.idOf(tree, rank) < known) return false;
    this.ranks[tree]++;
    return true;
  }
}

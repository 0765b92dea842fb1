import { type EventTable, Kind } from '../../schema/events.js';
import type { EventIndex, WorldRank } from '../../schema/units.js';
import { KeyTable, mix } from '../util/key-table.js';

/** A place in one rank's events that only moves forward, and the messages that lie before it. */
export class Cursor {
  /** For the rank's i-th peer, sends at 2i and receives at 2i + 1. */
  counts: number[] = [];
  /** Envelopes sent less envelopes received, as a sum of hashes. Over all ranks it is 0 when no message is in flight. */
  balance = 0;

  constructor(
    private readonly events: EventTable,
    private readonly lapMarks: Uint8Array,
    readonly rank: WorldRank,
    public position: EventIndex,
    readonly end: EventIndex,
    /** Numbers the rank's peers; its cursors share it. */
    readonly peers = new KeyTable(),
  ) {}

  clone(): Cursor {
    const copy = new Cursor(this.events, this.lapMarks, this.rank, this.position, this.end, this.peers);
    copy.counts = this.counts.slice();
    copy.balance = this.balance;
    return copy;
  }

  /** Moves to the first start of a lap at or after `target`. */
  moveTo(target: EventIndex): void {
    while (this.position < this.end && (this.position < target || !this.lapMarks[this.position])) this.step();
  }

  /** Moves on until it has seen the other end of a peer's messages, or reaches `limit`. Returns whether it moved. */
  catchUp(peer: WorldRank, peerSends: number, peerReceives: number, limit: EventIndex): boolean {
    const start = this.position;
    const slot = this.slotOf(peer);
    while (this.position < limit && (this.counts[slot] < peerReceives || this.counts[slot + 1] < peerSends))
      this.step();
    if (this.position === start) return false;
    this.moveTo(this.position);
    return true;
  }

  private slotOf(peer: WorldRank): number {
    const slot = 2 * this.peers.idOf(peer, 0);
    while (this.counts.length <= slot) this.counts.push(0, 0);
    return slot;
  }

  private step(): void {
    const { kind, peer, tag, comm } = this.events;
    const event = this.position++;
    if ((kind[event] !== Kind.Send && kind[event] !== Kind.Receive) || peer[event] < 0) return;
    const envelope = mix(mix(1, tag[event]), comm[event]);
    if (kind[event] === Kind.Send) {
      this.counts[this.slotOf(peer[event])]++;
      this.balance = (this.balance + mix(mix(envelope, this.rank), peer[event])) | 0;
    } else {
      this.counts[this.slotOf(peer[event]) + 1]++;
      this.balance = (this.balance - mix(mix(envelope, peer[event]), this.rank)) | 0;
    }
  }
}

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
    const lap = this.lapMarks.subarray(0, this.end).indexOf(1, Math.max(this.position, target));
    this.advance(lap < 0 ? this.end : lap);
  }

  /** Moves on until it has seen the other end of a peer's messages, or reaches `limit`. Returns whether it moved. */
  catchUp(peer: WorldRank, peerSends: number, peerReceives: number, limit: EventIndex): boolean {
    const start = this.position;
    const slot = this.slotOf(this.peers.idOf(peer, 0));
    while (this.position < limit && (this.counts[slot] < peerReceives || this.counts[slot + 1] < peerSends)) {
      this.advance(this.position + 1);
    }
    if (this.position === start) return false;
    this.moveTo(this.position);
    return true;
  }

  private slotOf(peerId: number): number {
    while (this.counts.length <= 2 * peerId) this.counts.push(0, 0);
    return 2 * peerId;
  }

  private advance(to: EventIndex): void {
    const { kind, peer, tag, comm } = this.events;
    const { counts, peers, rank } = this;
    let { balance } = this;
    for (let event = this.position; event < to; event++) {
      const other = peer[event];
      if (kind[event] > Kind.Receive || other < 0) continue;
      const slot = this.slotOf(peers.idInSequence(other, 0, 0, 0));
      const envelope = mix(comm[event] << 16, tag[event]);
      if (kind[event] === Kind.Send) {
        counts[slot]++;
        balance = (balance + mix(mix(envelope, rank), other)) | 0;
      } else {
        counts[slot + 1]++;
        balance = (balance - mix(mix(envelope, other), rank)) | 0;
      }
    }
    this.position = to;
    this.balance = balance;
  }
}

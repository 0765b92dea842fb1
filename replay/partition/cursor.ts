import { type EventColumns, Kind } from '../../schema/events.js';
import type { EventIndex, WorldRank } from '../../schema/units.js';
import { KeyTable, mix } from '../util/key-table.js';
import type { Lane, Row } from './lane.js';

/** A place in one rank's events that only moves forward, and the messages that lie before it. */
export class Cursor {
  /** For the rank's i-th peer, sends at 2i and receives at 2i + 1. */
  counts: number[] = [];
  /** Envelopes sent less envelopes received, as a sum of hashes. Over all ranks it is 0 when no message is in flight. */
  balance = 0;
  /** How many of the unmatched rows lie before it. */
  private skipped = 0;

  constructor(
    readonly lane: Lane,
    /** It starts at a place that no message crosses. */
    public position: Row = 0,
    /** The rows from there on whose other end is not in the trace. They count as no message. */
    private readonly unmatched: Row[] = [],
    /** Numbers the rank's peers; its cursors share it. */
    readonly peers = new KeyTable(),
  ) {}

  /** A copy at the first start of a lap at or after `target`. */
  movedTo(target: Row): Cursor {
    const copy = new Cursor(this.lane, this.position, this.unmatched, this.peers);
    copy.skipped = this.skipped;
    copy.counts = this.counts.slice();
    copy.balance = this.balance;
    copy.advance(this.lane.nextLap(Math.max(this.position, target)));
    return copy;
  }

  /** Moves on until it has seen the other end of a peer's messages, or reaches `limit`. Returns whether it moved. */
  catchUp(peer: WorldRank, peerSends: number, peerReceives: number, limit: Row): boolean {
    const start = this.position;
    const slot = this.slotOf(peer);
    while (this.position < limit && (this.counts[slot] < peerReceives || this.counts[slot + 1] < peerSends)) {
      const missing = Math.max(peerReceives - this.counts[slot], peerSends - this.counts[slot + 1]);
      this.advance(Math.min(limit, this.position + missing));
    }
    if (this.position === start) return false;
    this.advance(this.lane.nextLap(this.position));
    return true;
  }

  private slotOf(peer: WorldRank): number {
    const id = this.peers.idInSequence(peer, 0, 0, 0);
    while (this.counts.length <= 2 * id) this.counts.push(0, 0);
    return 2 * id;
  }

  private advance(to: Row): void {
    const { unmatched } = this;
    this.lane.reach(to);
    for (; this.skipped < unmatched.length && unmatched[this.skipped] < to; this.position++)
      this.countUpTo(unmatched[this.skipped++]);
    this.countUpTo(to);
  }

  private countUpTo(to: Row): void {
    const { lane } = this;
    this.balance = this.count(lane.share.events, lane.indexOf(this.position), lane.indexOf(to), this.balance);
    this.position = to;
  }

  /** Apart from its caller, so that V8 has little to compile for the loop. Returns the new balance. */
  private count(events: EventColumns, from: EventIndex, to: EventIndex, before: number): number {
    const { kind, peer, tag, comm } = events;
    const { counts } = this;
    const { rank } = this.lane;
    let balance = before | 0;
    // Most events have the peer of the last one of their kind, so its slot and hash are kept.
    let receiver = -1;
    let sender = -1;
    let sendSlot = 0;
    let receiveSlot = 0;
    let sendHash = 0;
    let receiveHash = 0;
    for (let event = from; event < to; event++) {
      const other = peer[event];
      if (kind[event] > Kind.Receive || other < 0) continue;
      const isSend = kind[event] === Kind.Send;
      if (other !== (isSend ? receiver : sender)) {
        const slot = this.slotOf(other);
        const hash = mix(mix(1, isSend ? rank : other), isSend ? other : rank);
        if (isSend) {
          receiver = other;
          sendSlot = slot;
          sendHash = hash;
        } else {
          sender = other;
          receiveSlot = slot + 1;
          receiveHash = hash;
        }
      }
      counts[isSend ? sendSlot : receiveSlot]++;
      const hash = mix(isSend ? sendHash : receiveHash, (comm[event] << 20) ^ tag[event]);
      balance = (isSend ? balance + hash : balance - hash) | 0;
    }
    return balance;
  }
}

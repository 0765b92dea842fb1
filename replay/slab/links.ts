import { type EventTable, Kind } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import type { Arena } from '../util/arena.js';
import { findCopiedPair, findParts, type Part } from './parts.js';
import { isBlank, isPlain, sameData } from './payload.js';
import { RecentEvents } from './recent.js';

/** Where each send's data came from, on its own rank. */
export interface Links {
  /**
   * For a send, the event that holds the same payload first: the receive that it forwards, or the first send of data
   * that starts here, which may be itself.
   */
  holder: Int32Array;
  /** 1 where only equal CRCs make the link, and not the address too. */
  isCopy: Uint8Array;
  /** For a holder that is cut or joined from earlier payloads, its parts in order. */
  parts: Map<EventIndex, Part[]>;
}

export function linkSends(events: EventTable, arena: Arena): Links {
  const { rankStart, kind } = events;
  const links: Links = {
    holder: arena.take(Int32Array, kind.length),
    isCopy: arena.take(Uint8Array, kind.length).fill(0),
    parts: new Map(),
  };
  let mostEvents = 0;
  for (let rank = 1; rank < rankStart.length; rank++)
    mostEvents = Math.max(mostEvents, rankStart[rank] - rankStart[rank - 1]);
  arena.lend(() => {
    const linker = new Linker(events, links, new RecentEvents(events, mostEvents, arena));
    for (let rank = 1; rank < rankStart.length; rank++) linker.linkRank(rankStart[rank - 1], rankStart[rank]);
  });
  return links;
}

class Linker {
  private lastSend = -1;
  private lastReceive = -1;
  /** The hook hashes no gaps for a send that repeats the one before, so this names the send that has them. */
  private readonly gapsOf = new Map<EventIndex, EventIndex>();
  /** The receive that a send displaced as the latest event at its address. */
  private readonly covered = new Map<number, EventIndex>();

  constructor(
    private readonly events: EventTable,
    private readonly links: Links,
    private readonly recent: RecentEvents,
  ) {}

  linkRank(from: EventIndex, to: EventIndex): void {
    const { kind } = this.events;
    this.recent.floor = from;
    this.lastSend = this.lastReceive = -1;
    for (let event = from; event < to; event++) {
      this.links.holder[event] = event;
      if (kind[event] === Kind.Receive) {
        this.recent.replaceAtAddress(event);
        this.recent.replaceWithContent(event);
        this.lastReceive = event;
      } else if (kind[event] === Kind.Send) {
        this.linkSend(event);
        this.lastSend = event;
      }
    }
  }

  private linkSend(send: EventIndex): void {
    const { events, links, recent } = this;
    const { holder } = links;
    const atAddress = recent.replaceAtAddress(send);
    // The most common case by far: what has just arrived goes straight on.
    if (atAddress === this.lastReceive && atAddress >= 0 && sameData(events, atAddress, send)) {
      holder[send] = atAddress;
      return;
    }
    const withContent = recent.replaceWithContent(send);
    const inPlace = atAddress >= 0 && sameData(events, atAddress, send) ? holder[atAddress] : -1;
    const copied = withContent >= 0 && sameData(events, withContent, send) ? holder[withContent] : -1;
    if (atAddress >= 0 && inPlace < 0 && events.kind[holder[atAddress]] === Kind.Receive && !links.isCopy[atAddress]) {
      this.covered.set(events.address[send], holder[atAddress]);
    }

    if (inPlace >= 0) {
      holder[send] = inPlace;
      links.isCopy[send] = links.isCopy[atAddress];
    }
    if (copied > inPlace && this.acceptsCopy(send, copied, inPlace, atAddress)) {
      holder[send] = copied;
      links.isCopy[send] = 1;
    }
    if (this.lastReceive >= 0) this.linkParts(send);
  }

  /** Zeros, scalars and filled buffers are equal by accident all the time, so their copies need more than a CRC. */
  private acceptsCopy(send: EventIndex, copied: EventIndex, inPlace: EventIndex, atAddress: EventIndex): boolean {
    const { events } = this;
    if (inPlace === atAddress && inPlace >= 0 && events.kind[inPlace] === Kind.Receive) return false;
    if (!isPlain(events, send)) return true;
    const isOwnValue = inPlace >= 0 && events.kind[inPlace] === Kind.Send;
    return events.kind[copied] === Kind.Receive && !isOwnValue && !isBlank(events, send);
  }

  /** Prefers a cut or a join to a whole payload, if it draws on a later receive. */
  private linkParts(send: EventIndex): void {
    const { events, links, lastSend, lastReceive } = this;
    const whole = links.holder[send];
    if (whole >= lastReceive && whole !== send) return;
    const gapsOf = events.kind[send + 1] === Kind.Gap ? send : (this.gapsOf.get(whole) ?? send);
    const mayTile = gapsOf !== send || events.kind[send + 1] === Kind.Gap || this.startsWithReceive(send);
    let parts = mayTile ? findParts(events, send, gapsOf, this.receiveAt) : null;
    const isCopy = !parts;
    if (!parts && lastSend >= 0 && lastSend < lastReceive && events.bytes[send] > events.bytes[lastSend]) {
      if (!isBlank(events, send)) parts = findCopiedPair(events, send, lastSend, lastReceive);
    }
    if (!parts || (whole !== send && !links.isCopy[send] && parts.every((part) => part.from <= whole))) return;
    links.holder[send] = send;
    links.isCopy[send] = isCopy ? 1 : 0;
    links.parts.set(send, parts);
    this.gapsOf.set(send, gapsOf);
  }

  /** A send made of whole receives alone comes with no gaps. */
  private startsWithReceive(send: EventIndex): boolean {
    if (this.covered.size === 0) return false;
    const first = this.receiveAt(this.events.address[send]);
    return first >= 0 && this.events.bytes[first] < this.events.bytes[send];
  }

  private readonly receiveAt = (address: number): EventIndex => {
    const latest = this.recent.at(address);
    if (latest < 0) return -1;
    const holder = this.links.holder[latest];
    const { kind } = this.events;
    if (kind[holder] === Kind.Receive && this.events.address[holder] === address) return holder;
    const covered = this.covered.get(address) ?? -1;
    return covered >= this.recent.floor ? covered : -1;
  };
}

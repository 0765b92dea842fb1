import type { EventColumns } from '../../schema/events.js';
import type { EventIndex } from '../../schema/units.js';
import type { Arena } from '../util/arena.js';
import { mix } from '../util/key-table.js';

/** One rank's latest event at each address, and with each content. Slots of earlier ranks count as empty. */
export class RecentEvents {
  /** The first event of the rank at hand. */
  floor: EventIndex = 0;
  private readonly byAddress: Int32Array;
  private readonly byContent: Int32Array;
  private readonly mask: number;

  constructor(
    private readonly events: EventColumns,
    mostEvents: number,
    arena: Arena,
  ) {
    const slots = 2 ** Math.ceil(Math.log2(2 * mostEvents + 2));
    this.byAddress = arena.ints(slots, -1);
    this.byContent = arena.ints(slots, -1);
    this.mask = slots - 1;
  }

  /** The latest event that starts at `address`, or -1. */
  at(address: number): EventIndex {
    const found = this.byAddress[this.addressSlot(address)];
    return found >= this.floor ? found : -1;
  }

  /** Makes `event` the latest at its address, and returns the one before it, or -1. */
  replaceAtAddress(event: EventIndex): EventIndex {
    return this.replace(this.byAddress, this.addressSlot(this.events.address[event]), event);
  }

  /** Makes `event` the latest with its content, and returns the one before it, or -1. */
  replaceWithContent(event: EventIndex): EventIndex {
    const { byContent, mask, floor } = this;
    const { crc, bytes } = this.events;
    let slot = mix(1, crc[event]) & mask;
    while (
      byContent[slot] >= floor &&
      (crc[byContent[slot]] !== crc[event] || bytes[byContent[slot]] !== bytes[event])
    ) {
      slot = (slot + 1) & mask;
    }
    return this.replace(byContent, slot, event);
  }

  private replace(slots: Int32Array, slot: number, event: EventIndex): EventIndex {
    const previous = slots[slot];
    slots[slot] = event;
    return previous >= this.floor ? previous : -1;
  }

  private addressSlot(address: number): number {
    const { byAddress, mask, floor } = this;
    let slot = mix(1, address | 0) & mask;
    while (byAddress[slot] >= floor && this.events.address[byAddress[slot]] !== address) slot = (slot + 1) & mask;
    return slot;
  }
}

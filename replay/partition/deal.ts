import type { Team } from '../team.js';
import type { Arena } from '../util/arena.js';
import { type Courier, courierOf, type DealtSlab } from './couriers.js';
import type { Cut } from './cuts.js';
import type { Lane, Share } from './lane.js';
import { tableOf } from './slices.js';

/** Turns shares of ranks into slabs of time: in each round, as many slabs as there are members. */
export class Dealer {
  /** Where the slabs that have been dealt end. */
  private edge: Cut;
  private readonly courier: Courier;

  constructor(
    private readonly share: Share,
    private readonly lanes: Lane[],
    private readonly team: Team,
  ) {
    this.edge = lanes.map(() => 0);
    this.courier = courierOf(team);
  }

  /** Deals the slabs that end at `cuts`. Those that are this member's are valid while the arena is lent. */
  deal(cuts: Cut[], arena: Arena): Iterable<DealtSlab> {
    const { team, lanes } = this;
    const { events } = this.share;
    const edges = [this.edge, ...cuts].map((cut) => cut.map((row, index) => lanes[index].indexOf(row)));
    const last = cuts[cuts.length - 1];
    for (const [index, lane] of lanes.entries()) lane.reach(last[index]);
    const isWhole = lanes.every((lane, index) => this.edge[index] === 0 && last[index] === lane.rows);
    if (team.size === 1 && isWhole) return [{ place: 0, events: tableOf(events, events.rankStart) }];

    const slices = cuts.map((_, member) => ({ columns: events, from: edges[member], to: edges[member + 1] }));
    this.courier.deliver(slices, arena);
    for (const [index, lane] of lanes.entries()) lane.release(last[index]);
    this.edge = last;
    return this.taken();
  }

  private *taken(): Iterable<DealtSlab> {
    for (let slab = this.courier.take(); slab; slab = this.courier.take()) yield slab;
  }
}

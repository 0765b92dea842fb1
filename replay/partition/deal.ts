import type { EventTable } from '../../schema/events.js';
import type { Team } from '../team.js';
import type { Arena } from '../util/arena.js';
import { type Courier, courierOf } from './couriers.js';
import type { Cut } from './cuts.js';
import type { Lane, Share } from './lane.js';
import { tableOf } from './slices.js';

/** Turns shares of ranks into slabs of time: in each round, every member gets one slab from all the others. */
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

  /** This member's slab of those that end at `cuts`, valid while the arena is lent; null if there are too few. */
  deal(cuts: Cut[], arena: Arena): EventTable | null {
    const { team, lanes } = this;
    const { events } = this.share;
    const edges = [this.edge, ...cuts].map((cut) => cut.map((row, index) => lanes[index].indexOf(row)));
    const last = cuts[cuts.length - 1];
    for (const [index, lane] of lanes.entries()) lane.reach(last[index]);
    const isWhole = lanes.every((lane, index) => this.edge[index] === 0 && last[index] === lane.rows);
    if (team.size === 1 && isWhole) return tableOf(events, events.rankStart);

    const slices = cuts.map((_, member) => ({ columns: events, from: edges[member], to: edges[member + 1] }));
    const slab = this.courier.deliver(slices, arena);
    for (const [index, lane] of lanes.entries()) lane.release(last[index]);
    this.edge = last;
    return slab;
  }
}

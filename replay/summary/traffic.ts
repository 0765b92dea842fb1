/** The sums over all messages, explained or not. */
import { Kind } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import type { Totals, TrafficMatrix } from '../findings.js';
import { MIN_GROUP } from '../scene/scene.js';
import type { Slab } from '../slab/slab.js';

const MAX_SIDE = 128;

export interface Traffic {
  totals: Totals;
  matrix: TrafficMatrix;
  /** For each stack, its ends of matched messages, on communicators that are large enough for a collective. */
  endsByStack: Float64Array;
}

export function noTraffic({ ranks, stacks }: TraceTables): Traffic {
  const ranksPerCell = Math.max(1, Math.ceil(ranks.length / MAX_SIDE));
  const side = Math.ceil(ranks.length / ranksPerCell);
  return {
    totals: { events: 0, messages: 0, bytes: 0, unmatched: 0, crcMismatches: 0, collectiveCalls: 0 },
    matrix: { side, ranksPerCell, bytes: new Float64Array(side * side) },
    endsByStack: new Float64Array(stacks.length),
  };
}

export function trafficOf({ events, partner, program, messages, unmatched, crcMismatches }: Slab): Traffic {
  const { kind, bytes, peer, stack, comm, rankStart } = events;
  const { matrix, endsByStack } = noTraffic(program.tables);
  const { side, ranksPerCell, bytes: cells } = matrix;
  const isGroup = Uint8Array.from(program.tables.communicators, ({ members }) => Number(members.length >= MIN_GROUP));
  let moved = 0;
  let collectiveCalls = 0;
  for (let rank = 0; rank + 1 < rankStart.length; rank++) {
    const row = Math.floor(rank / ranksPerCell) * side;
    for (let event = rankStart[rank]; event < rankStart[rank + 1]; event++) {
      if (kind[event] === Kind.Collective) collectiveCalls++;
      if (partner[event] < 0) continue;
      endsByStack[stack[event]] += isGroup[comm[event]];
      if (kind[event] !== Kind.Send) continue;
      moved += bytes[event];
      cells[row + ((peer[event] / ranksPerCell) | 0)] += bytes[event];
    }
  }
  const totals = { events: partner.length, messages, bytes: moved, unmatched, crcMismatches, collectiveCalls };
  return { totals, matrix, endsByStack };
}

export function addTraffic(total: Traffic, more: Traffic): void {
  for (const count of Object.keys(total.totals) as (keyof Totals)[]) total.totals[count] += more.totals[count];
  for (let cell = 0; cell < more.matrix.bytes.length; cell++) total.matrix.bytes[cell] += more.matrix.bytes[cell];
  for (let stack = 0; stack < more.endsByStack.length; stack++) total.endsByStack[stack] += more.endsByStack[stack];
}

export function scaleTraffic(traffic: Traffic, scale: (count: number) => number): void {
  for (const count of Object.keys(traffic.totals) as (keyof Totals)[])
    traffic.totals[count] = scale(traffic.totals[count]);
  traffic.matrix.bytes = traffic.matrix.bytes.map(scale);
  traffic.endsByStack = traffic.endsByStack.map(scale);
}

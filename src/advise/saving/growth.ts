/**
 * Extends a hand-written version's time to a larger group, from one recorded instance.
 *
 * Its time has a part for starting messages and a part for moving bytes. The first grows with the number of rounds:
 * as p for a star or a chain, and as log p for a tree. The second grows with the volume, and with the rounds too if
 * each round moves the whole volume again. A root that sends n bytes to 7 members spends 7 rounds on 7n bytes for a
 * volume of n, so both parts grow as p. A tree that gathers 7 pieces spends 3 rounds on 7 pieces: only the first does.
 */
import { isNeighborCollective } from '../../../schema/collectives.js';
import type { Shape } from '../../../schema/report.js';
import type { Seconds } from '../../../schema/units.js';
import { messageSeconds, type Network } from '../machine/machine.js';
import { foldedDepth, treeDepth } from './algorithms.js';
import { type Demand, resized } from './demand.js';
import { simulate } from './loggp.js';
import { Action, type Schedule } from './schedule.js';

/** A network on which an instance takes one second for each message of its longest causal path. */
const HOP_COUNTER: Network = {
  latencySeconds: 1,
  overheadSeconds: 0,
  gapSeconds: 0,
  bytesPerSecond: Infinity,
  eagerBytes: Infinity,
  handshakeSeconds: 0,
};

/** How many times over a chain is taken to run along its members: there and back. The rest is pipelining. */
const CHAIN_PASSES = 2;

export function growthOf(
  schedule: Schedule,
  shape: Shape,
  demand: Demand,
  seconds: Seconds,
  network: Network,
): (members: number) => Seconds {
  const depth = demand.collective === 'MPI_Allreduce' ? foldedDepth : treeDepth;
  const rounds = (members: number) => (shape === 'tree' ? depth(members) : members - 1);
  const recordedRounds = rounds(demand.members);
  const bandwidthAlone = { latencySeconds: 0, overheadSeconds: 0, gapSeconds: 0, handshakeSeconds: 0 };
  const moving = Math.min(seconds, simulate(schedule, { ...network, ...bandwidthAlone }));
  const starting = seconds - moving;
  const movesAllEachRound = moving * network.bytesPerSecond >= 0.8 * recordedRounds * demand.volume;
  const slowestRound =
    shape === 'chain' ? CHAIN_PASSES * (messageSeconds(network, 0) + network.handshakeSeconds) : Infinity;
  const perRound = Math.min(starting / recordedRounds, slowestRound);

  return (members) => {
    const volumeFactor = demand.volume > 0 ? resized(demand, members).volume / demand.volume : 1;
    const roundsFactor = movesAllEachRound ? rounds(members) / recordedRounds : 1;
    return starting + (rounds(members) - recordedRounds) * perRound + moving * volumeFactor * roundsFactor;
  };
}

export function shapeOf(schedule: Schedule, { collective }: Demand): Shape {
  if (isNeighborCollective(collective)) return 'neighbors';
  // It may skip empty pairs, but a rank's partners still grow with the group.
  if (collective === 'MPI_Alltoallv') return 'star';
  const { members } = schedule;
  const oneWay = Math.max(mostPartners(schedule, [Action.PostSend]), mostPartners(schedule, [Action.PostReceive]));
  if (oneWay === members - 1) return 'star';
  if (oneWay === 1) return 'chain';
  // Up to four members, a tree can be drawn as a line too.
  if (members > 4 && mostPartners(schedule, [Action.PostSend, Action.PostReceive]) <= 2) return 'chain';
  const hops = simulate(schedule, HOP_COUNTER);
  return hops >= members / 2 && hops > 2 * treeDepth(members) ? 'chain' : 'tree';
}

/** The most distinct partners that any member has in these actions. */
function mostPartners({ members, messages, start, steps }: Schedule, actions: number[]): number {
  const counted = actions.reduce((mask, action) => mask | (1 << action), 0);
  const lastSeenBy = new Int32Array(members).fill(-1);
  let most = 0;
  for (let member = 0; member < members; member++) {
    let partners = 0;
    for (let slot = start[member]; slot < start[member + 1]; slot++) {
      const action = steps[slot] & 3;
      if (!(counted & (1 << action))) continue;
      const partner = (action === Action.PostSend ? messages.to : messages.from)[steps[slot] >>> 2];
      if (lastSeenBy[partner] !== member) partners++;
      lastSeenBy[partner] = member;
    }
    most = Math.max(most, partners);
  }
  return most;
}

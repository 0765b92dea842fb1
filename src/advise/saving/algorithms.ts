/** The algorithms that MPI libraries choose among, and their times under LogGP. */
import type { CollectiveName } from '../../../schema/collectives.js';
import type { Bytes, Seconds } from '../../../schema/units.js';
import { messageSeconds, type Network } from '../machine/machine.js';
import type { Demand } from './demand.js';

export interface TimedAlgorithm {
  name: string;
  seconds: Seconds;
}

const SEGMENT_BYTES = [8192, 32_768, 131_072];

/** The fastest standard algorithm; the simpler one in a tie. */
export function bestAlgorithm(demand: Demand, network: Network): TimedAlgorithm {
  return Object.entries(ALGORITHMS[demand.collective](demand, costsOn(network)))
    .map(([name, seconds]) => ({ name, seconds }))
    .reduce((best, next) => (next.seconds < best.seconds * (1 - 1e-9) ? next : best));
}

interface Costs {
  /** Messages that each wait for the one before, with `bytes` in all. */
  rounds(count: number, bytes: Bytes): Seconds;
  /** Messages that one member sends at once, or receives at once. */
  burst(count: number, bytes: Bytes): Seconds;
  /** As many messages as a burst, in each direction. */
  exchange(count: number, bytes: Bytes): Seconds;
}

function costsOn(network: Network): Costs {
  const { gapSeconds, overheadSeconds, bytesPerSecond, eagerBytes, handshakeSeconds } = network;
  const first = messageSeconds(network, 0);
  const series = (intervalAfter: (handshake: Seconds) => Seconds) => (count: number, bytes: Bytes) => {
    const handshake = bytes > count * eagerBytes ? handshakeSeconds : 0;
    const interval = Math.max(intervalAfter(handshake), gapSeconds);
    return first + handshake + Math.max(0, count - 1) * interval + bytes / bytesPerSecond;
  };
  return {
    rounds: series((handshake) => first + handshake),
    burst: series(() => overheadSeconds),
    exchange: series(() => 2 * overheadSeconds),
  };
}

export function treeDepth(members: number): number {
  return Math.ceil(Math.log2(members));
}

/** The rounds of a doubling in which members beyond a power of two hand their data in first, and get the result last. */
export function foldedDepth(members: number): number {
  const depth = Math.floor(Math.log2(members));
  return 2 ** depth === members ? depth : depth + 2;
}

type Algorithms = (demand: Demand, costs: Costs) => Record<string, Seconds>;

const fastest = (times: Record<string, Seconds>) => Math.min(...Object.values(times));

/** A broadcast and a reduction are mirror images, but for the name of the algorithm for long vectors. */
function rooted(twoPhaseName: string): Algorithms {
  return ({ members, bytes }, { rounds, burst }) => {
    const depth = treeDepth(members);
    const pipelines = SEGMENT_BYTES.map((segment) => {
      const segments = Math.max(1, Math.ceil(bytes / segment));
      return rounds(members - 2 + segments, bytes + ((members - 2) * bytes) / segments);
    });
    return {
      'binomial tree': rounds(depth, depth * bytes),
      linear: burst(members - 1, (members - 1) * bytes),
      [twoPhaseName]: rounds(2 * depth, (2 * bytes * (members - 1)) / members),
      'pipelined chain': Math.min(...pipelines),
    };
  };
}

const broadcast = rooted('scatter and allgather');
const reduce = rooted('reduce-scatter and gather');

/** Only the root knows the counts of Scatterv and Gatherv, so libraries build no tree for them. */
const linear: Algorithms = ({ partners, volume }, { burst }) => ({ linear: burst(partners, volume) });

const scatterOrGather: Algorithms = (demand, costs) => ({
  ...linear(demand, costs),
  'binomial tree': costs.rounds(treeDepth(demand.members), demand.volume),
});

const allgather: Algorithms = ({ members, bytes, volume }, { rounds, exchange }) => {
  // With unequal pieces, each round lasts as long as its largest block.
  let doubled = 0;
  for (let held = 1; held < members; held *= 2) doubled += Math.min(volume, Math.min(held, members - held) * bytes);
  return {
    'recursive doubling': rounds(treeDepth(members), doubled),
    'direct exchange': exchange(members - 1, (members - 1) * bytes),
  };
};

const direct: Algorithms = ({ partners, volume }, { exchange }) => ({ 'direct exchange': exchange(partners, volume) });

const alltoall: Algorithms = (demand, costs) => {
  const depth = treeDepth(demand.members);
  const forwarded = depth * Math.floor(demand.members / 2) * demand.bytes;
  return { ...direct(demand, costs), "Bruck's algorithm": costs.rounds(depth, forwarded) };
};

const allreduce: Algorithms = (demand, costs) => {
  const { members, bytes } = demand;
  const depth = Math.floor(Math.log2(members));
  const fold = foldedDepth(members) - depth;
  return {
    'recursive doubling': costs.rounds(depth + fold, (depth + fold) * bytes),
    'reduce-scatter and allgather': costs.rounds(2 * depth + fold, (2 * (1 - 2 ** -depth) + fold) * bytes),
    ring: costs.rounds(2 * (members - 1), (2 * bytes * (members - 1)) / members),
    'reduce and broadcast': fastest(reduce(demand, costs)) + fastest(broadcast(demand, costs)),
  };
};

const reduceScatter: Algorithms = ({ members, bytes }, { rounds, exchange }) => {
  const depth = Math.floor(Math.log2(members));
  const fold = 2 ** depth === members ? 0 : 1;
  return {
    'recursive halving': rounds(depth + 2 * fold, (1 - 2 ** -depth + fold * (1 + 1 / members)) * bytes),
    'direct exchange': exchange(members - 1, (bytes * (members - 1)) / members),
  };
};

const scan: Algorithms = ({ members, bytes }, { rounds }) => ({
  'recursive doubling': rounds(treeDepth(members), treeDepth(members) * bytes),
});

const barrier: Algorithms = ({ members }, { rounds, burst }) => ({
  dissemination: rounds(treeDepth(members), 0),
  linear: 2 * burst(members - 1, 0),
});

const ALGORITHMS: Record<CollectiveName, Algorithms> = {
  MPI_Bcast: broadcast,
  MPI_Scatter: scatterOrGather,
  MPI_Scatterv: linear,
  MPI_Gather: scatterOrGather,
  MPI_Gatherv: linear,
  MPI_Allgather: allgather,
  MPI_Allgatherv: allgather,
  MPI_Alltoall: alltoall,
  MPI_Alltoallv: direct,
  MPI_Reduce: reduce,
  MPI_Allreduce: allreduce,
  MPI_Reduce_scatter: reduceScatter,
  MPI_Scan: scan,
  MPI_Exscan: scan,
  MPI_Barrier: barrier,
  MPI_Neighbor_alltoall: direct,
  MPI_Neighbor_alltoallv: direct,
};

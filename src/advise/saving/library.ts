import type { CollectiveName } from '../../../schema/collectives.js';
import type { CollectiveTiming, Machine } from '../machine/machine.js';
import { bestAlgorithm, type TimedAlgorithm } from './algorithms.js';
import { type Demand, regularDemand } from './demand.js';

/** The real collective's time: the best algorithm's, scaled by how near to it the user's MPI was measured to come. */
export function libraryTime(demand: Demand, machine: Machine): TimedAlgorithm {
  const { name, seconds } = bestAlgorithm(demand, machine);
  return { name, seconds: seconds * measuredOverModelled(demand, machine) };
}

/** On two ranks a collective is one message, which says nothing of the library's algorithm. */
export function timingsOf(collective: CollectiveName, machine: Machine): CollectiveTiming[] {
  if (machine.oversubscribed) return [];
  return machine.collectives.filter((timing) => timing.collective === collective && timing.ranks > 2);
}

/** From the timings of the nearest group size, interpolated between message sizes on a logarithmic scale. */
function measuredOverModelled({ collective, members, bytes }: Demand, machine: Machine): number {
  const timings = timingsOf(collective, machine);
  if (timings.length === 0) return 1;
  const distance = (timing: CollectiveTiming) => Math.abs(Math.log(timing.ranks / members));
  const { ranks } = timings.reduce((nearest, timing) => (distance(timing) < distance(nearest) ? timing : nearest));
  const series = timings.filter((timing) => timing.ranks === ranks).sort((a, b) => a.bytes - b.bytes);
  const below = series.findLast((timing) => timing.bytes <= bytes) ?? series[0];
  const above = series.find((timing) => timing.bytes >= bytes) ?? below;
  const ratio = (timing: CollectiveTiming) => {
    const modelled = bestAlgorithm(regularDemand(collective, ranks, timing.bytes), machine).seconds;
    return modelled > 0 ? timing.seconds / modelled : 1;
  };
  if (above.bytes === below.bytes) return ratio(below);
  const along = Math.log((bytes + 1) / (below.bytes + 1)) / Math.log((above.bytes + 1) / (below.bytes + 1));
  return ratio(below) ** (1 - along) * ratio(above) ** along;
}

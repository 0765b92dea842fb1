import type { Specimen } from '../../../replay/findings.js';
import { type CollectiveName, isNeighborCollective } from '../../../schema/collectives.js';
import type { Bytes } from '../../../schema/units.js';

/** What one call of a collective has to move, whatever the algorithm. */
export interface Demand {
  collective: CollectiveName;
  members: number;
  /** The whole of a broadcast or a reduced vector; otherwise the largest piece. */
  bytes: Bytes;
  /** How many others the busiest member has data for or from. */
  partners: number;
  /** What the busiest member cannot avoid sending or receiving. */
  volume: Bytes;
}

/** The collectives in which a member's data grows with the group. */
function movesPieces(collective: CollectiveName): boolean {
  return /Scatter|gather|Gather|toall/.test(collective);
}

export function regularDemand(collective: CollectiveName, members: number, bytes: Bytes): Demand {
  const partners = members - 1;
  return { collective, members, bytes, partners, volume: movesPieces(collective) ? partners * bytes : bytes };
}

export function demandOf(collective: CollectiveName, specimen: Specimen): Demand {
  const { payload, members, root } = specimen;
  const demand = regularDemand(collective, members.length, collective === 'MPI_Barrier' ? 0 : payload.bytes);
  if (isNeighborCollective(collective)) return { ...demand, ...busiestPort(specimen) };
  if (collective === 'MPI_Alltoallv') {
    const { partners, volume } = busiestPort(specimen);
    return { ...demand, partners: Math.min(partners, demand.partners), volume: Math.min(volume, demand.volume) };
  }
  const pieces = collective === 'MPI_Scatterv' ? payload.send : payload.receive;
  if (!collective.endsWith('v') || !pieces) return demand;
  const sizes = pieces.bytes.map((bytes) => bytes ?? 0);
  const kept = root >= 0 ? sizes[root] : sizes.reduce((least, bytes) => Math.min(least, bytes));
  return { ...demand, volume: sizes.reduce((sum, bytes) => sum + bytes, 0) - kept };
}

/** The same pieces in a group of another size. */
export function resized(demand: Demand, members: number): Demand {
  const factor = (members - 1) / (demand.members - 1);
  const volume = movesPieces(demand.collective) ? demand.volume * factor : demand.volume;
  return { ...demand, members, partners: demand.partners * factor, volume };
}

function busiestPort({ members, messages: { from, to, bytes } }: Specimen): Pick<Demand, 'partners' | 'volume'> {
  const counts = new Float64Array(2 * members.length);
  const volumes = new Float64Array(2 * members.length);
  for (let message = 0; message < from.length; message++) {
    if (from[message] === to[message]) continue;
    counts[2 * from[message]]++;
    counts[2 * to[message] + 1]++;
    volumes[2 * from[message]] += bytes[message];
    volumes[2 * to[message] + 1] += bytes[message];
  }
  const most = (values: Float64Array) => values.reduce((largest, value) => Math.max(largest, value), 0);
  return { partners: most(counts), volume: most(volumes) };
}

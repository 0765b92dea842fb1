/** Orders faults, and leaves out those that follow from an earlier one. */
import type { Rule } from '../../schema/check.js';
import type { WorldRank } from '../../schema/units.js';
import { type Fault, ranksOf } from './claims.js';
import { seatsOf } from './instance.js';
import type { Recording } from './recording.js';

/** What a fault does to its ranks, from the least to the worst. */
const Harm = {
  None: 0,
  /** The call may never return, or may fail. */
  Stalls: 1,
  /** The ranks hold data that was meant for another call, and act on it. */
  Misleads: 2,
  /** The ranks are out of step, or hold different communicators, so what they do next proves nothing. */
  Derails: 3,
} as const;

// biome-ignore format: a list of names reads better filled
const DERAILING = new Set<Rule>([
  'call', 'group', 'local-leader', 'remote-leader', 'tag', 'high', 'split-type', 'dims', 'graph', 'order',
]);
const HARMLESS = new Set<Rule>(['op', 'payload', 'unreceived', 'view', 'etype']);
/** Arguments that programs compute from data that they have received. */
const DRIVEN_BY_DATA = new Set<Rule>(['call', 'root', 'count', 'truncation', 'unreceived']);

function harmOf({ rule, function: name, outOfStep }: Fault): number {
  const isLocal = name.endsWith('_map');
  if (outOfStep || (DERAILING.has(rule) && !isLocal)) return Harm.Derails;
  if (rule === 'root') return Harm.Misleads;
  return isLocal || HARMLESS.has(rule) || (rule === 'datatype' && name === '') ? Harm.None : Harm.Stalls;
}

/** The least harm to one of its ranks that would explain a fault. */
function explainedBy({ rule, hasAbsentees }: Fault): number {
  if (rule === 'deadlock' || hasAbsentees) return Harm.Stalls;
  return DRIVEN_BY_DATA.has(rule) ? Harm.Misleads : Harm.Derails;
}

export function firstCauses(recording: Recording, faults: Fault[]): { causes: Fault[]; consequences: number } {
  const harmed = new Map<WorldRank, number>();
  const causes: Fault[] = [];
  let consequences = 0;
  for (const fault of faults.toSorted((a, b) => Math.sign(a.time - b.time) || 0)) {
    const involved = ranksOf([...fault.actual, ...fault.expected]);
    if (involved.every((rank) => (harmed.get(rank) ?? Harm.None) < explainedBy(fault))) causes.push(fault);
    // The hang itself is not left out: the report says where each rank was waiting.
    else if (fault.rule !== 'deadlock') consequences++;

    const comm = fault.function === '' || fault.comm === null ? null : recording.tables.communicators[fault.comm];
    const reached = comm ? [...involved, ...seatsOf(comm).map((seat) => seat.rank)] : involved;
    const harm = harmOf(fault);
    for (const rank of reached) harmed.set(rank, Math.max(harm, harmed.get(rank) ?? Harm.None));
  }
  return { causes, consequences };
}

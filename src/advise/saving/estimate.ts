import type { Finding, Specimen } from '../../../replay/findings.js';
import { isNeighborCollective } from '../../../schema/collectives.js';
import type { SavingModel, SavingPoint } from '../../../schema/report.js';
import type { Seconds } from '../../../schema/units.js';
import { formatCount, formatSeconds } from '../../text.js';
import type { Machine } from '../machine/machine.js';
import { demandOf, resized } from './demand.js';
import { growthOf } from './growth.js';
import { libraryTime, timingsOf } from './library.js';
import { simulate } from './loggp.js';
import { scheduleOf } from './schedule.js';

export interface Estimate {
  savingSeconds: Seconds;
  /** In a large job, whatever size was asked for. */
  savingAtScale: Seconds;
  model: SavingModel;
  curve: SavingPoint[];
  projection: SavingPoint | null;
}

export interface Job {
  ranks: number;
  /** How many of them take part in the finding. */
  participants: number;
}

interface Times {
  handWritten: Seconds;
  collective: Seconds;
}

/** A smaller gain, as a share of the hand-written time, is within the model's error. */
const NEGLIGIBLE = 0.03;

export function estimateSaving(finding: Finding, job: Job, machine: Machine, atRanks?: number): Estimate {
  const { ranks } = job;
  const specimens = finding.specimens.map((specimen) => timeSpecimen(finding, specimen, job, machine));
  const totalAt = (groupSize: number): Times => {
    const times = specimens.map((specimen) => specimen.timesAt(groupSize));
    return {
      handWritten: times.reduce((sum, { handWritten }) => sum + handWritten, 0),
      collective: times.reduce((sum, { collective }) => sum + collective, 0),
    };
  };
  const pointAt = (jobSize: number): SavingPoint => {
    const groupSize = groupSizeAt(jobSize, finding.groupSize, job);
    return { ranks: jobSize, groupSize, savingSeconds: savingOf(totalAt(groupSize)) };
  };

  const recorded = totalAt(finding.groupSize);
  const curve = curveRanks(ranks, atRanks).map(pointAt);
  const algorithm = specimens[0].algorithm;
  const calibrated = timingsOf(finding.collective, machine).length > 0;
  const rival = `${finding.collective} (${algorithm}${calibrated ? ', scaled to its calibrated time' : ''})`;
  return {
    savingSeconds: savingOf(recorded),
    savingAtScale: pointAt(largeJob(ranks)).savingSeconds,
    model: {
      handWrittenSeconds: rounded(recorded.handWritten),
      collectiveSeconds: rounded(recorded.collective),
      algorithm,
      alreadyOptimal: savingOf(recorded) === 0,
      summary: summarize(recorded, rival, curve),
    },
    curve,
    projection: atRanks === undefined ? null : pointAt(atRanks),
  };
}

/** A specimen's part in the run's time, when the finding's largest group has a given size. */
function timeSpecimen(finding: Finding, specimen: Specimen, job: Job, machine: Machine) {
  const demand = demandOf(finding.collective, specimen);
  const schedule = scheduleOf(specimen);
  const seconds = simulate(schedule, machine);
  // A member has as many neighbours in a large job as in a small one.
  const grown = isNeighborCollective(finding.collective) ? null : growthOf(schedule, demand, seconds, machine);
  // Disjoint groups run side by side: an instance on half of the ranks holds up the run for half of its time.
  const weight = (specimen.weight * demand.members) / job.participants;
  const library = libraryTime(demand, machine);
  return {
    algorithm: library.name,
    timesAt(groupSize: number): Times {
      const members = Math.round((demand.members * groupSize) / finding.groupSize);
      if (!grown || members === demand.members) {
        return { handWritten: weight * seconds, collective: weight * library.seconds };
      }
      const collective = libraryTime(resized(demand, members), machine).seconds;
      return { handWritten: weight * grown(members), collective: weight * collective };
    },
  };
}

function savingOf({ handWritten, collective }: Times): Seconds {
  return handWritten - collective > NEGLIGIBLE * handWritten ? rounded(handWritten - collective) : 0;
}

/** Drops the digits that only record the order of a sum. */
export function rounded(value: number): number {
  return Number(value.toPrecision(6));
}

function groupSizeAt(ranks: number, groupSize: number, job: Job): number {
  if (job.ranks - groupSize <= 1) return groupSize + ranks - job.ranks;
  // Several groups side by side are taken for the rows or columns of a square grid.
  const exponent = job.participants >= 2 * groupSize ? 0.5 : 1;
  return Math.round(groupSize * (ranks / job.ranks) ** exponent);
}

function largeJob(ranks: number): number {
  return Math.max(4096, 16 * ranks);
}

function curveRanks(ranks: number, atRanks = ranks): number[] {
  const points = new Set([ranks, atRanks]);
  const end = Math.max(largeJob(ranks), atRanks);
  for (let size = 2; size <= end; size *= 2) if (size > ranks) points.add(size);
  return [...points].sort((a, b) => a - b);
}

function summarize(times: Times, rival: string, curve: SavingPoint[]): string {
  const [handWritten, collective] = [times.handWritten, times.collective].map(formatSeconds);
  const comparison = `On the modelled network these messages take ${handWritten}, and ${rival} takes ${collective}.`;
  if (savingOf(times) > 0) return comparison;
  const gainful = curve[curve.findLastIndex((point) => point.savingSeconds === 0) + 1];
  if (!gainful) return `${comparison} The hand-written version is already optimal: the gain is simpler code.`;
  return (
    `${comparison} The hand-written version is already optimal at this size: the gain is simpler code. ` +
    `By projection, the collective is faster from ${formatCount(gainful.ranks)} ranks.`
  );
}

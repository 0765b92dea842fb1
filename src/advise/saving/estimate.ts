import type { Finding, Specimen } from '../../../replay/findings.js';
import type { SavingModel, SavingPoint } from '../../../schema/report.js';
import type { Seconds } from '../../../schema/units.js';
import { formatCount, formatSeconds } from '../../text.js';
import type { Machine } from '../machine/machine.js';
import { demandOf, resized } from './demand.js';
import { growthOf, shapeOf } from './growth.js';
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

interface Times {
  handWritten: Seconds;
  collective: Seconds;
}

/** A smaller gain, as a share of the hand-written time, is within the model's error. */
const NEGLIGIBLE = 0.03;
/** A collective that takes this many times as long is worth a warning. */
const SLOWER = 1.2;

/** `ranks` is the size of the recorded job. */
export function estimateSaving(finding: Finding, ranks: number, machine: Machine, atRanks?: number): Estimate {
  const specimens = finding.specimens.map((specimen) => timeSpecimen(finding, specimen, machine));
  const totalAt = (groupSize: number): Times => {
    const times = specimens.map((specimen) => specimen.timesAt(groupSize));
    return {
      handWritten: times.reduce((sum, { handWritten }) => sum + handWritten, 0),
      collective: times.reduce((sum, { collective }) => sum + collective, 0),
    };
  };
  const pointAt = (jobSize: number): SavingPoint => {
    const groupSize = groupSizeAt(jobSize, ranks, finding);
    return { ranks: jobSize, groupSize, savingSeconds: savingOf(totalAt(groupSize)) };
  };

  const recorded = totalAt(finding.groupSize);
  const curve = curveRanks(ranks, atRanks).map(pointAt);
  const [{ algorithm, shape }] = specimens;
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
      shape,
      summary: summarize(recorded, rival, curve),
    },
    curve,
    projection: atRanks === undefined ? null : pointAt(atRanks),
  };
}

/** A specimen's part in the run's time, when the finding's largest group has a given size. */
function timeSpecimen(finding: Finding, specimen: Specimen, machine: Machine) {
  const demand = demandOf(finding.collective, specimen);
  const schedule = scheduleOf(specimen);
  const seconds = simulate(schedule, machine);
  const shape = shapeOf(schedule, demand);
  const grown = shape === 'neighbors' ? null : growthOf(schedule, shape, demand, seconds, machine);
  // Disjoint groups run side by side: an instance on half of the ranks holds up the run for half of its time.
  const weight = (specimen.weight * demand.members) / finding.participants;
  const library = libraryTime(demand, machine);
  return {
    algorithm: library.name,
    shape,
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

function groupSizeAt(ranks: number, recordedRanks: number, { groupSize, participants }: Finding): number {
  if (recordedRanks - groupSize <= 1) return groupSize + ranks - recordedRanks;
  // Several groups side by side are taken for the rows or columns of a square grid.
  const exponent = participants >= 2 * groupSize ? 0.5 : 1;
  return Math.round(groupSize * (ranks / recordedRanks) ** exponent);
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
  const isSlower = times.collective > SLOWER * times.handWritten;
  return [
    comparison,
    `The hand-written version is already optimal${gainful ? ' at this size' : ''}: the gain is simpler code.`,
    ...(isSlower ? ['The collective may even be slower, so time it.'] : []),
    ...(gainful ? [`By projection, the collective is faster from ${formatCount(gainful.ranks)} ranks.`] : []),
  ].join(' ');
}

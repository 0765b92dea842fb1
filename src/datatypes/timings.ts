/** Reads what the measuring program printed, and says which form is faster. */
import type { DatatypeReport, Timing } from '../../schema/datatypes.js';
import type { Bytes, Seconds } from '../../schema/units.js';

export interface Measurement {
  /** By the type's id. */
  timings: Map<string, Timing>;
  measuredWith: DatatypeReport['measuredWith'];
  warnings: string[];
}

/** The time of the original, then that of the suggestion. */
type Round = [Seconds, Seconds];

/** Chance gives one form 12 rounds of 15 less than 2% of the time. */
const CLEAR_SHARE_OF_ROUNDS = 0.8;
const CLEAR_RATIO = 1.1;

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

function timingOf(rounds: Round[], bytes: Bytes): Timing {
  const medians = [0, 1].map((form) => median(rounds.map((round) => round[form])));
  const wins = (form: number) =>
    medians[form] * CLEAR_RATIO < medians[1 - form] &&
    rounds.filter((round) => round[form] < round[1 - form]).length >= CLEAR_SHARE_OF_ROUNDS * rounds.length;
  const faster = wins(0) ? 'original' : wins(1) ? 'suggested' : 'neither';
  return { bytes, originalSeconds: medians[0], suggestedSeconds: medians[1], faster };
}

/** `bytesById` has the message size of each type that was to be timed. */
export function readTimings(output: string, bytesById: Map<string, Bytes>): Measurement {
  const [, processes, library = ''] = /collfind library (\d+) (.*)/.exec(output) ?? [];
  const measuredWith = { mpiLibrary: library.replace(/\s+/g, ' ').trim(), processes: Number(processes) };
  const result: Measurement = { timings: new Map(), measuredWith, warnings: [] };
  for (const [id, bytes] of bytesById) {
    const lines = output.matchAll(new RegExp(`collfind round ${id} (\\S+) (\\S+)`, 'g'));
    const rounds = [...lines].map(([, original, suggested]): Round => [Number(original), Number(suggested)]);
    if (rounds.length > 0) result.timings.set(id, timingOf(rounds, bytes));
    else if (new RegExp(`collfind different ${id}\\b`).test(output)) {
      result.warnings.push(`This MPI library packs different bytes for the two forms of ${id}. Keep the original.`);
    } else result.warnings.push(`${id} spans too much memory to measure.`);
  }
  return result;
}

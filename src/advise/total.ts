import type { Report } from '../../schema/report.js';
import type { Seconds } from '../../schema/units.js';

/** What replacing every candidate in the report saves, at the recorded size. */
export function totalSaving({ candidates, network }: Report): { seconds: Seconds; share: number } {
  const seconds = candidates.reduce((sum, candidate) => sum + candidate.estimatedSavingSeconds, 0);
  return { seconds, share: network.runSeconds > 0 ? Math.min(1, seconds / network.runSeconds) : 0 };
}

import type { Totals } from '../../replay/findings.js';
import type { TraceTables } from '../../schema/tables.js';
import { plural } from '../text.js';
import { formatRanks } from './wording.js';

/** Why the findings may not be the whole story. */
export function warningsOf({ run, ranks }: TraceTables, { unmatched, crcMismatches }: Totals): string[] {
  const warnings: string[] = [];
  if (!run.complete) {
    const unfinished = ranks.flatMap((rank, index) => (rank.finalized ? [] : [index]));
    const cause =
      unfinished.length > 0
        ? `${unfinished.length === 1 ? 'rank' : 'ranks'} ${formatRanks(unfinished)} did not reach MPI_Finalize`
        : 'recording stopped early';
    warnings.push(`The trace is incomplete: ${cause}. Counts and savings cover only what was recorded.`);
  }
  if (unmatched > 0) {
    warnings.push(
      `${plural(unmatched, 'send or receive has', 'sends or receives have')} no partner in the trace, ` +
        'so a collective may be missed. `collfind check` tells more.',
    );
  }
  if (crcMismatches > 0) {
    warnings.push(
      `${plural(crcMismatches, 'message')} arrived with other data than was sent (a CRC mismatch), as when a ` +
        'buffer is changed in flight. `collfind check` tells where.',
    );
  }
  return [...warnings, ...run.warnings];
}

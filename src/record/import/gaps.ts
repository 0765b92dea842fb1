import { getSystemErrorMap } from 'node:util';
import type { WorldRank } from '../../../schema/units.js';
import { formatCount } from '../../text.js';
import { State } from '../spool/format.js';
import type { Job } from '../spool/jobs.js';

const MAX_RUNS_SHOWN = 6;

/** Why a job's trace is incomplete, in words for the user. Nothing if it is complete. */
export function describeGaps({ worldSize, spools }: Job): string[] {
  const ranksBySentence = new Map<string, WorldRank[]>();
  const note = (rank: WorldRank, sentence: string) => {
    if (!ranksBySentence.get(sentence)?.push(rank)) ranksBySentence.set(sentence, [rank]);
  };
  for (let rank = 0; rank < worldSize; rank++) {
    const spool = spools.get(rank);
    if (!spool) {
      note(
        rank,
        'There is no spool from RANKS. A rank leaves none if it ends before MPI starts, if its disk is full, or ' +
          'if its host does not share the spool directory and the hook.',
      );
    } else if (spool.stopErrno) {
      const cause = getSystemErrorMap().get(-spool.stopErrno)?.[1] ?? `error ${spool.stopErrno}`;
      note(rank, `Recording stopped early on RANKS (${cause}), and the program ran on.`);
    } else if (spool.state === State.Aborted) note(rank, 'MPI_Abort was called on RANKS.');
    else if (spool.state !== State.Finalized) note(rank, 'MPI_Finalize was not reached on RANKS.');
  }
  return [...ranksBySentence].map(([sentence, ranks]) => sentence.replace('RANKS', describeRanks(ranks)));
}

/** Ascending ranks, as in "ranks 0-3, 7". */
function describeRanks(ranks: WorldRank[]): string {
  const runs: [first: WorldRank, last: WorldRank][] = [];
  for (const rank of ranks) {
    const run = runs.at(-1);
    if (run?.[1] === rank - 1) run[1] = rank;
    else runs.push([rank, rank]);
  }
  const shown = runs.slice(0, MAX_RUNS_SHOWN).map(([first, last]) => (first === last ? first : `${first}-${last}`));
  const rest = runs.length > MAX_RUNS_SHOWN ? ` and more, ${formatCount(ranks.length)} in all` : '';
  return `${ranks.length === 1 ? 'rank' : 'ranks'} ${shown.join(', ')}${rest}`;
}

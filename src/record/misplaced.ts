/** Command lines that could record nothing whole. They are refused before a job has waited in a queue for it. */
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { CollfindError } from '../errors.js';
import type { Inspection } from './inspect.js';
import { LAUNCHED_BY } from './launcher.js';

/** Commands that return once a job is queued, and the options that make them wait for its end. */
const SUBMITTERS = new Map([
  ['sbatch', { waits: /^(--wait|-W)$/, option: '--wait' }],
  ['qsub', { waits: /^(-I|-sync|(-W)?block=true)$/, option: '-W block=true, or -sync y for Grid Engine' }],
  ['bsub', { waits: /^(-K|-I\w*)$/, option: '-K' }],
]);
/** As the kernel names them, which even another user's process shows. */
const STARTS_RANKS = /^(mpirun|mpiexec|orte|prte|hydra|slurmstepd)/;

export function refuseMisplaced(command: string[], inspection: Inspection): void {
  const name = basename(command[0]);
  const submitter = SUBMITTERS.get(name);
  if (submitter && !command.some((word) => submitter.waits.test(word))) {
    throw new CollfindError('MISPLACED', `${name} returns before its job runs, so nothing would be recorded.`, [
      'In the job script, put collfind before the launcher: collfind trace-record -o run.db -- srun ./app',
      `Or have ${name} wait for the job: add ${submitter.option}`,
    ]);
  }
  const ranks = ranksOfOwnJob();
  if (ranks > 1 && inspection.program && !inspection.launcher) {
    throw new CollfindError('MISPLACED', `collfind was started ${ranks} times, and each would record only one rank.`, [
      `Put the launcher after the two dashes: collfind trace-record -o run.db -- mpirun -n ${ranks} ./app`,
    ]);
  }
}

/** 1 unless a launcher started this very process. Its variables alone may be left over from an interactive job's shell. */
function ranksOfOwnJob(): number {
  const launched = LAUNCHED_BY.find(({ mark }) => process.env[mark]);
  try {
    const isRank = launched && STARTS_RANKS.test(readFileSync(`/proc/${process.ppid}/comm`, 'utf8'));
    return isRank ? Number(process.env[launched.size]) : 1;
  } catch {
    return 1;
  }
}

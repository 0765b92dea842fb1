import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { MpiFamily } from './mpi-library.js';
import { which } from './tools.js';

export interface Launcher {
  /** `orte` is the launcher of Open MPI up to 4, and `prte` that of later versions. */
  kind: 'orte' | 'prte' | 'hydra' | 'slurm' | 'other';
  path: string;
  /** Its place among the words that it was found in. */
  position: number;
}

/** Launchers, by a variable that only they set for their ranks. Slurm is last, as mpirun may run inside its jobs. */
export const LAUNCHED_BY: { kind: Launcher['kind']; mark: string; size: string; parent: RegExp }[] = [
  {
    kind: 'orte',
    mark: 'OMPI_COMM_WORLD_RANK',
    size: 'OMPI_COMM_WORLD_SIZE',
    parent: /^(orterun|orted|prte|prted|prterun)$/,
  },
  { kind: 'hydra', mark: 'MPI_LOCALNRANKS', size: 'PMI_SIZE', parent: /hydra/ },
  { kind: 'slurm', mark: 'SLURM_STEP_ID', size: 'SLURM_STEP_NUM_TASKS', parent: /^slurmstepd$/ },
];

const LAUNCHER_NAME = /^(mpirun|mpiexec|orterun|prterun|srun|aprun|jsrun|ibrun)([._-](?!(ba)?sh$|py$)\w+)?$/;

export function findLauncher(words: string[]): Launcher | null {
  for (const [position, word] of words.entries()) {
    const path = LAUNCHER_NAME.test(basename(word)) ? which(word) : null;
    if (path) return { kind: kindOf(path), path, position };
  }
  return null;
}

function kindOf(path: string): Launcher['kind'] {
  if (basename(path) === 'srun') return 'slurm';
  const real = realpathSync(path);
  const name = basename(real);
  if (name === 'orterun') return 'orte';
  if (/hydra|mpich/.test(name)) return 'hydra';
  if (/prte|openmpi/.test(name)) return 'prte';
  const hasOpenMpi = existsSync(join(dirname(real), 'ompi_info'));
  const hasHydra = existsSync(join(dirname(real), 'mpiexec.hydra'));
  if (hasOpenMpi === hasHydra) return 'other';
  return hasOpenMpi ? 'prte' : 'hydra';
}

/** Null for launchers that start programs of any MPI. */
export function launcherFamily({ kind }: Launcher): MpiFamily | null {
  if (kind === 'orte' || kind === 'prte') return 'Open MPI';
  return kind === 'hydra' ? 'MPICH' : null;
}

const TWO_VALUES = /^--?(g?mca|prtemca|pmixmca|g?env)$/;
const ONE_VALUE =
  /^--?([ncNHfxpAtJ]|np|ppn|npernode|hosts?|hostfile|machinefile|wd|wdir|path|prefix|tune|app|configfile|(map|rank)-by|bind-to|g?envlist|launcher(-exec)?|export|ntasks|nodes)$/;

/** The word that a launcher most likely takes as its program. Launchers have too many options to be sure. */
export function programPosition(words: string[], launcher: Launcher): number {
  let at = launcher.position + 1;
  while (at < words.length && /^(-|\d+$)/.test(words[at])) {
    if (TWO_VALUES.test(words[at])) at += 3;
    else at += ONE_VALUE.test(words[at]) ? 2 : 1;
  }
  return at;
}

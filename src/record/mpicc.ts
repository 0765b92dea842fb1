/** Choosing the compiler wrapper that fits a program: a hook built for another MPI library would crash it. */
import { readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { CollfindError } from '../errors.js';
import { cached, digest } from './cache.js';
import type { Inspection } from './inspect.js';
import { launcherFamily } from './launcher.js';
import { describeLibrary, familyOf, linkedMpi, type MpiFamily, type MpiLibrary } from './mpi-library.js';
import { fileIdentity, isExecutable, isFile, runTool, searchPath, which } from './tools.js';

export interface Mpi {
  mpicc: string;
  /** What it links; null for a library that is static, or has an unknown name. */
  library: MpiLibrary | null;
  /** What a build needs beyond the wrapper's own flags. */
  linkFlags: string[];
}

const WRAPPERS = ['mpicc', 'mpicc.openmpi', 'mpicc.mpich', 'mpiicx', 'mpiicc', 'mpicc_abi'];
const PROBE = '#include <mpi.h>\nint main(void) { return MPI_Init(0, 0); }\n';
const PACKAGES = { 'Open MPI': 'openmpi-bin libopenmpi-dev', MPICH: 'mpich libmpich-dev' };
/** The variables that change what a wrapper runs or links. */
const WRAPPER_SETTINGS = /^(LD_LIBRARY_PATH|LOADEDMODULES|(OMPI|MPICH|I_MPI)_(CC|CFLAGS|LDFLAGS|LIBS|ROOT))$/;

export async function chooseMpi(inspection: Inspection, mpicc: string | undefined): Promise<Mpi> {
  if (mpicc !== undefined) {
    const path = which(mpicc);
    if (path) return probe(path);
    throw new CollfindError('NO_MPI', `--mpicc ${mpicc}: there is no such program.`, ['Give its full path.']);
  }
  const wanted = inspection.program?.library;
  const family = wanted ? familyOf(wanted) : inspection.launcher && launcherFamily(inspection.launcher);
  let nextBest: Mpi | undefined;
  let failure: unknown;
  for (const candidate of candidates(inspection)) {
    try {
      const mpi = await probe(candidate);
      if (wanted) {
        if (mpi.library?.soname !== wanted.soname) continue;
        if (mpi.library.path === wanted.path) return mpi;
      } else if (!family || (mpi.library && familyOf(mpi.library) === family)) return mpi;
      nextBest ??= mpi;
    } catch (error) {
      failure ??= error;
    }
  }
  if (nextBest) return nextBest;
  throw failure ?? noWrapper(inspection, family);
}

/** Wrappers installed with the program's library come first, then those beside the launcher, then PATH. */
function candidates({ program, launcher }: Inspection): Set<string> {
  const directories: string[] = [];
  for (let prefix = dirname(program?.library.path ?? '/'); prefix !== '/'; prefix = dirname(prefix)) {
    directories.push(join(prefix, 'bin'));
  }
  if (launcher && launcher.kind !== 'slurm') directories.push(dirname(launcher.path));
  directories.push(...searchPath());
  const names = process.env.CRAYPE_VERSION ? [...WRAPPERS, 'cc'] : WRAPPERS;
  return new Set(directories.flatMap((directory) => names.map((name) => join(directory, name))).filter(isExecutable));
}

/** Links a small program to see which library a wrapper uses, as no option asks that of every wrapper. */
async function probe(mpicc: string): Promise<Mpi> {
  const settings = Object.entries(process.env).filter(([name]) => WRAPPER_SETTINGS.test(name));
  const key = digest([mpicc, fileIdentity(mpicc), JSON.stringify(settings.sort())]);
  const entry = await cached(`${basename(mpicc)}-${key}.json`, async (path) => {
    const { ok, stderr } = await runTool(mpicc, ['-o', path, '-x', 'c', '-', '-x', 'none'], { input: PROBE });
    if (!ok) {
      throw new CollfindError('NO_COMPILER', `${mpicc} cannot compile an MPI program:\n${stderr.trim()}`, [
        "Install a C compiler and MPI's headers (Debian: apt install gcc libopenmpi-dev), or load their modules.",
        'Name another compiler wrapper with --mpicc.',
      ]);
    }
    writeFileSync(path, JSON.stringify(await linkedMpi(path)));
  });
  try {
    return withRunPath(mpicc, JSON.parse(readFileSync(entry, 'utf8')));
  } catch {
    throw new CollfindError('CACHE_DAMAGED', `The cache entry ${entry} is unreadable.`, ['Delete it, and try again.']);
  }
}

/** Some wrappers link a library that the loader cannot find, and leave the run path to each program's build. */
function withRunPath(mpicc: string, library: MpiLibrary | null): Mpi {
  if (!library || library.path) return { mpicc, library, linkFlags: [] };
  const found = ['lib', 'lib64'].map((name) => join(realpathSync(mpicc), '../..', name, library.soname)).find(isFile);
  if (!found) return { mpicc, library, linkFlags: [] };
  return { mpicc, library: { ...library, path: realpathSync(found) }, linkFlags: [`-Wl,-rpath,${dirname(found)}`] };
}

function noWrapper({ program }: Inspection, family: MpiFamily | null): CollfindError {
  const message = program
    ? `${program.path} uses ${describeLibrary(program.library)}, and no mpicc for that library is on PATH.`
    : 'No MPI was found: there is no mpicc on PATH.';
  return new CollfindError('NO_MPI', message, [
    `Load your MPI's module, or install it (Debian: apt install ${PACKAGES[family ?? 'Open MPI']}).`,
    'Name the compiler wrapper with --mpicc.',
  ]);
}

/** What is likely to go wrong between a program, its launcher and the chosen wrapper. */
export function mismatches(inspection: Inspection, mpi: Mpi): string[] {
  const { program } = inspection;
  const warnings = [launcherMismatch(inspection) ?? []].flat();
  if (program && mpi.library && mpi.library.soname !== program.library.soname) {
    warnings.push(
      `${mpi.mpicc} builds for ${describeLibrary(mpi.library)}, but ${program.path} uses ` +
        `${describeLibrary(program.library)}, so it is likely to crash. Leave out --mpicc, or name the one that built it.`,
    );
  } else if (program?.library.path && mpi.library && mpi.library.path !== program.library.path) {
    warnings.push(
      `${program.path} loads ${program.library.path}, but the closest wrapper, ${mpi.mpicc}, links ` +
        `${mpi.library.path ?? `a ${mpi.library.soname} that the loader cannot find`}. If the run fails, name the right one with --mpicc.`,
    );
  }
  return warnings;
}

function launcherMismatch({ program, launcher }: Inspection): string | null {
  const ofProgram = program && familyOf(program.library);
  const ofLauncher = launcher && launcherFamily(launcher);
  if (!ofProgram || !ofLauncher || ofProgram === ofLauncher) return null;
  return (
    `${launcher.path} is ${ofLauncher}'s launcher, but ${program.path} uses ${ofProgram}, so each process is ` +
    `likely to run alone as rank 0. Use ${ofProgram}'s own (Debian: mpirun.${ofProgram === 'MPICH' ? 'mpich' : 'openmpi'}).`
  );
}

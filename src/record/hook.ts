/** Building the hook, and the environment that loads it. */
import { copyFileSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { CollfindError } from '../errors.js';
import { packagePath } from '../package-path.js';
import { systemCause } from '../system-cause.js';
import { privateTemporaryDirectory } from './cache.js';
import { type Build, compileCached, filesIn } from './compile.js';
import { missingProgram, staticMpi } from './failures.js';
import { forward, type Variables } from './forward.js';
import { type Inspection, inspectCommand } from './inspect.js';
import { listSpools } from './spool/jobs.js';
import { isExecutable, which } from './tools.js';

export interface HookOptions {
  /** Overrides the choice of compiler wrapper. */
  mpicc?: string;
  /** False keeps payload bytes out of the trace. */
  samples?: boolean;
  /** Called before the hook is compiled, which it is once for each MPI library. */
  onBuild?: (mpicc: string) => void;
}

export interface PreparedHook {
  library: string;
  mpicc: string;
  spoolDirectory: string;
  /** To be set for the launcher. */
  environment: Variables;
  /** The command that was given, with whatever its launcher needs to pass the environment on. */
  command: string[];
  warnings: string[];
}

const HOOK_NAME = 'libcollfind.so';
const HOOK_FLAGS = ['-fPIC', '-shared', '-fexceptions', '-fvisibility=hidden', '-ldl', '-lpthread'];
/** The loader splits LD_PRELOAD at spaces and colons and expands `$`; launchers split lists at the others. */
const UNLOADABLE = /[\s:$;,]/;

/** Readies a job that will be started without collfind. `command` is its program or whole command line, if known. */
export async function prepareHook(
  spoolDirectory: string,
  command: string[] = [],
  options: HookOptions = {},
): Promise<PreparedHook> {
  const inspection = await inspectCommand(command);
  // A launcher may exist on the compute nodes alone.
  if (command.length > 0 && !inspection.program && !which(command[0])) throw missingProgram(command[0]);
  const build = await buildHook(inspection, options);
  try {
    mkdirSync(spoolDirectory, { recursive: true, mode: 0o700 });
  } catch (error) {
    const message = `Cannot make the spool directory ${spoolDirectory}: ${systemCause(error)}.`;
    throw new CollfindError('CANNOT_WRITE_SPOOLS', message, ['Choose one that every host of the job can write to.']);
  }
  // The job script will have its own launch line, so nothing may depend on changing this one.
  const hook = installHook(build, resolve(spoolDirectory), [], inspection, options);
  if (command.length > 0 && !inspection.program && options.mpicc === undefined) {
    hook.warnings.push('The command names no program that loads MPI, so the hook may not fit. See --mpicc.');
  }
  if (listSpools(spoolDirectory).length > 0) hook.warnings.push(`${spoolDirectory} holds spools of an earlier job.`);
  return { ...hook, command };
}

export function buildHook(inspection: Inspection, { mpicc, onBuild }: HookOptions): Promise<Build> {
  if (inspection.staticProgram && !inspection.program && mpicc === undefined) throw staticMpi(inspection.staticProgram);
  const sources = filesIn(packagePath('hook'), '.c');
  return compileCached({ name: HOOK_NAME, sources, flags: HOOK_FLAGS, command: inspection, mpicc, onBuild });
}

export function installHook(
  build: Build,
  spoolDirectory: string,
  command: string[],
  inspection: Inspection,
  options: HookOptions,
): PreparedHook {
  const warnings = [...build.warnings];
  const library = placeLibrary(build.path, spoolDirectory, warnings);
  // The user's own preload stays first, as sanitizers demand.
  const theirs = (process.env.LD_PRELOAD ?? '').split(/[\s:]/).filter((path) => path && !path.endsWith(HOOK_NAME));
  const variables: Variables = { LD_PRELOAD: [...theirs, library].join(':'), COLLFIND_SPOOL_DIR: spoolDirectory };
  for (const name of ['COLLFIND_SAMPLES', 'COLLFIND_CRC', 'COLLFIND_UNWIND']) {
    if (process.env[name]) variables[name] = process.env[name];
  }
  if (options.samples === false) variables.COLLFIND_SAMPLES = '0';
  const launch = forward({ command, variables, library, spoolDirectory, inspection, mpi: build.library });
  return {
    library,
    mpicc: build.mpicc,
    spoolDirectory,
    environment: { ...variables, ...launch.environment },
    command: launch.command,
    warnings: [...warnings, ...launch.warnings],
  };
}

/** Beside the spools is best: every rank must reach them anyway, while a home directory may not be mounted. */
function placeLibrary(built: string, spoolDirectory: string, warnings: string[]): string {
  const besideSpools = copyInto(spoolDirectory, built);
  if (besideSpools) return besideSpools;
  if (!UNLOADABLE.test(built) && isExecutable(built)) return built;
  for (const parent of [tmpdir(), '/tmp']) {
    const local = copyInto(privateTemporaryDirectory(parent), built);
    if (!local) continue;
    warnings.push(
      `The hook is loaded from ${local}, which other hosts may not see. For a job on several hosts, set ` +
        'COLLFIND_CACHE_DIR to a shared directory whose path has no space, colon, semicolon, comma or $.',
    );
    return local;
  }
  throw new CollfindError('CANNOT_PRELOAD', `LD_PRELOAD cannot load ${built}, and no other place would take a copy.`, [
    'Set COLLFIND_CACHE_DIR to a directory that allows execution, and whose path has no space or colon.',
  ]);
}

function copyInto(directory: string | null, library: string): string | null {
  if (!directory || UNLOADABLE.test(directory)) return null;
  const path = join(directory, basename(library));
  // Writing over a library that a job has loaded would crash that job.
  const draft = `${path}.${process.pid}`;
  try {
    copyFileSync(library, draft);
    renameSync(draft, path);
  } catch {
    rmSync(draft, { force: true });
    return null;
  }
  return isExecutable(path) ? path : null;
}

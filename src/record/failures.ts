/** Why a run left no trace. */
import { statfsSync } from 'node:fs';
import { CollfindError } from '../errors.js';
import type { Inspection } from './inspect.js';
import { findLauncher, programPosition } from './launcher.js';
import type { JobEnd } from './run-job.js';
import { isFile, shellQuote, which } from './tools.js';

const NEARLY_FULL_BYTES = 1 << 16;

/** The job ran, and no trace came of it. */
export class NoTraceError extends CollfindError {
  constructor(
    cause: CollfindError,
    /** The job's exit status. */
    readonly status: number,
  ) {
    super(cause.code, cause.message, cause.suggestions);
  }
}

export function noCommand(): CollfindError {
  return new CollfindError('NO_PROGRAM', 'There is no command to record.', [
    'Put it after two dashes: collfind trace-record -o run.db -- mpirun -n 4 ./app',
  ]);
}

export function missingProgram(name: string): CollfindError {
  if (isFile(name)) {
    const [cause, remedy] = which(`./${name}`)
      ? ['on PATH', `Write ./${name}`]
      : ['executable', `Run: chmod +x ${name}`];
    return new CollfindError('NO_PROGRAM', `Cannot run ${name}: it is not ${cause}.`, [remedy]);
  }
  if (/^(mpirun|mpiexec)\b/.test(name)) {
    return new CollfindError('NO_MPI', `No MPI was found: there is no ${name} on PATH.`, [
      "Load your MPI's module, or install it (Debian: apt install openmpi-bin libopenmpi-dev).",
    ]);
  }
  return new CollfindError('NO_PROGRAM', `Cannot run ${name}: no such program.`, [
    'Check its path, and that it is built.',
  ]);
}

export function staticMpi(program: string): CollfindError {
  return new CollfindError('STATIC_MPI', `${program} has MPI linked statically, so no hook can see its calls.`, [
    "Link it against MPI's shared library: leave out -static and libmpi*.a.",
  ]);
}

export function nothingRecorded(command: string[], inspection: Inspection, end: JobEnd, spools: string): CollfindError {
  const launcher = findLauncher(command);
  const program = launcher && command[programPosition(command, launcher)];
  if (end.status !== 0 && program && !inspection.program && !which(program) && !which(`./${program}`)) {
    return missingProgram(program);
  }
  if (inspection.staticProgram && !inspection.program) return staticMpi(inspection.staticProgram);
  const fail = (cause: string, ...suggestions: string[]) =>
    new CollfindError('NOTHING_RECORDED', `Nothing was recorded: ${cause}.`, suggestions);
  const { bavail, bsize } = statfsSync(spools);
  if (bavail * bsize < NEARLY_FULL_BYTES) return fail('the disk is full', 'Free some space, or give -o another place.');
  if (end.stoppedBy === 'timeout') return fail('the timeout passed before any process started MPI', 'Raise --timeout.');
  if (end.stoppedBy) return fail(`${end.stoppedBy} came before any process started MPI`);
  if (end.status !== 0) {
    return fail(
      `the command ended with status ${end.status} before any process started MPI`,
      'Check that it runs without collfind.',
      "If it does, the hook may not fit the program's MPI: name the wrapper that built it with --mpicc.",
    );
  }
  return fail(
    'the program made no MPI call that the hook could see',
    'Check that it calls MPI_Init, and links MPI as a shared library.',
    'Ranks on other hosts must share the directory of the trace, and no script may clear LD_PRELOAD.',
  );
}

export function importFailed(error: unknown, interrupted: boolean, spools: string, output: string): CollfindError {
  const retry = `The spools are kept. Import them with: collfind import ${shellQuote(spools)} -o ${shellQuote(output)}`;
  if (interrupted) return new CollfindError('INTERRUPTED', 'The import was interrupted.', [retry]);
  if (error instanceof CollfindError)
    return new CollfindError(error.code, error.message, [...error.suggestions, retry]);
  return new CollfindError('IMPORT_FAILED', `The import failed: ${(error as Error).message}`, [retry]);
}

import { spawn } from 'node:child_process';
import { accessSync, constants, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { text } from 'node:stream/consumers';
import { CollfindError } from '../../errors.js';
import { packagePath } from '../../package-path.js';
import { compileCached } from '../../record/compile.js';
import { inspectCommand } from '../../record/inspect.js';
import { which } from '../../record/tools.js';
import { systemCause } from '../../system-cause.js';
import { formatMachine } from './file.js';
import { type Calibration, fitMachine } from './fit.js';

export interface CalibrateOptions {
  /** The compiler wrapper, in place of the one that fits the launcher. */
  mpicc?: string;
  /** Called just before the job starts. */
  onStart?(): void;
  signal?: AbortSignal;
}

const EXAMPLE = 'Give the launcher and its options, with no program: collfind calibrate -o machine.json -- mpirun -n 8';

/** Runs a measuring program behind `launcher`, such as `['mpirun', '-n', '8']`, and writes a machine file. */
export async function calibrate(
  launcher: string[],
  output: string,
  options: CalibrateOptions = {},
): Promise<Calibration> {
  if (launcher.length === 0) throw new CollfindError('NO_PROGRAM', 'There is no launcher after the --.', [EXAMPLE]);
  if (!which(launcher[0])) {
    throw new CollfindError('NO_PROGRAM', `Cannot run ${launcher[0]}: there is no such program.`, [EXAMPLE]);
  }
  checkOutput(output);
  const inspection = await inspectCommand(launcher);
  const program = launcher.find((word) => inspection.program?.path === which(word));
  if (program) {
    const message = `The launcher's words name an MPI program, ${program}, but calibrate brings its own.`;
    throw new CollfindError('NO_PROGRAM', message, [EXAMPLE]);
  }
  const build = await compileCached({
    name: 'calibrate',
    sources: [packagePath('src/advise/machine/calibrate.c')],
    command: inspection,
    mpicc: options.mpicc,
  });
  options.signal?.throwIfAborted();
  options.onStart?.();
  const { machine, warnings } = fitMachine(await outputOf([...launcher, build.path], options.signal), launcher);
  write(output, formatMachine(machine));
  return { machine, warnings: [...build.warnings, ...warnings] };
}

async function outputOf([program, ...args]: string[], signal: AbortSignal | undefined): Promise<string> {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const stop = () => child.kill('SIGTERM');
  signal?.addEventListener('abort', stop);
  const failure = new Promise<string | null>((ended) => {
    child.on('error', (error) => ended(`could not start: ${systemCause(error)}`));
    child.on('close', (status, killer) => ended(status === 0 ? null : `ended with ${killer ?? `status ${status}`}`));
  });
  const [output, cause] = await Promise.all([text(child.stdout), failure]);
  signal?.removeEventListener('abort', stop);
  signal?.throwIfAborted();
  if (cause === null) return output;
  throw new CollfindError('CALIBRATION_FAILED', `Nothing was measured: ${program} ${cause}.`, [
    'Check that the same words can launch an MPI program.',
    `Every host must see ${args.at(-1)}. COLLFIND_CACHE_DIR moves it.`,
  ]);
}

function cannotWrite(output: string, cause: string): CollfindError {
  return new CollfindError('CANNOT_WRITE_MACHINE', `Cannot write the machine file ${output}: ${cause}.`, [
    'Give -o a .json file in a directory that you can write to.',
  ]);
}

/** Finds a bad -o before the job runs, and spares a trace or a source file that is named by mistake. */
function checkOutput(output: string): void {
  let existing: ReturnType<typeof statSync>;
  try {
    accessSync(dirname(output), constants.W_OK);
    existing = statSync(output, { throwIfNoEntry: false });
  } catch (error) {
    throw cannotWrite(output, systemCause(error));
  }
  if (output === '' || existing?.isFile() === false) throw cannotWrite(output, 'it is not a regular file');
  if (existing?.size && !/\.json$/i.test(output)) throw cannotWrite(output, 'it exists, and is not a .json file');
}

function write(output: string, content: string): void {
  const draft = `${output}.${process.pid}.partial`;
  try {
    writeFileSync(draft, content);
    renameSync(draft, output);
  } catch (error) {
    rmSync(draft, { force: true });
    throw cannotWrite(output, systemCause(error));
  }
}

/** Times both forms of types with the user's MPI. The program is made from the very code that is suggested. */
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DatatypeReport } from '../../schema/datatypes.js';
import type { Bytes } from '../../schema/units.js';
import { CollfindError } from '../errors.js';
import { packagePath } from '../package-path.js';
import { type Build, compileCached } from '../record/compile.js';
import { inspectCommand } from '../record/inspect.js';
import { familyOf } from '../record/mpi-library.js';
import { chooseMpi } from '../record/mpicc.js';
import { runTool, which } from '../record/tools.js';
import { costOf } from './cost.js';
import { printType } from './print.js';
import { fitsInt } from './simplify.js';
import { type Measurement, readTimings } from './timings.js';
import type { TypeTree } from './tree.js';

export interface MeasureOptions {
  /** Such as `['mpirun', '-n', '2']`. Without one, a single process sends to itself. */
  launcher?: string[];
  /** The compiler wrapper, in place of the one that fits the launcher or the trace. */
  mpicc?: string;
  /** Called before the program is built, with the number of types to time. */
  onStart?(types: number): void;
}

export interface Trial {
  id: string;
  /** The original, then the suggestion. */
  forms: [TypeTree, TypeTree];
  /** Of the type in a usual message. */
  count: number;
  /** 0 for a mixture. */
  elementSize: Bytes;
  isSent: boolean;
  isReceived: boolean;
}

const MAX_TRIALS = 50;
const MAX_TYPE_BYTES = 2 ** 28;
/** A longer message is timed with fewer elements. */
const MAX_MESSAGE_BYTES = 2 ** 24;
/** Longer lists take the compiler too long. */
const MAX_COST = 2 ** 21;
const EXAMPLE =
  'Give the launcher and its options, with no program: collfind datatypes run.db --measure -- mpirun -n 2';

export async function measure(
  trials: Trial[],
  tracedLibrary: string,
  options: MeasureOptions,
  signal?: AbortSignal,
): Promise<Measurement> {
  const { launcher = [] } = options;
  if (launcher.length > 0 && !which(launcher[0])) {
    throw new CollfindError('NO_PROGRAM', `Cannot run ${launcher[0]}: there is no such program.`, [EXAMPLE]);
  }
  const chosen = trials.slice(0, MAX_TRIALS);
  const runnable = chosen.filter(isMeasurable).map(shortened);
  const warnings = chosen.filter((trial) => !isMeasurable(trial)).map(({ id }) => `${id} is too large to measure.`);
  if (trials.length > MAX_TRIALS) warnings.push(`Only the first ${MAX_TRIALS} suggestions were measured.`);
  if (runnable.length === 0) return { timings: new Map(), measuredWith: null, warnings };

  options.onStart?.(runnable.length);
  const build = await compile(runnable, launcher, options.mpicc ?? (await wrapperFor(tracedLibrary, launcher)));
  const output = await outputOf(launcher, build.path, signal).finally(() => rmSync(build.path, { force: true }));
  const result = readTimings(output, new Map(runnable.map(({ id, forms, count }) => [id, count * forms[0].size])));
  warnings.push(...build.warnings, ...result.warnings, ...caveats(result.measuredWith, tracedLibrary, launcher));
  return { ...result, warnings };
}

function isMeasurable({ forms: [original] }: Trial): boolean {
  return original.size <= MAX_TYPE_BYTES && costOf(original) <= MAX_COST && fitsInt(original);
}

function shortened(trial: Trial): Trial {
  return { ...trial, count: Math.min(trial.count, Math.ceil(MAX_MESSAGE_BYTES / trial.forms[0].size)) };
}

/** Without a launcher to go by, a wrapper of the library that the trace was recorded with, if one is on PATH. */
async function wrapperFor(tracedLibrary: string, launcher: string[]): Promise<string | undefined> {
  if (launcher.length > 0) return undefined;
  const family = /Open MPI/.test(tracedLibrary) ? 'Open MPI' : 'MPICH';
  for (const name of ['mpicc', 'mpicc.openmpi', 'mpicc.mpich'].filter(which)) {
    const mpi = await chooseMpi(await inspectCommand([]), name).catch(() => null);
    if (mpi?.library && familyOf(mpi.library) === family) return name;
  }
  return undefined;
}

function sourceOf(trials: Trial[]): string {
  const builders = trials.flatMap(({ id, forms }) =>
    forms.map((form, i) => {
      const { declarations, statements } = printType(form, 'c', 'type');
      return [`static MPI_Datatype ${id}_${i}(void) {`, ...declarations, ...statements, 'return type;', '}'].join('\n');
    }),
  );
  const rows = trials.map(
    ({ id, count, elementSize, isSent, isReceived }) =>
      `{"${id}", {${id}_0, ${id}_1}, ${count}, ${Math.max(1, elementSize)}, ${+isSent}, ${+isReceived}},`,
  );
  return ['#include "measure.h"', ...builders, 'const struct trial trials[] = {', ...rows, '{0}};', ''].join('\n');
}

/** The program goes into the cache, which every host must see in any case, under a name that no other run shares. */
async function compile(trials: Trial[], launcher: string[], mpicc: string | undefined): Promise<Build> {
  const command = await inspectCommand(launcher);
  const program = launcher.find((word) => command.program?.path === which(word));
  if (program) {
    const message = `The launcher's words name an MPI program, ${program}, but --measure brings its own.`;
    throw new CollfindError('NO_PROGRAM', message, [EXAMPLE]);
  }
  const directory = mkdtempSync(join(tmpdir(), 'collfind-'));
  try {
    const generated = join(directory, 'trials.c');
    writeFileSync(generated, sourceOf(trials));
    return await compileCached({
      name: `measure-${randomUUID()}`,
      sources: [packagePath('src/datatypes/measure.c'), generated],
      flags: ['-I', packagePath('src/datatypes')],
      command,
      mpicc,
    });
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

async function outputOf(launcher: string[], binary: string, signal: AbortSignal | undefined): Promise<string> {
  const [program, ...args] = [...launcher, binary];
  const { ok, stdout, stderr } = await runTool(program, args, { signal });
  signal?.throwIfAborted();
  if (ok && /collfind library /.test(stdout)) return stdout;
  const cause = ok ? 'did not run it.' : `failed:\n${stderr.trim().split('\n').slice(0, 20).join('\n')}`;
  throw new CollfindError(
    'MEASUREMENT_FAILED',
    launcher.length > 0
      ? `The measuring program was given to ${program}, which ${cause}`
      : `The measuring program ${cause}`,
    launcher.length > 0
      ? ['Check that the same words can launch an MPI program.', 'Every host must see COLLFIND_CACHE_DIR.']
      : ['Some MPI libraries cannot start without a launcher.', EXAMPLE],
  );
}

function caveats(measuredWith: DatatypeReport['measuredWith'], tracedLibrary: string, launcher: string[]): string[] {
  const traced = tracedLibrary.split('\n')[0];
  // Open MPI's line goes on to tell of its packaging, and a trace keeps only its start.
  const nameOf = (library: string) => library.split(',')[0].replace(/\s+/g, ' ').trim();
  if (!measuredWith || nameOf(measuredWith.mpiLibrary) === nameOf(traced)) return [];
  const remedy = launcher.length > 0 ? "Give that library's launcher" : "Name that library's wrapper with --mpicc";
  return [
    `The trace was recorded with ${nameOf(traced)}, but the times are those of ${nameOf(measuredWith.mpiLibrary)}, ` +
      `and the faster form differs between libraries. ${remedy} to measure it.`,
  ];
}

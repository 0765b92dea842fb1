// Running and timing programs, in a scratch directory.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';

export const root = resolve(import.meta.dirname, '..');
export const scratch = mkdtempSync(join(tmpdir(), 'collfind-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** The command line sets these. `scale` multiplies every size. */
export const settings = { scale: 1, rounds: 5 };
export const scaled = (size, least = 1) => Math.max(least, Math.round(size * settings.scale));
/** Work that fills every core varies by a factor of two with the cores that it gets, so it takes more rounds. */
export const noisyRounds = () => 5 * settings.rounds;

const env = {
  ...process.env,
  OMPI_ALLOW_RUN_AS_ROOT: '1',
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
  OPENBLAS_NUM_THREADS: '1',
  // Node.js parses these at every start, which is the machine's cost and not collfind's.
  NODE_EXTRA_CA_CERTS: undefined,
};

export const collfind = (...args) => [process.execPath, join(root, 'bin/run.js'), ...args];
export const mpirun = (ranks, ...program) => ['mpirun.openmpi', '--oversubscribe', '-n', ranks, ...program];
export const recorded = (trace, job) => collfind('trace-record', '-o', trace, '--', ...job);
export const underEztrace = (program) => ['eztrace', '-t', 'openmpi', ...program];
/** Where EZTrace writes. It will not start while the last run's trace is there. */
export const eztraceDirectory = (binary) => join(scratch, `${basename(binary)}_trace`);

/** Runs a command to its end. Gives its output, and its wall time. */
export function run([command, ...args]) {
  const start = performance.now();
  const options = { cwd: scratch, env, encoding: 'utf8', maxBuffer: 2 ** 30, stdio: ['ignore', 'pipe', 'pipe'] };
  const { status, stdout, stderr, error } = spawnSync(command, args.map(String), options);
  if (status !== 0) throw new Error(`${[command, ...args].join(' ')}\n${error?.message ?? stderr}`);
  return { stdout, seconds: (performance.now() - start) / 1000 };
}

/** The highest resident memory, in bytes, of any process that `launch` starts through the wrapper that it is given. */
export function peakMemory(launch) {
  const log = join(scratch, 'peaks');
  rmSync(log, { force: true });
  const { stdout } = run(launch(['/usr/bin/time', '--format=%M', '--append', `--output=${log}`]));
  return { stdout, bytes: 1024 * Math.max(...readFileSync(log, 'utf8').trim().split('\n').map(Number)) };
}

export function compile(source, ...more) {
  const binary = join(scratch, basename(source, '.c'));
  run(['mpicc.openmpi', '-O2', '-g', '-o', binary, join(root, source), ...more]);
  return binary;
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Takes each of `measures` in turn, round after round, so that a change in the machine's speed touches them alike.
 * A first round fills the caches, and is dropped. Gives the median of `ratio` over the rounds, and of each measure.
 */
export function sideBySide(measures, ratio = (first, second) => first / second, count = settings.rounds) {
  const rounds = Array.from({ length: count + 1 }, () => measures.map((measure) => measure())).slice(1);
  return {
    value: median(rounds.map((round) => ratio(...round))),
    medians: measures.map((_, i) => median(rounds.map((round) => round[i]))),
  };
}

// What `detect` costs, as a whole process. Every run must also find what is in its trace.
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes, formatCount, formatSeconds } from '../dist/src/text.js';
import {
  collfind,
  compile,
  eztraceDirectory,
  mpirun,
  noisyRounds,
  peakMemory,
  recorded,
  run,
  scaled,
  scratch,
  settings,
  sideBySide,
  underEztrace,
} from './measure.js';
import { alltoalls, broadcasts, zeroHalos } from './traces.js';

const RING_RANKS = 8;
const EVENTS_PER_ALLGATHER = 2 * RING_RANKS * (RING_RANKS - 1);
const EVENTS_PER_ITERATION = 137;
const BROADCASTS = 10;
const GRID_SIDE = 8;

/** A real run of a ring allgather with at least this many events. Rows share its trace. */
function ring(events) {
  const instances = Math.ceil(scaled(events) / EVENTS_PER_ALLGATHER);
  const program = [compile('bench/ring_allgather.c'), instances];
  const path = join(scratch, `ring-${instances}.db`);
  if (!existsSync(path)) run(recorded(path, mpirun(RING_RANKS, ...program)));
  return { path, program, holds: { MPI_Allgather: instances } };
}

/** A real run whose sums must be checked one by one, so that none of its loop can be folded. */
function solver(events) {
  const iterations = 10 * Math.ceil(scaled(events) / EVENTS_PER_ITERATION / 10);
  const path = join(scratch, 'solver.db');
  run(recorded(path, mpirun(RING_RANKS, compile('fixtures/long/solver.c', '-fno-inline'), iterations)));
  const holds = { MPI_Allreduce: 2 * iterations, MPI_Bcast: iterations / 10, MPI_Neighbor_alltoall: iterations };
  return { path, holds };
}

const detectCommand = (trace, ...flags) => collfind('detect', trace.path, '--json', ...flags);

/** Checks a report, and notes the number of events on `trace`. */
function verify(trace, stdout) {
  const report = JSON.parse(stdout);
  const listed = (counts) =>
    counts
      .map(([collective, instances]) => `${collective} x${instances}`)
      .sort()
      .join(', ');
  const found = listed(report.candidates.map(({ collective, instances }) => [collective, instances]));
  const expected = listed(Object.entries(trace.holds));
  if (found !== expected) throw new Error(`${trace.path} holds ${expected}, but detect found ${found || 'nothing'}.`);
  trace.events = report.trace.events;
}

const timeOf =
  (trace, ...flags) =>
  () => {
    const { stdout, seconds } = run(detectCommand(trace, ...flags));
    verify(trace, stdout);
    return seconds;
  };

const peakOf = (trace, launch) => () => {
  const { stdout, bytes } = peakMemory(launch);
  verify(trace, stdout);
  return bytes;
};

const told = (trace, medians, format = formatSeconds) =>
  `${formatCount(trace.events)} events: ${medians.map(format).join(' over ')}`;

function againstOtf2() {
  const trace = ring(4_000_000);
  const theirs = eztraceDirectory(trace.program[0]);
  run(mpirun(RING_RANKS, ...underEztrace(trace.program)));
  const decode = () => run(['otf2-print', '--silent', join(theirs, 'eztrace_log.otf2')]).seconds;
  const { value, medians } = sideBySide([timeOf(trace), decode]);
  rmSync(theirs, { recursive: true });
  return { value, detail: told(trace, medians) };
}

function tenfold() {
  const trace = ring(10_000_000);
  const { value, medians } = sideBySide([timeOf(trace), timeOf(ring(1_000_000))]);
  return { value, detail: told(trace, medians) };
}

function unfolded() {
  const trace = solver(10_000_000);
  const perEvent = (seconds) => (1e6 * seconds) / trace.events;
  const { value, medians } = sideBySide([timeOf(trace, '--jobs', 2), timeOf(trace, '--jobs', 1)], perEvent);
  const [two, one] = medians.map(formatSeconds);
  return { value, detail: `${formatCount(trace.events)} events: ${two}, and ${one} with one worker` };
}

function memory() {
  const trace = ring(10_000_000);
  const peak = peakOf(trace, (wrapper) => [...wrapper, ...detectCommand(trace)]);
  const { value, medians } = sideBySide([peak], (bytes) => bytes / trace.events);
  return { value, detail: told(trace, medians, formatBytes) };
}

function workers(events, rounds) {
  const trace = ring(events);
  // Virtual cores may be two threads of one core. Two whole runs at once show what the second core is worth.
  const pair = () => run(['sh', '-c', '"$@" & "$@" && wait $!', 'sh', ...detectCommand(trace, '--jobs', 1)]).seconds;
  const { value, medians } = sideBySide(
    [timeOf(trace, '--jobs', 2), timeOf(trace, '--jobs', 1), pair],
    undefined,
    rounds,
  );
  const [two, one, both] = medians;
  return { value, detail: `${told(trace, [two, one])}; two separate runs at once take ${formatSeconds(both)}` };
}

function distributed() {
  const trace = ring(10_000_000);
  const peakAt = (processes) =>
    peakOf(trace, (wrapper) => mpirun(processes, ...wrapper, ...detectCommand(trace, '--distributed')));
  const { value, medians } = sideBySide([peakAt(4), peakAt(1)]);
  return { value, detail: told(trace, medians, formatBytes) };
}

/** The time for an event at the full size, over that at an eighth of it. Quadratic work would give 8. */
function growth(name, fullSize, generate) {
  const [large, small] = [fullSize, Math.round(fullSize / 8)].map((size) =>
    generate(join(scratch, `${name}-${size}.db`), size),
  );
  const perEvent = (slow, fast) => slow / large.events / (fast / small.events);
  const { value, medians } = sideBySide([timeOf(large), timeOf(small)], perEvent);
  const [slow, fast] = medians.map(formatSeconds);
  return { value, detail: `${formatCount(large.events)} events in ${slow}, ${formatCount(small.events)} in ${fast}` };
}

const manyRanks = () =>
  growth('bcast', scaled(65_536, 32), (path, ranks) => ({
    path: broadcasts(path, ranks, BROADCASTS),
    holds: { MPI_Bcast: BROADCASTS },
  }));

const manyPairs = () =>
  growth('alltoall', Math.max(32, Math.round(1024 * Math.sqrt(settings.scale))), (path, ranks) => ({
    path: alltoalls(path, ranks, 2),
    holds: { MPI_Alltoall: 2 },
  }));

const equalCrcs = () =>
  growth('zeros', Math.ceil(scaled(10_000_000, 20_000) / (4 * GRID_SIDE ** 2)), (path, steps) => ({
    path: zeroHalos(path, GRID_SIDE, steps),
    holds: { MPI_Neighbor_alltoall: steps },
  }));

export const ANALYSIS_ROWS = {
  detect: {
    work: '`detect` on 4 million events of a ring allgather, over otf2-print',
    limit: 3,
    aim: 1,
    measure: againstOtf2,
  },
  tenfold: { work: 'Ten times the events (1 to 10 million), in time', limit: 12, aim: 10, measure: tenfold },
  unfolded: {
    work: 'Microseconds an event with 2 workers, on a solver whose loop cannot be folded',
    limit: 1,
    aim: 0.5,
    measure: unfolded,
  },
  memory: { work: 'Peak memory at 10 million events, in bytes an event', limit: 200, aim: 50, measure: memory },
  workers: {
    work: '`detect` with 2 workers over 1, on 10 million events',
    limit: 0.7,
    aim: 0.55,
    measure: () => workers(10_000_000, noisyRounds()),
  },
  'workers-long': {
    work: 'The same on 40 million events',
    limit: 0.7,
    aim: 0.55,
    measure: () => workers(40_000_000, 2 * settings.rounds),
  },
  distributed: {
    work: 'Peak memory of a process with `--distributed`, 4 processes over 1',
    limit: 0.5,
    aim: 0.3,
    measure: distributed,
  },
  'many-ranks': { work: 'Time an event, broadcasts on 65,536 ranks over 8,192', limit: 2, aim: 1, measure: manyRanks },
  'many-pairs': { work: 'Time an event, alltoalls on 1,024 ranks over 128', limit: 2, aim: 1, measure: manyPairs },
  'equal-crcs': {
    work: 'Time an event, 10 million all-zero halo messages over 1.25 million',
    limit: 2,
    aim: 1,
    measure: equalCrcs,
  },
};

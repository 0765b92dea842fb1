// What recording costs.
import { copyFileSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { openTrace } from '../dist/src/store/open.js';
import { formatBytes, formatCount, formatSeconds } from '../dist/src/text.js';
import {
  compile,
  eztraceDirectory,
  median,
  mpirun,
  noisyRounds,
  recorded,
  root,
  run,
  scaled,
  scratch,
  sideBySide,
  underEztrace,
} from './measure.js';

const trace = join(scratch, 'recording.db');
const pingPong = (bytes, trips) => [compile('bench/ping_pong.c'), bytes, trips];
const reportOf = (job) => JSON.parse(run(job).stdout.match(/^\{.*\}$/m)[0]);
const oneWay = (job) => () => reportOf(job).nanoseconds / 1e9;
const hookSources = (pattern) =>
  readdirSync(join(root, 'hook'))
    .filter((file) => pattern.test(file))
    .map((file) => join(root, 'hook', file));

function latency() {
  const program = pingPong(8, scaled(500_000));
  const eztrace = () => {
    rmSync(eztraceDirectory(program[0]), { recursive: true, force: true });
    return oneWay(mpirun(2, ...underEztrace(program)))();
  };
  const { value, medians } = sideBySide(
    [oneWay(mpirun(2, ...program)), oneWay(recorded(trace, mpirun(2, ...program))), eztrace],
    (bare, ours, theirs) => (ours - bare) / (theirs - bare),
  );
  const [bare, ours, theirs] = medians.map(formatSeconds);
  return { value, detail: `one way: bare ${bare}, collfind ${ours}, EZTrace ${theirs}` };
}

function bandwidth() {
  const job = mpirun(2, ...pingPong(2 ** 20, scaled(1000)));
  const { value, medians } = sideBySide([oneWay(recorded(trace, job)), oneWay(job)], undefined, noisyRounds());
  return { value, detail: `one way: ${medians.map(formatSeconds).join(' over ')}` };
}

/** The program times both in turn, for several layouts. The worst of them counts. */
function hashing() {
  const binary = compile('fixtures/datatypes/hash_speed.c', ...hookSources(/^(crc|datatype).*\.c$/), '-ldl');
  const layouts = run(mpirun(1, binary))
    .stdout.trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const [worst] = layouts.toSorted((a, b) => b.ratio - a.ratio);
  const typical = median(layouts.map(({ ratio }) => ratio)).toFixed(2);
  return { value: worst.ratio, detail: `the worst of ${layouts.length} layouts (${worst.layout}); median ${typical}` };
}

function hpcc() {
  copyFileSync(join(root, 'bench/hpccinf.txt'), join(scratch, 'hpccinf.txt'));
  const passing = (job) => () => {
    const results = join(scratch, 'hpccoutf.txt');
    rmSync(results, { force: true });
    const { seconds } = run(job);
    if (!/^Success=1$/m.test(readFileSync(results, 'utf8'))) throw new Error('hpcc failed its own checks.');
    return seconds;
  };
  const hashOnly = compile('bench/hash_only.c', ...hookSources(/^crc.*\.c$/), '-shared', '-fPIC', '-ldl');
  const jobs = [
    recorded(trace, mpirun(10, 'hpcc')),
    mpirun(10, 'hpcc'),
    mpirun(10, '-x', `LD_PRELOAD=${hashOnly}`, 'hpcc'),
  ];
  const { value, medians } = sideBySide(jobs.map(passing), undefined, noisyRounds());
  const [traced, bare, hashed] = medians.map(formatSeconds);
  return { value, detail: `10 ranks: ${traced} over ${bare}; with nothing but the CRCs, ${hashed}` };
}

function traceSize() {
  run(recorded(trace, mpirun(2, ...pingPong(8, scaled(500_000)))));
  const opened = openTrace(trace);
  opened.close();
  const events = opened.tables.ranks.reduce((sum, rank) => sum + rank.events, 0);
  return { value: statSync(trace).size / events, detail: `${formatCount(events)} events with random 8-byte payloads` };
}

function hookMemory() {
  const peak = (trips) => () => 1024 * reportOf(recorded(trace, mpirun(2, ...pingPong(8, trips)))).peakKiB;
  const { value, medians } = sideBySide([peak(scaled(2_500_000)), peak(scaled(250_000))]);
  return { value, detail: medians.map(formatBytes).join(' over ') };
}

export const RECORDING_ROWS = {
  latency: {
    work: 'Time added to an 8-byte ping-pong, over what EZTrace adds',
    limit: 0.75,
    aim: 0.33,
    measure: latency,
  },
  bandwidth: { work: '1 MiB ping-pong, traced over bare', limit: 1.75, aim: 1.2, measure: bandwidth },
  hashing: {
    work: 'Hashing strided, indexed and subarray types, over MPI_Pack + CRC',
    limit: 1,
    aim: 0.5,
    measure: hashing,
  },
  hpcc: { work: 'The hpcc run, traced and imported, over bare', limit: 1.3, aim: 1.05, measure: hpcc },
  'trace-size': { work: 'Trace size, in bytes a ping-pong event', limit: 40, aim: 12, measure: traceSize },
  'hook-memory': {
    work: "A traced rank's peak memory, in a run ten times as long",
    limit: 1.2,
    aim: 1,
    measure: hookMemory,
  },
};

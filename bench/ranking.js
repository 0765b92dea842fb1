// Holds the savings that `detect` predicts against those of a cluster simulated by SimGrid, and prints the table of
// docs/advice.md. Exits with 1 if their rank correlation is too low. Usage: node bench/ranking.js
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes, formatSeconds } from '../dist/src/text.js';
import { collfind, compile, mpirun, recorded, root, run, scratch } from './measure.js';

const LEAST_CORRELATION = 0.8;
const CALIBRATION_RANKS = 16;
const KiB = 1024;

/** A shape of ranking.c, its ranks, and the bytes of its vector or of one piece. */
const CONFIGURATIONS = [
  ['bcast_linear', 16, KiB],
  ['bcast_linear', 8, 64 * KiB],
  ['bcast_linear', 32, 256 * KiB],
  ['bcast_chain', 16, 32 * KiB],
  ['bcast_binomial', 16, KiB],
  ['bcast_binomial', 16, 1024 * KiB],
  ['scatter_linear', 32, 64],
  ['gather_linear', 16, 64 * KiB],
  ['allgather_ring', 32, 64],
  ['allgather_ring', 16, 128 * KiB],
  ['allgather_central', 16, 8 * KiB],
  ['alltoall_shifted', 32, 8],
  ['alltoall_shifted', 8, 64 * KiB],
  ['reduce_tree', 16, 128 * KiB],
  ['allreduce_central', 32, 8],
  ['allreduce_central', 12, 256 * KiB],
  ['allreduce_doubling', 16, KiB],
  ['barrier_central', 32, 0],
  ['bcast_chain', 24, 512],
  ['scatter_linear', 8, 256 * KiB],
  ['gather_linear', 32, 256],
  ['allgather_ring', 12, 2 * KiB],
  ['allgather_central', 8, 128],
  ['reduce_tree', 32, 64],
  ['allreduce_central', 16, 16 * KiB],
  ['allreduce_doubling', 8, 512 * KiB],
];

/** MPICH's choice of algorithms, eager messages below 64 KiB, 1 µs for a send or receive, and no time for computing. */
const SMPI_SETTINGS = [
  'coll-selector:mpich',
  'async-small-thresh:65536',
  'os:0:1e-6:0',
  'ois:0:1e-6:0',
  'or:0:1e-6:0',
  'simulate-computation:no',
];

function smpirun(ranks) {
  const settings = SMPI_SETTINGS.map((setting) => `--cfg=smpi/${setting}`);
  return ['smpirun', '-np', ranks, '-platform', join(root, 'bench/ranking.xml'), '--log=root.thres:error', ...settings];
}

/** Two machine files: as calibrated on the simulated cluster, and without its times of real collectives. */
function machineFiles() {
  const [calibrated, messagesOnly] = ['calibrated.json', 'messages-only.json'].map((name) => join(scratch, name));
  run(collfind('calibrate', '-o', calibrated, '--mpicc', 'smpicc', '--', ...smpirun(CALIBRATION_RANKS)));
  const { collectives: _, ...network } = JSON.parse(readFileSync(calibrated, 'utf8'));
  writeFileSync(messagesOnly, JSON.stringify(network));
  return [calibrated, messagesOnly];
}

function measure([shape, ranks, bytes], programs, machines) {
  const [hand, native] = ['hand', 'native'].map((version) =>
    Number(run([...smpirun(ranks), programs.simulated, shape, bytes, version]).stdout),
  );
  const trace = join(scratch, 'ranking.db');
  run(recorded(trace, mpirun(ranks, programs.real, shape, bytes, 'hand')));
  const predicted = machines.map((machine) => {
    const { candidates } = JSON.parse(run(collfind('detect', trace, '--json', '--machine', machine)).stdout);
    const found = candidates.map(({ collective }) => collective.toLowerCase()).join(', ');
    if (found !== `mpi_${shape.split('_')[0]}`) throw new Error(`${shape}: detect found ${found || 'nothing'}.`);
    return candidates[0].estimatedSavingSeconds;
  });
  return { hand, native, saving: hand - native, predicted };
}

/** Spearman's coefficient: Pearson's, on places in the order. Ties share the mean of their places. */
function rankCorrelation(xs, ys) {
  const centredPlaces = (values) =>
    values.map((value) => values.reduce((place, other) => place + Math.sign(value - other) / 2, 0));
  const [a, b] = [xs, ys].map(centredPlaces);
  const dot = (u, v) => u.reduce((sum, value, i) => sum + value * v[i], 0);
  return dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));
}

const includes = `-I${join(root, 'fixtures')}`;
const programs = { real: compile('bench/ranking.c', includes), simulated: join(scratch, 'ranking-smpi') };
run(['smpicc', '-O2', '-DSIMULATED', includes, '-o', programs.simulated, join(root, 'bench/ranking.c')]);
const machines = machineFiles();
console.log(`${readFileSync(machines[1], 'utf8')}\n`);

console.log('| Shape | Ranks | Size | By hand | Native | Simulated saving | Predicted | From messages alone |');
console.log('|---|--:|--:|--:|--:|--:|--:|--:|');
const rows = CONFIGURATIONS.map((configuration) => {
  const [shape, ranks, bytes] = configuration;
  const row = measure(configuration, programs, machines);
  const times = [row.hand, row.native, row.saving, ...row.predicted].map(formatSeconds);
  console.log(`| ${[`\`${shape}\``, ranks, formatBytes(bytes), ...times].join(' | ')} |`);
  return row;
});

const savings = rows.map((row) => row.saving);
const correlations = machines.map((_, i) =>
  rankCorrelation(
    savings,
    rows.map((row) => row.predicted[i]),
  ),
);
const baseline = rankCorrelation(
  savings,
  rows.map((row) => row.hand),
);
console.log(`\nRank correlation: ${correlations[0].toFixed(2)}; from messages alone: ${correlations[1].toFixed(2)}.`);
console.log(`Ranking by the hand-written time instead would give ${baseline.toFixed(2)}.`);
if (!(correlations[0] >= LEAST_CORRELATION)) process.exitCode = 1;

// Measures the figures of docs/performance.md. Exits with 1 if a row fails, or at full scale misses its limit.
import { availableParallelism, cpus, release, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { formatBytes, plural } from '../dist/src/text.js';
import { ANALYSIS_ROWS } from './analysis.js';
import { run, settings } from './measure.js';
import { RECORDING_ROWS } from './recording.js';

const ROWS = { ...RECORDING_ROWS, ...ANALYSIS_ROWS };
const USAGE = `Usage: npm run bench -- [ROW...] [--rounds N] [--scale FACTOR]

  --rounds N       Take the median of N rounds (default ${settings.rounds}).
  --scale FACTOR   Multiply the sizes, as in 0.01 to see quickly that a row runs.

Rows (default: all):
${Object.entries(ROWS)
  .map(([name, { work }]) => `  ${name.padEnd(17)}${work}`)
  .join('\n')}`;

function chosenRows() {
  const options = { rounds: { type: 'string' }, scale: { type: 'string' }, help: { type: 'boolean', short: 'h' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.help) {
    console.log(USAGE);
    process.exit(0);
  }
  settings.rounds = Number(values.rounds ?? settings.rounds);
  settings.scale = Number(values.scale ?? settings.scale);
  if (!Number.isInteger(settings.rounds) || settings.rounds < 1)
    throw new Error('--rounds takes a whole number from 1.');
  if (!(settings.scale > 0)) throw new Error('--scale takes a number above 0.');
  const unknown = positionals.find((name) => !Object.hasOwn(ROWS, name));
  if (unknown) throw new Error(`There is no row "${unknown}".`);
  return positionals.length > 0 ? positionals : Object.keys(ROWS);
}

function hardware() {
  const [mpi] = run(['mpirun.openmpi', '--version']).stdout.match(/\d+(\.\d+)+/);
  return (
    `${cpus()[0].model}, ${plural(availableParallelism(), 'core')}, ${formatBytes(totalmem())}; ` +
    `Linux ${release().split('-')[0]}, Open MPI ${mpi}, Node.js ${process.versions.node}. ` +
    `Medians of ${plural(settings.rounds, 'round')}${settings.scale === 1 ? '' : `, at ${settings.scale} times the sizes named`}.`
  );
}

function measured(name) {
  try {
    const { value, detail } = ROWS[name].measure();
    const misses = settings.scale === 1 && !(value <= ROWS[name].limit);
    if (misses) process.exitCode = 1;
    return [`${Number(value.toPrecision(3))}${misses ? ' (over the limit)' : ''}`, detail];
  } catch (error) {
    console.error(`Error in ${name}: ${error.message}`);
    process.exitCode = 1;
    return ['failed', ''];
  }
}

let names;
try {
  names = chosenRows();
} catch (error) {
  console.error(`Error: ${error.message}\n\n${USAGE}`);
  process.exit(2);
}
console.log(`${hardware()}\n\n| Row | Work | Measured | Limit | Aim | From |\n|---|---|---|---|---|---|`);
for (const name of names) {
  const { work, limit, aim } = ROWS[name];
  const [value, detail] = measured(name);
  console.log(`| \`${name}\` | ${[work, value, limit, aim, detail].join(' | ')} |`);
}

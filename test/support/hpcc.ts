import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { record, succeed } from './mpi.ts';

/** hpcc reads its input by position: the value that starts each line. */
export function hpccInput(rows, columns) {
  const lines = [
    ['HPL with each of its six panel broadcasts', ''],
    ['', ''],
    ['HPL.out', 'not used'],
    [8, 'write to hpccoutf.txt'],
    [1, 'problem sizes'],
    [400, 'N'],
    [1, 'block sizes'],
    [40, 'NB'],
    [0, 'grid in row-major order'],
    [1, 'grids'],
    [rows, 'P'],
    [columns, 'Q'],
    ['16.0', 'threshold of the residual'],
    [1, 'panel factorisations'],
    [2, 'PFACT'],
    [1, 'stopping criteria'],
    [4, 'NBMIN'],
    [1, 'panels in recursion'],
    [2, 'NDIV'],
    [1, 'recursive factorisations'],
    [1, 'RFACT'],
    [6, 'broadcasts'],
    ['0 1 2 3 4 5', 'BCAST'],
    [1, 'look-ahead depths'],
    [1, 'DEPTH'],
    [2, 'SWAP'],
    [64, 'swapping threshold'],
    [0, 'L1 form'],
    [0, 'U form'],
    [1, 'equilibration'],
    [8, 'memory alignment'],
    ['#', 'PTRANS follows'],
    [0, 'further sizes'],
    [1200, 'not used'],
    [0, 'further block sizes'],
    [40, 'not used'],
  ];
  return lines.map(([value, meaning]) => `${String(value).padEnd(12)} ${meaning}\n`).join('');
}

/** Records Debian's hpcc on a grid of ranks. Returns the trace's path; hpcc's own results lie beside it. */
export async function recordHpcc(directory, { rows = 2, columns = 5 } = {}) {
  const cwd = join(directory, `hpcc-${rows}x${columns}`);
  mkdirSync(cwd, { recursive: true });
  writeFileSync(join(cwd, 'hpccinf.txt'), hpccInput(rows, columns));
  const trace = join(cwd, 'hpcc.db');
  await succeed(record(trace, rows * columns, ['hpcc'], { cwd }));
  return trace;
}

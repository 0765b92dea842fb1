import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, extname, join, resolve } from 'node:path';
import { afterAll } from 'vitest';

export const root = resolve(import.meta.dirname, '../..');
export const MPIS = ['openmpi', 'mpich'];
/** One whose mpi4py is built for the Open MPI under test. */
export const python = process.env.COLLFIND_TEST_PYTHON ?? '/usr/bin/python3';

/** Tests may run as root, with more ranks than cores. collfind never sets these for a user's job. */
export const mpiEnv = {
  OMPI_ALLOW_RUN_AS_ROOT: '1',
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
  OMPI_MCA_rmaps_base_oversubscribe: '1',
  PRTE_MCA_rmaps_default_mapping_policy: ':oversubscribe',
  OMPI_MCA_mpi_yield_when_idle: '1',
  // Shared memory alone: probing for networks takes longer than most tests.
  OMPI_MCA_pml: 'ob1',
  OMPI_MCA_btl: 'self,vader',
  // So does probing for devices.
  HWLOC_PLUGINS_PATH: '/nonexistent',
  HWLOC_COMPONENTS: '-linuxio,-pci',
  OPENBLAS_NUM_THREADS: '1',
};

/** Whether it has the functions of MPI 4, if not their large counts. */
export function hasMpi4(mpi) {
  const [major] = execFileSync(`mpirun.${mpi}`, ['--version'], { encoding: 'utf8' }).match(/\d+(?=\.\d)/);
  return Number(major) >= { openmpi: 5, mpich: 4 }[mpi];
}

/** A directory that is removed when the test file ends. Call it at the top of the file. */
export function scratchDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'collfind-test-'));
  afterAll(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export function run(command, args, { env = {}, cwd = root } = {}) {
  return new Promise((done, fail) => {
    const child = spawn(command, args, {
      cwd,
      // Every start of Node.js would parse the extra certificates, which only npm needs.
      env: { ...process.env, ...(command !== 'npm' && { NODE_EXTRA_CA_CERTS: undefined }), ...mpiEnv, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        output[stream] += text;
      });
    }
    child.on('error', fail);
    child.on('close', (status, signal) => done({ ...output, status, signal }));
  });
}

export async function succeed(running) {
  const result = await running;
  if (result.status !== 0) throw new Error(`exit ${result.status ?? result.signal}\n${result.stdout}${result.stderr}`);
  return result;
}

export function collfind(args, options) {
  return run(process.execPath, [join(root, 'bin/run.js'), ...args], options);
}

const COMPILERS = { '.c': 'mpicc', '.cpp': 'mpicxx', '.f': 'mpifort', '.f90': 'mpifort' };

/** Compiles a program of fixtures/ into `directory`, and returns the binary's path. */
export async function compile(source, directory, { mpi = 'openmpi', flags = [], name } = {}) {
  const binary = join(directory, name ?? `${basename(source, extname(source))}-${mpi}`);
  const includes = [`-I${join(root, 'include')}`, `-I${join(root, 'fixtures')}`];
  const args = ['-g', '-O1', ...includes, '-o', binary, resolve(root, 'fixtures', source), ...flags, '-lm'];
  await succeed(run(`${COMPILERS[extname(source)]}.${mpi}`, args, { cwd: directory }));
  return binary;
}

export function launch(ranks, program, mpi = 'openmpi') {
  return [`mpirun.${mpi}`, '-n', String(ranks), ...program];
}

/** Records `program`, a binary and its arguments, into `trace`. */
export function record(trace, ranks, program, { mpi = 'openmpi', flags = [], ...options } = {}) {
  return collfind(['trace-record', '-o', trace, ...flags, '--', ...launch(ranks, program, mpi)], options);
}

export async function detect(trace, flags = []) {
  return JSON.parse((await succeed(collfind(['detect', trace, '--json', ...flags]))).stdout);
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Kind } from '../../schema/events.js';
import { openTrace } from '../../src/store/open.js';
import { collfind, compile, MPIS, mpiEnv, root, succeed } from '../support/mpi.js';

export const fixtures = join(root, 'fixtures/record');

export function freshDirectory(scratch, prefix = 'case-') {
  return mkdtempSync(join(scratch, prefix));
}

/** ending.c, by the name of its MPI. */
export async function compileEnding(scratch) {
  const programs = await Promise.all(MPIS.map((mpi) => compile('record/ending.c', scratch, { mpi })));
  return Object.fromEntries(MPIS.map((mpi, index) => [mpi, programs[index]]));
}

export function script(scratch, text) {
  const path = join(freshDirectory(scratch), 'job.sh');
  writeFileSync(path, `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  return path;
}

/** The trace of a command that must succeed, with its output. */
export async function recorded(scratch, command, options) {
  const trace = join(freshDirectory(scratch), 'run.db');
  const result = await succeed(collfind(['trace-record', '-o', trace, '--', ...command], options));
  return { ...readTrace(trace), ...result };
}

export function readTrace(path) {
  const trace = openTrace(path);
  try {
    const events = trace.load(0, trace.tables.ranks.length);
    const count = (kind) => events.kind.filter((each) => each === kind).length;
    return { ...trace.tables, events, sends: count(Kind.Send), receives: count(Kind.Receive) };
  } finally {
    trace.close();
  }
}

/** The frames of the trace's first send, innermost first. */
export function firstSendStack({ events, stacks, frames }) {
  return stacks[events.stack[events.kind.indexOf(Kind.Send)]].map((id) => frames[id]);
}

/** Starts collfind in a process group of its own, to be given input or signals. */
export function start(args) {
  const env = { ...process.env, ...mpiEnv };
  const child = spawn(process.execPath, [join(root, 'bin/run.js'), ...args], { env, detached: true });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].on('data', (text) => {
      output[stream] += text;
    });
  }
  return { child, output, ended: once(child, 'close').then(([status]) => ({ ...output, status })) };
}

/** The process ids that the ranks of ending.c print as they begin to hang. */
export function waitingRanks(stdout) {
  return [...stdout.matchAll(/waiting (\d+)/g)].map(([, pid]) => Number(pid));
}

export function isRunning(pid) {
  try {
    return !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

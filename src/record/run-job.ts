import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import type { Seconds } from '../../schema/units.js';
import { CollfindError } from '../errors.js';
import { systemCause } from '../system-cause.js';
import type { PreparedHook } from './hook.js';
import { isInForeground, JobProcesses } from './processes.js';

/** Not Node's own type, so that the library's types stand without @types/node. */
export type SignalName = `SIG${string}`;

export interface JobControl {
  /** Ends the job after this long. What it has done is still imported. */
  timeout?: Seconds;
  /** Ends the job in the same way. If its reason is the name of a signal, the job gets that one. */
  stop?: AbortSignal;
  /** Signals to pass on from this process to the command, which runs on. */
  relay?: SignalName[];
}

export interface JobEnd {
  /** As a shell would give it: 128 plus the number of a fatal signal, and 124 for a timeout. */
  status: number;
  /** Why collfind ended the job, if it did. */
  stoppedBy: 'timeout' | SignalName | null;
  /** When it did so, in milliseconds since 1970. */
  stoppedAt?: number;
  /** Whether the command left processes running, which were then ended. */
  leftProcesses: boolean;
}

const TIMEOUT_STATUS = 124;
/** Time for a launcher to end its ranks on other hosts, which nothing else can. */
const LAUNCHER_GRACE_MILLISECONDS = 5000;
const STRAGGLER_GRACE_MILLISECONDS = 300;
const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** Runs a job on this process's own streams, and returns once none of its processes is left. */
export async function runJob(hook: PreparedHook, control: JobControl): Promise<JobEnd> {
  const [program, ...args] = hook.command;
  const processes = new JobProcesses(`COLLFIND_SPOOL_DIR=${hook.spoolDirectory}`);
  const dismissWatchdog = processes.startWatchdog();
  try {
    const child = spawn(program, args, { stdio: 'inherit', env: { ...process.env, ...hook.environment } });
    const end = await supervise(child, processes, control);
    return { ...end, leftProcesses: await endStragglers(processes) };
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).syscall?.startsWith('spawn')) throw error;
    throw new CollfindError('NO_PROGRAM', `Cannot run ${program}: ${systemCause(error)}.`, [
      'Check that it runs without collfind. For a script, check its #! line.',
    ]);
  } finally {
    await dismissWatchdog();
  }
}

async function supervise(child: ChildProcess, processes: JobProcesses, { timeout, stop, relay = [] }: JobControl) {
  const timers: NodeJS.Timeout[] = [];
  let stoppedBy = null as 'timeout' | NodeJS.Signals | null;
  let stoppedAt: number | undefined;
  const end = (cause: 'timeout' | NodeJS.Signals) => {
    if (stoppedBy) return;
    stoppedBy = cause;
    stoppedAt = Date.now();
    // Descendants can be traced only while their parents live.
    processes.list();
    // A second SIGINT would make mpirun leave without ending its ranks.
    if (cause !== 'SIGINT' || !isInForeground()) child.kill(cause === 'timeout' ? 'SIGTERM' : cause);
    timers.push(setTimeout(() => processes.signal('SIGTERM'), LAUNCHER_GRACE_MILLISECONDS));
    timers.push(setTimeout(() => processes.signal('SIGKILL'), LAUNCHER_GRACE_MILLISECONDS + 2000));
  };
  const onStop = () => end(Object.hasOwn(constants.signals, stop?.reason) ? stop?.reason : 'SIGTERM');
  if (timeout) timers.push(setTimeout(end, Math.min(timeout * 1000, LONGEST_TIMER_MILLISECONDS), 'timeout'));
  const pass = (signal: NodeJS.Signals) => child.kill(signal);
  for (const name of relay) process.on(name, pass);
  stop?.addEventListener('abort', onStop);
  if (stop?.aborted) onStop();
  try {
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    if (stoppedBy === 'timeout') return { status: TIMEOUT_STATUS, stoppedBy, stoppedAt };
    return { status: stoppedBy || code === null ? signalStatus(stoppedBy ?? signal) : code, stoppedBy, stoppedAt };
  } finally {
    for (const name of relay) process.off(name, pass);
    stop?.removeEventListener('abort', onStop);
    for (const timer of timers) clearTimeout(timer);
  }
}

function signalStatus(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** A killed launcher, or a script, can leave ranks running. They would go on writing their spools. */
async function endStragglers(processes: JobProcesses): Promise<boolean> {
  if (await processes.waitForEnd(STRAGGLER_GRACE_MILLISECONDS)) return false;
  processes.signal('SIGTERM');
  if (!(await processes.waitForEnd(LAUNCHER_GRACE_MILLISECONDS))) {
    processes.signal('SIGKILL');
    await processes.waitForEnd(LAUNCHER_GRACE_MILLISECONDS);
  }
  return true;
}

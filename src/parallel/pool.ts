/** Idle worker threads. They do not keep the process alive. */
import { Worker } from 'node:worker_threads';
import { packagePath } from '../package-path.js';

/** Threads run bundled code, which loads sooner, even when this file is run from its source. */
export const REPLAY_MODULE = packagePath('dist/bundles/replay.cjs');

const idle = new Set<Worker>();

/** Lets threads load the replay while the caller is still loading its own modules. */
export function startWorkersEarly(count: number): void {
  while (idle.size < count) returnWorker(startWorker(REPLAY_MODULE));
}

export function takeWorker(preload: string): Worker {
  const [worker = startWorker(preload)] = idle;
  idle.delete(worker);
  worker.ref();
  return worker;
}

export function returnWorker(worker: Worker): void {
  worker.unref();
  idle.add(worker);
}

function startWorker(preload: string): Worker {
  // A thread that inherits --input-type refuses to run a file.
  const execArgv = process.execArgv.some((flag) => flag.startsWith('--input-type')) ? [] : undefined;
  const worker = new Worker(packagePath('dist/bundles/worker.cjs'), { execArgv, workerData: { preload } });
  const forget = () => idle.delete(worker);
  return worker.on('error', forget).on('exit', forget);
}

/**
 * Runs members of a team on worker threads. A member posts here the buffers that their board cannot take, and sleeps.
 * Once all have, this thread passes the buffers on and wakes them. Shared buffers are not copied, and this thread stays
 * free for progress and Ctrl-C.
 *
 *   member 0: [-, b, c] \               / [-, d, g]
 *   member 1: [d, -, f] -- this thread -- [b, -, h]      a member's own buffer never leaves it
 *   member 2: [g, h, -] /               \ [c, f, -]
 */
import { on, setMaxListeners } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { allocateBoard } from './board.js';
import { returnWorker, takeWorker } from './pool.js';
import { type Assignment, fromPlainError, OUT_OF_STEP, type Task, type WorkerMessage } from './task.js';

/** The members of a team that run in this process, and their way to the others. */
export interface Crew {
  first: number;
  count: number;
  teamSize: number;
  /** From each local member's outgoing buffers to each one's incoming buffers. */
  route(outgoing: Uint8Array[][]): Uint8Array[][] | Promise<Uint8Array[][]>;
}

export interface RunOptions {
  onProgress?(share: number): void;
  signal?: AbortSignal;
  /** Keeps the threads for the next task. Only for small tasks: an idle thread does not collect its garbage. */
  keepThreads?: boolean;
}

export function wholeTeam(size: number): Crew {
  const route = (outgoing: Uint8Array[][]) => outgoing.map((_, to) => outgoing.map((buffers) => buffers[to]));
  return { first: 0, count: size, teamSize: size, route };
}

/** Gives the result of the crew's first member, or the first error of any. */
export async function runOnThreads<Result>(task: Task, crew: Crew, options: RunOptions = {}): Promise<Result> {
  options.signal?.throwIfAborted();
  const workers: Worker[] = [];
  const failure = new AbortController();
  const onError = (error: unknown) => failure.abort(error);
  const onExit = () => onError(new Error('A worker thread ended before its work was done.'));
  const onAbort = () => onError(options.signal?.reason);
  options.signal?.addEventListener('abort', onAbort);
  try {
    while (workers.length < crew.count) workers.push(takeWorker(task.module).on('error', onError).on('exit', onExit));
    const result = await supervise(task, crew, workers, failure.signal, options.onProgress);
    for (const worker of workers) {
      worker.off('error', onError).off('exit', onExit);
      if (options.keepThreads) returnWorker(worker);
      else void worker.terminate();
    }
    return result as Result;
  } catch (error) {
    onError(error);
    await Promise.all(workers.map((worker) => worker.terminate()));
    throw failure.signal.reason;
  } finally {
    options.signal?.removeEventListener('abort', onAbort);
  }
}

async function supervise(
  task: Task,
  crew: Crew,
  workers: Worker[],
  signal: AbortSignal,
  onProgress: RunOptions['onProgress'],
): Promise<unknown> {
  const delivered = new Int32Array(new SharedArrayBuffer(4));
  const board = crew.count === crew.teamSize ? allocateBoard(crew.count) : undefined;
  const shares = workers.map(() => 0);
  const progressOf = (member: number) => (share: number) => {
    shares[member] = share;
    onProgress?.(shares.reduce((sum, each) => sum + each) / shares.length);
  };
  workers.forEach((worker, i) => {
    worker.postMessage({ task, index: crew.first + i, size: crew.teamSize, delivered, board } satisfies Assignment);
  });
  setMaxListeners(0, signal);

  for (;;) {
    const stops = await Promise.all(workers.map((worker, i) => nextStop(worker, signal, progressOf(i))));
    const outgoing = stops.flatMap((stop) => (stop.kind === 'exchange' ? [stop.outgoing] : []));
    if (stops[0].kind === 'done' && outgoing.length === 0) return stops[0].result;
    if (outgoing.length < workers.length) throw new Error(OUT_OF_STEP);
    const incoming = await crew.route(outgoing);
    for (const [i, worker] of workers.entries()) worker.postMessage(incoming[i]);
    Atomics.add(delivered, 0, 1);
    Atomics.notify(delivered, 0);
  }
}

/** Waits until a member wants to exchange, or is done. After either it says nothing until it is answered. */
async function nextStop(worker: Worker, signal: AbortSignal, onProgress: (share: number) => void) {
  for await (const [message] of on(worker, 'message', { signal }) as AsyncIterable<[WorkerMessage]>) {
    if (message.kind === 'failed') throw fromPlainError(message.error);
    if (message.kind !== 'progress') return message;
    onProgress(message.share);
  }
  throw signal.reason;
}

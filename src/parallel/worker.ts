/** A worker thread: it takes one assignment after another. Keep its imports few, as the replay waits for them. */
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import type { Team } from '../../replay/team.js';
import { type Assignment, buffersOf, toPlainError, type Work, type WorkerMessage } from './task.js';

const PROGRESS_STEP = 0.005;
const port = parentPort as MessagePort;

function tell(message: WorkerMessage, transfer?: ArrayBuffer[]): void {
  port.postMessage(message, transfer);
}

/**
 * Views that can each be moved to another thread. One is copied only where moving its memory would take that from
 * someone else: from another view, from Node's pool of Buffers, or from the holder of a shared empty array.
 */
function movable(views: Uint8Array[]): Uint8Array[] {
  const uses = new Map<ArrayBufferLike, number>();
  for (const { buffer } of views) uses.set(buffer, (uses.get(buffer) ?? 0) + 1);
  return views.map((view) => {
    const isOwn = view.length > 0 && uses.get(view.buffer) === 1 && !Buffer.isBuffer(view);
    return isOwn && view.byteOffset % 8 === 0 && view.buffer instanceof ArrayBuffer ? view : new Uint8Array(view);
  });
}

function teamOf({ index, size, delivered }: Assignment): Team {
  let exchanges = 0;
  return {
    index,
    size,
    exchange(views) {
      if (views.length !== size) throw new Error(`A team of ${size} cannot exchange ${views.length} buffers.`);
      const outgoing = movable(views);
      const [own] = outgoing.splice(index, 1, new Uint8Array());
      tell({ kind: 'exchange', outgoing }, buffersOf(outgoing));
      // A wake-up may be left over from the exchange before.
      while (Atomics.load(delivered, 0) === exchanges) Atomics.wait(delivered, 0, exchanges);
      exchanges++;
      const { message: incoming } = receiveMessageOnPort(port) as { message: Uint8Array[] };
      return incoming.with(index, own);
    },
  };
}

async function carryOut(assignment: Assignment): Promise<void> {
  let told = 0;
  const onProgress = (share: number) => {
    if (share < told + PROGRESS_STEP) return;
    told = share;
    tell({ kind: 'progress', share });
  };
  try {
    const work: Work<unknown, unknown> = (await import(assignment.task.module)).default;
    tell({ kind: 'done', result: work(assignment.task.input, teamOf(assignment), onProgress) });
  } catch (error) {
    tell({ kind: 'failed', error: toPlainError(error) });
  }
}

port.on('message', carryOut);
// A module that cannot be loaded fails again, and is reported, once it is assigned.
import(workerData.preload).catch(() => {});

/** A worker thread: it takes one assignment after another. Keep its imports few, as the replay waits for them. */
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import type { Team } from '../../replay/team.js';
import { loadBundle } from '../bundles.js';
import { Board } from './board.js';
import { type Assignment, toPlainError, type Work, type WorkerMessage } from './task.js';

const PROGRESS_STEP = 0.005;
const port = parentPort as MessagePort;

const loaded = new Map<string, { default: Work<unknown, unknown> }>();

async function workIn(module: string): Promise<Work<unknown, unknown>> {
  const exports = loaded.get(module) ?? (module.endsWith('.cjs') ? loadBundle(module) : await import(module));
  loaded.set(module, exports);
  return exports.default;
}

function tell(message: WorkerMessage): void {
  port.postMessage(message);
}

/**
 * Shared memory is handed over as it is, and anything else is copied. Nothing is ever transferred: once a thread has
 * detached one ArrayBuffer, V8 checks every access to every typed array, and the replay takes 1.7 times as long.
 */
function portable(view: Uint8Array): Uint8Array {
  if (view.buffer instanceof SharedArrayBuffer && view.byteOffset % 8 === 0) return view;
  return view.length === view.buffer.byteLength ? view : new Uint8Array(view);
}

function teamOf({ index, size, delivered }: Assignment, board: Board | undefined): Team {
  let exchanges = 0;
  const viaParent = (outgoing: Uint8Array[]) => {
    tell({ kind: 'exchange', outgoing });
    // A wake-up may be left over from the exchange before.
    while (Atomics.load(delivered, 0) === exchanges) Atomics.wait(delivered, 0, exchanges);
    exchanges++;
    return (receiveMessageOnPort(port) as { message: Uint8Array[] }).message;
  };
  return {
    index,
    size,
    sharesMemory: board !== undefined,
    exchange(views) {
      if (views.length !== size) throw new Error(`A team of ${size} cannot exchange ${views.length} buffers.`);
      const outgoing = views.map(portable);
      const [own] = outgoing.splice(index, 1, new Uint8Array());
      return (board?.exchange(outgoing) ?? viaParent(outgoing)).with(index, own);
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
    const work = await workIn(assignment.task.module);
    const board = assignment.board && new Board(assignment.board, assignment.index, assignment.size);
    tell({ kind: 'done', result: work(assignment.task.input, teamOf(assignment, board), onProgress) });
    board?.leave();
  } catch (error) {
    tell({ kind: 'failed', error: toPlainError(error) });
  }
}

port.on('message', carryOut);
// A module that cannot be loaded fails again, and is reported, once it is assigned.
workIn(workerData.preload).catch(() => {});

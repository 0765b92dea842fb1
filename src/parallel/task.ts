/** What a team runs, and what its threads say to the thread that started them. */
import type { Team } from '../../replay/team.js';
import { CollfindError } from '../errors.js';

/** Code cannot be sent to a thread, so a task names its module, by URL, or its bundle. The default export is the `Work`. */
export interface Task {
  module: string;
  input: unknown;
}

/** One member's part of a task. The input and the result must survive a structured clone. */
export type Work<Input, Result> = (input: Input, team: Team, onProgress: (share: number) => void) => Result;

export interface Assignment {
  task: Task;
  index: number;
  size: number;
  /** In shared memory: the number of exchanges whose incoming buffers have been posted. */
  delivered: Int32Array;
  /** The memory of a `Board`, if the whole team is in this process. */
  board?: SharedArrayBuffer;
}

export type WorkerMessage =
  | { kind: 'progress'; share: number }
  | { kind: 'exchange'; outgoing: Uint8Array[] }
  | { kind: 'done'; result: unknown }
  | { kind: 'failed'; error: PlainError };

/** An error as data, since neither a structured clone nor JSON keeps its class. */
export interface PlainError {
  message: string;
  stack?: string;
  /** Only a CollfindError has these. */
  advice?: { code: string; suggestions: string[] };
}

export function toPlainError(error: unknown): PlainError {
  if (!(error instanceof Error)) return { message: String(error) };
  // By name, since each bundle has its own copy of the class.
  const { name, code, suggestions } = error as CollfindError;
  const advice = name === 'CollfindError' ? { code, suggestions } : undefined;
  return { message: error.message, stack: error.stack, advice };
}

export function fromPlainError({ message, stack, advice }: PlainError): Error {
  const error = advice ? new CollfindError(advice.code, message, advice.suggestions) : new Error(message);
  return Object.assign(error, stack && { stack });
}

export const OUT_OF_STEP = 'A member of the team finished while others waited for its buffers.';

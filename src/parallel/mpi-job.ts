/**
 * This process's part in an MPI job. The processes meet in rounds. In each, every process announces what it came for
 * and how many bytes it has for each other, and then the bytes travel. A process that fails comes to the next round
 * with its error in place of data, so that all stop together, nobody waits for ever, and the error is printed once.
 *
 *   rank 0:  data  data  data    -> throws rank 1's error
 *   rank 1:  data  data  failed  -> null
 */
import { hostname } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { CollfindError } from '../errors.js';
import type { Bridge } from './bridge.js';
import { fromPlainError, OUT_OF_STEP, type PlainError, toPlainError } from './task.js';
import type { Crew } from './threads.js';

const Purpose = { Data: 0, Done: 1, Failed: 2, Exiting: 3 } as const;
type Purpose = (typeof Purpose)[keyof typeof Purpose];

/** From this size on, a buffer is shared with the worker thread and not copied. */
const LARGE_BYTES = 2 ** 16;

let joined: Promise<MpiJob> | undefined;

/**
 * Runs `work` on every process of the MPI job. If it fails on any, rank 0 throws that error, and the others get null.
 * MPI starts with the first call and ends with the process, so that one launch can analyse many traces.
 */
export async function inMpiJob<Result>(work: (job: MpiJob) => Promise<Result>): Promise<Result | null> {
  joined ??= import('./bridge.js').then(async ({ startBridge }) => {
    const { bridge, rank, size } = await startBridge();
    return new MpiJob(bridge, rank, size);
  });
  return (await joined).run(work);
}

export class MpiJob {
  private isRunning = false;
  /** The large buffers that were last sent. They take the next ones that come, as a garbage collection would come too late. */
  private spare: SharedArrayBuffer[] = [];
  /** What a round has made known to every process. */
  private failure: Error | undefined;
  /** There are no more rounds once a process has come to its last, or this one has had to drop out of one. */
  private standing: 'member' | 'ended' | 'stranded' = 'member';

  constructor(
    private readonly bridge: Bridge,
    readonly rank: number,
    readonly size: number,
  ) {
    process.once('exit', () => this.leave());
  }

  /** The team in which each process is one member. */
  crew(): Crew {
    const route = async ([outgoing]: Uint8Array[][]) => [await this.round(Purpose.Data, outgoing)];
    return { first: this.rank, count: 1, teamSize: this.size, route };
  }

  /** Every process's `value`, by rank. It travels as JSON. */
  async share<Value>(value: Value): Promise<Value[]> {
    return (await this.round(Purpose.Data, this.copiesOf(value))).map((bytes) => decode<Value>(bytes));
  }

  /** A call within another is part of the outer one. */
  async run<Result>(work: (job: MpiJob) => Promise<Result>): Promise<Result | null> {
    if (this.isRunning) return work(this);
    if (this.standing !== 'member') throw this.failure;
    this.isRunning = true;
    this.failure = undefined;
    try {
      const result = await work(this);
      await this.round(Purpose.Done, this.copiesOf(null));
      return result;
    } catch (error) {
      if (!this.failure) await this.round(Purpose.Failed, this.copiesOf(this.report(error))).catch(() => {});
      if (this.rank === 0 || this.standing !== 'member') throw this.failure ?? error;
      return null;
    } finally {
      this.isRunning = false;
    }
  }

  private async round(purpose: Purpose, outgoing: Uint8Array[]): Promise<Uint8Array[]> {
    const heard = this.announce(purpose, outgoing);
    while (!this.bridge.hear(heard)) await setImmediate();
    const purposes = outgoing.map((_, rank) => heard[2 * rank]);
    const exiting = purposes.indexOf(Purpose.Exiting);
    if (exiting >= 0) {
      this.standing = 'ended';
      this.fail(new CollfindError('JOB_ENDED', `Rank ${exiting} of the MPI job ended before the analysis did.`));
    }
    const incoming = this.allocate(outgoing.map((_, rank) => heard[2 * rank + 1]));
    this.bridge.transfer(outgoing, incoming);
    this.keepSpare(outgoing);
    const failed = purposes.indexOf(Purpose.Failed);
    if (failed >= 0) this.fail(fromPlainError(decode(incoming[failed])));
    if (purposes.some((other) => other !== purpose)) this.fail(new Error(OUT_OF_STEP));
    return incoming;
  }

  /** Starts a round. Returns room for what will be heard: each rank's purpose and byte count. */
  private announce(purpose: Purpose, outgoing: Uint8Array[]): Float64Array {
    this.bridge.announce(Float64Array.from(outgoing.flatMap(({ length }) => [purpose, length])));
    return new Float64Array(2 * this.size);
  }

  private allocate(lengths: number[]): Uint8Array[] {
    try {
      return lengths.map((length) => this.roomFor(length));
    } catch (error) {
      // The others are sending already, and come to no further round.
      this.standing = 'stranded';
      return this.fail(error as Error);
    }
  }

  private roomFor(length: number): Uint8Array {
    if (length < LARGE_BYTES) return new Uint8Array(length);
    const spare = this.spare.pop();
    const fits = spare && spare.byteLength >= length;
    return new Uint8Array(fits ? spare : new SharedArrayBuffer(Math.ceil(length * 1.05)), 0, length);
  }

  private keepSpare(sent: Uint8Array[]): void {
    const large = sent.flatMap(({ buffer, length }) =>
      length >= LARGE_BYTES && buffer instanceof SharedArrayBuffer ? [buffer] : [],
    );
    if (large.length > 0) this.spare = [...new Set(large)];
  }

  private fail(error: Error): never {
    this.failure = error;
    throw error;
  }

  private report(error: unknown): PlainError {
    const plain = toPlainError(error);
    return this.rank === 0 ? plain : { ...plain, message: `Rank ${this.rank}, on ${hostname()}: ${plain.message}` };
  }

  private copiesOf(value: unknown): Uint8Array[] {
    const text = JSON.stringify(value);
    return Array.from({ length: this.size }, () => new TextEncoder().encode(text));
  }

  private leave(): void {
    // A round may be under way. An exit without MPI_Finalize makes the launcher end the job.
    if (this.isRunning || this.standing === 'stranded') return;
    if (this.standing === 'member') {
      const heard = this.announce(Purpose.Exiting, this.copiesOf(null));
      while (!this.bridge.hear(heard));
    }
    this.bridge.finish();
  }
}

function decode<Value>(bytes: Uint8Array): Value {
  return JSON.parse(new TextDecoder().decode(bytes));
}

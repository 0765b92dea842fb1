import { setImmediate } from 'node:timers/promises';
import type { RankInfo, TraceTables } from '../../../schema/tables.js';
import type { TraceWriter } from '../../store/trace.js';
import { resolveStacks } from '../../symbols/stacks.js';
import { State } from '../spool/format.js';
import type { Job } from '../spool/jobs.js';
import { RecordReader } from '../spool/records.js';
import { clocksOf } from './clock.js';
import { JobDefinitions, SpoolDefinitions } from './definitions.js';
import { describeGaps } from './gaps.js';
import { allocateWindow, RankImporter } from './rank.js';

export interface ImportControl {
  /** `share` runs from 0 to 1. */
  onProgress?: (share: number, activity: string) => void;
  signal?: AbortSignal;
}

const NO_SPOOL: RankInfo = { host: '', events: 0, finalized: false, waiting: null };

/** Streams a job's events into a trace, rank after rank, and returns the tables that go with them. */
export async function importJob(job: Job, writer: TraceWriter, control: ImportControl): Promise<TraceTables> {
  const spools = [...job.spools.values()].sort((a, b) => a.rank - b.rank);
  const definitions = new JobDefinitions(job.worldSize);
  const reader = new RecordReader();
  const window = allocateWindow();
  const ranks = new Array<RankInfo>(job.worldSize).fill(NO_SPOOL);
  let bytesRead = 0;
  let end = 0;
  for (const [spool, clock] of clocksOf(spools, job.started)) {
    const importer = new RankImporter(spool.rank, new SpoolDefinitions(definitions), clock, window, writer);
    for (const bytes of reader.read(spool, importer)) {
      bytesRead += bytes;
      control.onProgress?.(bytesRead / job.bytes, 'Importing');
      // Lets Ctrl-C be heard.
      await setImmediate();
      control.signal?.throwIfAborted();
    }
    importer.finish();
    const finalized = spool.state === State.Finalized;
    const waiting = finalized || spool.stopErrno ? null : importer.blockedCall(spool);
    ranks[spool.rank] = { host: spool.host, events: importer.events, finalized, waiting };
    end = Math.max(end, clock.end, importer.lastTime, waiting?.since ?? 0);
  }

  control.onProgress?.(1, 'Resolving call stacks');
  const symbols = await resolveStacks(definitions.stacks.items, definitions.modules.items, control.signal);
  control.signal?.throwIfAborted();
  const gaps = describeGaps(job);
  return {
    run: {
      command: [],
      mpiLibrary: spools[0].mpiLibrary,
      seconds: end / 1e9,
      complete: gaps.length === 0,
      hasSamples: spools.some((spool) => spool.hasSamples),
      warnings: [...gaps, ...definitions.warnings, ...symbols.warnings],
    },
    ranks,
    communicators: definitions.communicators.table,
    stacks: symbols.stacks,
    frames: symbols.frames,
    types: definitions.types.items,
    calls: definitions.calls.items,
  };
}

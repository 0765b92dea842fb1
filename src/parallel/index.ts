import type { Findings } from '../../replay/findings.js';
import { replay } from '../../replay/index.js';
import { soloTeam } from '../../replay/team.js';
import { openTrace } from '../store/open.js';

export interface ReplayOptions {
  /** Worker threads. The default suits the machine and the trace. */
  jobs?: number;
  /** Share the work with the other processes of the MPI job that started this one. */
  distributed?: boolean;
  onProgress?(share: number): void;
  signal?: AbortSignal;
}

/** Replays a trace file. In a distributed run, only rank 0 gets the findings. */
export async function findCollectives(path: string, options: ReplayOptions = {}): Promise<Findings | null> {
  const trace = openTrace(path);
  try {
    const load = (first: number, end: number) => trace.load(first, end);
    return replay({ tables: trace.tables, load, onProgress: options.onProgress }, soloTeam);
  } finally {
    trace.close();
  }
}

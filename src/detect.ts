import type { Finding, Findings } from '../replay/findings.js';
import type { CollectiveName, Evidence } from '../schema/collectives.js';
import type { Report } from '../schema/report.js';
import type { TraceTables } from '../schema/tables.js';
import { CollfindError } from './errors.js';

export interface DetectOptions {
  /** Worker threads for the replay. */
  jobs?: number;
  /** A machine file, as `calibrate` writes it. Without one, savings are for the default network. */
  machine?: string;
  /** Projects each saving to a job of this many ranks, and ranks by the projection. */
  atRanks?: number;
  /** Keeps only these collectives. `MPI_Gather` also keeps `MPI_Gatherv`, and so on. */
  collectives?: CollectiveName[];
  /** Keeps only the candidates of this grade. */
  evidence?: Evidence;
  /** Called now and then with the share of the work that is done, from 0 to 1. */
  onProgress?(share: number): void;
  signal?: AbortSignal;
}

/** A report, and what it was made from. */
export interface Analysis {
  report: Report;
  tables: TraceTables;
  findings: Findings;
  /** The finding behind each candidate, by the candidate's id. */
  findingOf: Map<string, Finding>;
}

export async function analyze(_path: string, _options: DetectOptions = {}): Promise<Analysis> {
  throw new CollfindError('NOT_WRITTEN', 'The analysis is not written yet.');
}

/** Finds the hand-written collectives in a trace, and ranks them by what replacing them saves. */
export async function detect(path: string, options: DetectOptions = {}): Promise<Report> {
  return (await analyze(path, options)).report;
}

import type { Finding, Findings } from '../replay/findings.js';
import type { CollectiveName, Evidence } from '../schema/collectives.js';
import type { Report } from '../schema/report.js';
import type { TraceTables } from '../schema/tables.js';
import { readMachine } from './advise/machine/file.js';
import { DEFAULT_MACHINE } from './advise/machine/machine.js';
import { advise } from './advise/report.js';
import { Sources } from './advise/source.js';
import { CollfindError } from './errors.js';
import { findCollectives, inMpiJob } from './parallel/index.js';
import { readTables } from './store/open.js';

export interface DetectOptions {
  /** Worker threads for the replay. */
  jobs?: number;
  /** A machine file, as `calibrate` writes it. Without one, savings are for the default network. */
  machine?: string;
  /** Projects each saving to a job of this many ranks, and sorts by the projection. */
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

/** Finds the hand-written collectives in a trace, and ranks them by what replacing them saves. */
export async function detect(path: string, options: DetectOptions = {}): Promise<Report> {
  return (await analyze(path, options)).report;
}

/** As `detect`, for callers that go on to draw the recorded instances. */
export async function analyze(path: string, options: DetectOptions = {}): Promise<Analysis> {
  // Only a distributed replay leaves some of its processes without findings.
  return (await analyzeOnAll(path, options, false)) as Analysis;
}

/** As `detect`, but every process of an MPI job calls it and shares the work. Ranks other than 0 get null. */
export async function detectDistributed(path: string, options: DetectOptions = {}): Promise<Report | null> {
  return inMpiJob(async () => (await analyzeOnAll(path, options, true))?.report ?? null);
}

async function analyzeOnAll(path: string, options: DetectOptions, distributed: boolean): Promise<Analysis | null> {
  const { jobs, onProgress, signal, atRanks, collectives, evidence, machine: machineFile } = options;
  // What can be refused is refused before the replay, which may take long.
  const machine = machineFile === undefined ? DEFAULT_MACHINE : readMachine(machineFile);
  const tables = readTables(path);
  if (atRanks !== undefined) checkProjection(atRanks, tables.ranks.length, path);

  const findings = await findCollectives(path, { jobs, distributed, tables, onProgress, signal });
  if (!findings) return null;
  const sources = new Sources(path);
  const advice = advise({ tables, findings, sources, machine, machineFile, atRanks, collectives, evidence });
  return { ...advice, tables, findings };
}

function checkProjection(atRanks: number, ranks: number, path: string): void {
  if (Number.isInteger(atRanks) && atRanks >= ranks && atRanks < 2 ** 31) return;
  throw new CollfindError('BAD_FLAG', `--at-ranks ${atRanks} cannot be projected to: ${path} has ${ranks} ranks.`, [
    `Give a whole number from ${ranks} to ${2 ** 31 - 1}.`,
  ]);
}

import { basename } from 'node:path';
import type { CheckReport } from '../../schema/check.js';
import { isNeighborCollective } from '../../schema/collectives.js';
import type { Candidate } from '../../schema/report.js';
import { totalSaving } from '../advise/total.js';
import type { Analysis } from '../detect.js';
import { shellQuote } from '../record/tools.js';
import { Budget, clip } from './budget.js';
import type { PageData } from './data.js';
import { clippedSites, entriesOf } from './entries.js';
import { pageCheckOf } from './problems.js';
import { matrixOf, trafficSharesOf } from './traffic.js';

/** Bytes for each list. With the matrix (300 kB at most) and the script, a page stays under 5 MB. */
const ROOM = {
  collectives: 3_000_000,
  neighbors: 800_000,
  hints: 200_000,
  problems: 200_000,
  waiting: 50_000,
  warnings: 50_000,
};

function projectedSavingOf(candidates: Candidate[]): PageData['projectedSaving'] {
  const points = candidates.flatMap(({ projection }) => projection ?? []);
  const seconds = points.reduce((sum, point) => sum + point.savingSeconds, 0);
  return points.length > 0 ? { ranks: points[0].ranks, seconds } : null;
}

export function pageDataOf(
  tracePath: string,
  analysis: Analysis,
  check: CheckReport | null,
  warnings: string[],
): PageData {
  const { report, findings, findingOf, tables } = analysis;
  const { command, ...trace } = report.trace;
  const classic = report.candidates.filter((candidate) => !isNeighborCollective(candidate.collective));
  const neighbors = report.candidates.filter((candidate) => isNeighborCollective(candidate.collective));
  const traceName = basename(tracePath);
  const machine = report.network.file === null ? '' : ` --machine ${shellQuote(report.network.file)}`;
  return {
    traceName,
    commands: {
      detect: `collfind detect ${shellQuote(traceName)}${machine}`,
      check: `collfind check ${shellQuote(traceName)}`,
    },
    trace,
    command: clip(command.map(shellQuote).join(' '), 1000),
    mpiLibrary: clip(tables.run.mpiLibrary.split('\n')[0], 200),
    network: report.network,
    hidden: report.hidden,
    collectives: entriesOf(classic, findingOf, ROOM.collectives),
    neighbors: entriesOf(neighbors, findingOf, ROOM.neighbors),
    totalSaving: totalSaving({ ...report, candidates: classic }),
    projectedSaving: projectedSavingOf(classic),
    hints: new Budget(ROOM.hints).list(report.hints, (hint) => ({ ...hint, sites: clippedSites(hint.sites) })),
    warnings: new Budget(ROOM.warnings).list(warnings, (warning) => clip(warning, 2000)),
    check: check && pageCheckOf(check, ROOM),
    traffic: trafficSharesOf(findings),
    matrix: matrixOf(findings.traffic),
  };
}

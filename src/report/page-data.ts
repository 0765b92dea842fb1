import { basename } from 'node:path';
import { isNeighborCollective } from '../../schema/collectives.js';
import type { Analysis } from '../detect.js';
import { Budget, clip } from './budget.js';
import type { PageData, PageProblem } from './data.js';
import { clippedSites, entriesOf } from './entries.js';
import { matrixOf, trafficSharesOf } from './traffic.js';

/** Bytes for each list. With the matrix (300 kB at most) and the script, a page stays under 5 MB. */
const ROOM = { collectives: 3_000_000, neighbors: 800_000, hints: 200_000, problems: 250_000, warnings: 50_000 };

export function pageDataOf(tracePath: string, analysis: Analysis, problems: PageProblem[]): PageData {
  const { report, findings, findingOf, tables } = analysis;
  const { command, ...trace } = report.trace;
  const classic = report.candidates.filter((candidate) => !isNeighborCollective(candidate.collective));
  const neighbors = report.candidates.filter((candidate) => isNeighborCollective(candidate.collective));
  return {
    traceName: basename(tracePath),
    trace,
    command: clip(command.join(' '), 1000),
    mpiLibrary: clip(tables.run.mpiLibrary.split('\n')[0], 200),
    network: report.network,
    hidden: report.hidden,
    collectives: entriesOf(classic, findingOf, ROOM.collectives),
    neighbors: entriesOf(neighbors, findingOf, ROOM.neighbors),
    totalSaving: {
      seconds: classic.reduce((sum, candidate) => sum + candidate.estimatedSavingSeconds, 0),
      share: classic.reduce((sum, candidate) => sum + candidate.estimatedSavingShare, 0),
    },
    hints: new Budget(ROOM.hints).list(report.hints, (hint) => ({ ...hint, sites: clippedSites(hint.sites) })),
    warnings: new Budget(ROOM.warnings).list(report.warnings, (warning) => clip(warning, 2000)),
    problems: new Budget(ROOM.problems).list(problems, (problem) => problem),
    traffic: trafficSharesOf(findings),
    matrix: matrixOf(findings.traffic),
  };
}

import type { Finding, Findings, TrafficMatrix } from '../../replay/findings.js';
import { isNeighborCollective } from '../../schema/collectives.js';
import type { Matrix, TrafficShare } from './data.js';

/** Finer cells would be too small to see. */
const MAX_SIDE = 128;

export function matrixOf({ side, ranksPerCell, bytes }: TrafficMatrix): Matrix {
  const merged = Math.max(1, Math.ceil(side / MAX_SIDE));
  const mergedSide = Math.ceil(side / merged);
  const cells = new Array<number>(mergedSide * mergedSide).fill(0);
  for (let from = 0; from < side; from++) {
    for (let to = 0; to < side; to++) {
      cells[Math.floor(from / merged) * mergedSide + Math.floor(to / merged)] += bytes[from * side + to];
    }
  }
  return { side: mergedSide, ranksPerCell: ranksPerCell * merged, bytes: cells };
}

function kindOf(finding: Finding): TrafficShare['kind'] {
  return isNeighborCollective(finding.collective) ? 'neighbor' : finding.evidence;
}

/** Divides all matched messages by what explains them, whatever the filters hide. */
export function trafficSharesOf({ findings, totals }: Findings): TrafficShare[] {
  const other: TrafficShare = { kind: 'other', messages: totals.messages, bytes: totals.bytes };
  const explained = (['proven', 'likely', 'neighbor'] as const).map((kind) => {
    const own = findings.filter((finding) => kindOf(finding) === kind);
    const messages = own.reduce((sum, finding) => sum + finding.messages, 0);
    const bytes = own.reduce((sum, finding) => sum + finding.bytes, 0);
    other.messages -= messages;
    other.bytes -= bytes;
    return { kind, messages, bytes };
  });
  return [...explained, other];
}

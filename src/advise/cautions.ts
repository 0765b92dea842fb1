import type { Finding, Pieces } from '../../replay/findings.js';
import { isNeighborCollective } from '../../schema/collectives.js';
import { formatBytes, formatCount, plural } from '../text.js';

const FLOATING_POINT = /FLOAT|DOUBLE|REAL|COMPLEX/;

export function isReduction({ collective }: Finding): boolean {
  return /[Rr]educe|[Ss]can/.test(collective);
}

/** What else changes for the program when the collective takes over. */
export function cautionsOf(finding: Finding): string[] {
  return [memory(finding), rounding(finding), repetition(finding)].filter((caution) => caution !== null);
}

function memory(finding: Finding): string | null {
  if (!finding.reusesBuffers || finding.collective === 'MPI_Barrier') return null;
  const needs = finding.specimens.map(({ payload }) => {
    // Without a v, the buffer also has room for the piece that never travels.
    const unseen = finding.collective.endsWith('v') ? 0 : payload.bytes;
    const size = (pieces: Pieces | null) =>
      pieces && !pieces.offsets ? pieces.bytes.reduce((sum: number, bytes) => sum + (bytes ?? unseen), 0) : 0;
    return { all: size(payload.send) + size(payload.receive), one: payload.bytes };
  });
  const { all, one } = needs.reduce((largest, need) => (need.all > largest.all ? need : largest));
  // A reduction keeps no pieces, however they were received.
  if (all <= one && isReduction(finding)) return null;
  const holder = finding.specimens[0].root >= 0 ? 'the root' : 'each rank';
  const figures = all > one ? `: ${formatBytes(all)} on ${holder}, where one piece is ${formatBytes(one)}` : '';
  const growth = isNeighborCollective(finding.collective) ? '' : ' That grows with the number of ranks.';
  return (
    `More memory: the original reuses a buffer, but ${finding.collective} needs room for every piece at once` +
    `${figures}.${growth}`
  );
}

function rounding(finding: Finding): string | null {
  const { op, specimens } = finding;
  if (!isReduction(finding) || (op !== null && op !== 'MPI_SUM' && op !== 'MPI_PROD')) return null;
  if (!specimens.some(({ payload }) => FLOATING_POINT.test(payload.element ?? ''))) return null;
  const operation = op === 'MPI_PROD' ? 'product' : 'sum';
  const premise = op === null ? 'if this is a floating-point sum' : `this is a floating-point ${operation}`;
  return `Rounding: ${premise}, ${op === null ? '' : 'and '}MPI may combine its terms in another order, so the last digits may change.`;
}

function repetition({ redundantInstances, instances }: Finding): string | null {
  if (redundantInstances === 0) return null;
  return (
    `Repeated data: ${formatCount(redundantInstances)} of ${plural(instances, 'instance')} sent a value that the ` +
    'group already held. Leaving those out saves more than replacing them.'
  );
}

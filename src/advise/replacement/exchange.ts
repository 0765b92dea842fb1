/** Alltoalls and neighbour exchanges. Their arrays differ from rank to rank, so one rank's are shown, not declared. */
import type { Pieces } from '../../../replay/findings.js';
import { layoutKey } from './derived.js';
import { type Draft, layoutAt, NAMES, type Side, V_FOR_SPACING, withV } from './draft.js';
import { layoutOf } from './pieces.js';
import { type DerivedType, listed } from './plan.js';

const SIDES = ['send', 'receive'] as const;
const MAX_TYPES = 8;

export function exchange(draft: Draft): void {
  const { plan, specimen } = draft;
  const { viewpoint, send, receive } = specimen.payload;
  const values = withTypeForEachPiece(draft) ?? withOneType(draft);
  if (plan.graph) {
    const [sources, destinations] = [receive?.peers ?? [], send?.peers ?? []];
    values.unshift(
      `indegree = ${sources.length}`,
      `sources = ${listed(sources)}`,
      `outdegree = ${destinations.length}`,
      `destinations = ${listed(destinations)}`,
    );
  }
  const isIrregular = plan.call.buffers[0].displacements !== undefined;
  if (isIrregular && !plan.bufferNotes.some((note) => note.includes('lowest piece'))) {
    plan.bufferNotes.push('sendbuf and recvbuf each point at their lowest piece.');
  }
  if (!plan.graph) plan.bufferNotes.push('If the pieces are swapped within one array, pass MPI_IN_PLACE for sendbuf.');
  if (values.length === 0) return;
  const notes = plan.graph ? plan.notes : plan.bufferNotes;
  notes.push(`Each rank sets its own arguments. Those of rank ${viewpoint} were:`, ...values.map((v) => `  ${v}`));
}

function withOneType(draft: Draft): string[] {
  const { plan, finding } = draft;
  const sides = SIDES.map((side) => ({ ...NAMES[side], layout: layoutAt(draft, side) }));
  const irregular = finding.collective.endsWith('v') || sides.some(({ layout }) => !layout.regular);
  plan.call.name = withV(finding.collective, irregular);
  plan.call.buffers = sides.map(
    ({
      buffer: name,
      counts,
      displacements,
      layout: {
        type,
        counts: [count = 0],
      },
    }) => (irregular ? { name, count: counts, displacements, type } : { name, count, type }),
  );
  if (!irregular) return [];
  if (plan.call.name !== finding.collective) plan.bufferNotes.push(V_FOR_SPACING);
  return sides.flatMap(({ counts, displacements, layout }) => [
    `${counts} = ${listed(layout.counts)}`,
    `${displacements} = ${listed(layout.displacements)}`,
  ]);
}

/** The w form, where pieces stay in place but are laid out differently, as the rows and columns of a halo are. */
function withTypeForEachPiece(draft: Draft): string[] | null {
  const { plan, finding, specimen, tables, element } = draft;
  const { send, receive } = specimen.payload;
  if (!send?.offsets || !receive?.offsets) return null;
  const defeatsOneType = (pieces: Pieces) =>
    pieces.stridedTypes.some((id) => id >= 0) && layoutOf(pieces, '', element, 0, tables.types).repacked;
  if (!defeatsOneType(send) && !defeatsOneType(receive)) return null;

  const byLayout = new Map<string, DerivedType>();
  const byId = new Map<number, DerivedType>();
  for (const id of new Set([...send.stridedTypes, ...receive.stridedTypes].filter((type) => type >= 0))) {
    const recorded = tables.types[id];
    const key = layoutKey(recorded);
    if (key === null) return null;
    const type = byLayout.get(key) ?? { name: `piece_type${byLayout.size + 1}`, recorded };
    byId.set(id, type);
    if (byLayout.set(key, type).size > MAX_TYPES) return null;
  }

  plan.types.push(...byLayout.values());
  plan.call.name = finding.collective.replace(/v?$/, 'w');
  plan.bufferNotes.push(
    `The pieces differ in type, which ${finding.collective} cannot say. In the w form, displacements are in bytes` +
      `${plan.graph ? ', and as wide as an address' : ''}.`,
  );
  plan.call.buffers = SIDES.map((side) => {
    const { buffer, counts, displacements, types } = NAMES[side];
    return { name: buffer, count: counts, displacements, type: types };
  });
  const values = (side: Side, { bytes, offsets, stridedTypes }: Pieces) => {
    const types = stridedTypes.map((id) => byId.get(id));
    const counts = bytes.map((size, piece) => Math.ceil((size ?? 0) / (types[piece]?.recorded.size ?? element.size)));
    return [
      `${NAMES[side].counts} = ${listed(counts)}`,
      `${NAMES[side].displacements} = ${listed(offsets ?? [])}`,
      `${NAMES[side].types} = ${listed(types.map((type) => type?.name ?? element.name))}`,
    ];
  };
  return [...values('send', send), ...values('receive', receive)];
}

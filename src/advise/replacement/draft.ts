import type { Finding, Pieces, Specimen } from '../../../replay/findings.js';
import { allEqual, greatest, sum } from '../../../replay/util/lists.js';
import type { TraceTables } from '../../../schema/tables.js';
import { type Element, type Layout, layoutOf } from './pieces.js';
import type { Plan } from './plan.js';

/** A plan in the making, and what it is made from. */
export interface Draft {
  plan: Plan;
  finding: Finding;
  specimen: Specimen;
  tables: TraceTables;
  element: Element;
}

export type Side = 'send' | 'receive';

export const NAMES = {
  send: { buffer: 'sendbuf', counts: 'sendcounts', displacements: 'sdispls', type: 'send_type', types: 'sendtypes' },
  receive: { buffer: 'recvbuf', counts: 'recvcounts', displacements: 'rdispls', type: 'recv_type', types: 'recvtypes' },
};

export const V_FOR_SPACING = 'The pieces are equal but do not follow one another, so this takes the v form.';

const FAR_APART =
  'The pieces lie far apart. If they are separate allocations, these displacements hold for one run only: use one array.';
const SPARSE = 8;

/** Lays out one side's pieces, and adds the type and the notes that they need to the plan. */
export function layoutAt(draft: Draft, side: Side): Layout {
  const { plan, finding, specimen, tables, element } = draft;
  const { members, payload } = specimen;
  // In an allgatherv every piece travels, and one goes unseen only in a call whose pieces happen to be equal.
  const unseenBytes = /(Scatter|Gather|toall)v$/.test(finding.collective) ? 0 : payload.bytes;
  const pieces: Pieces = payload[side] ?? {
    peers: members.map((_, member) => member),
    bytes: members.map(() => payload.bytes),
    offsets: null,
    stridedTypes: members.map(() => -1),
  };
  const layout = layoutOf(pieces, NAMES[side].type, element, unseenBytes, tables.types);
  if (layout.derived) plan.types.push(layout.derived);
  if (layout.repacked) {
    const { buffer } = NAMES[side];
    plan.bufferNotes.push(
      side === 'send'
        ? `Copy the pieces into ${buffer} first, one after another.`
        : `The pieces arrive in ${buffer}, one after another: copy them out from there.`,
    );
  }
  if (liesFarApart(layout)) addBufferNote(plan, FAR_APART);
  if (unseenBytes === 0 && pieces.bytes.includes(null)) {
    const origin = layout.repacked ? '' : ' Displacements count from the lowest piece that does travel.';
    addBufferNote(
      plan,
      `A rank's own piece never travels, so its count is 0 here: keep the code that copies it.${origin}`,
    );
  }
  return layout;
}

/** Uneven pieces that fill little of the memory between them, as separate vectors do. */
function liesFarApart({ counts, displacements, derived }: Layout): boolean {
  const end = greatest([...counts.keys()], (piece) => displacements[piece] + counts[piece]);
  return !derived && !allEqual(counts, (count) => count) && end > SPARSE * sum(counts, (count) => count);
}

function addBufferNote(plan: Plan, note: string): void {
  if (!plan.bufferNotes.some((known) => known.startsWith(note) || note.startsWith(known))) plan.bufferNotes.push(note);
}

export function withV(name: string, irregular: boolean): string {
  return name.replace(/v?$/, irregular ? 'v' : '');
}

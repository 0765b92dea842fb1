/** Chooses the arguments of each collective, from the most typical recorded instance. */
import type { Finding } from '../../../replay/findings.js';
import { isPair } from '../../../replay/scene/samples.js';
import { isNeighborCollective } from '../../../schema/collectives.js';
import { Flag } from '../../../schema/events.js';
import type { TraceTables } from '../../../schema/tables.js';
import { formatBytes } from '../../text.js';
import { isReduction } from '../cautions.js';
import { layoutKey } from './derived.js';
import { type Draft, layoutAt, NAMES, type Side, V_FOR_SPACING, withV } from './draft.js';
import { exchange } from './exchange.js';
import { planGroup } from './group.js';
import { elementOf } from './pieces.js';
import { addArray, type BufferArgument, type Plan } from './plan.js';

export function planReplacement(finding: Finding, tables: TraceTables): Plan {
  const { collective } = finding;
  const [specimen] = finding.specimens;
  const { root, ...group } = planGroup(finding, specimen, tables);
  const call = { name: collective, buffers: [], op: null, root };
  const plan: Plan = {
    ...group,
    bufferNotes: [],
    graph: isNeighborCollective(collective),
    types: [],
    call,
    rootCall: null,
  };
  if (collective === 'MPI_Barrier') return plan;

  const draft = { plan, finding, specimen, tables, element: elementOf(specimen.payload) };
  noteSizes(draft);
  if (collective === 'MPI_Bcast') broadcast(draft);
  else if (isReduction(finding)) reduction(draft);
  else if (/toall/.test(collective)) exchange(draft);
  else scatterOrGather(draft, /Scatter/.test(collective) ? 'send' : 'receive');
  return plan;
}

function noteSizes({ plan, finding, specimen, element }: Draft): void {
  const sizes = finding.specimens.map(({ payload }) => payload.bytes);
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  if (least !== most) {
    const measured = finding.collective.endsWith('v') ? 'largest piece' : 'size';
    plan.bufferNotes.push(
      `The ${measured} changes between calls, from about ${formatBytes(least)} to ${formatBytes(most)}: these ` +
        'counts are those of a typical call. Every rank must know them beforehand.',
    );
  }
  if (most / element.size >= 2 ** 31) {
    plan.bufferNotes.push('The count exceeds an int: use the _c form of MPI 4, or a contiguous type of many elements.');
  }
  if (specimen.payload.element === null) {
    plan.bufferNotes.push('The data is of mixed types, and counted here in bytes. Your own datatype serves as well.');
  }
}

function flatBuffer({ element }: Draft, name: string, bytes: number): BufferArgument {
  return { name, count: Math.ceil(bytes / element.size), type: element.name };
}

/** Whether some message is strided at an end that the payload does not describe. */
function stridedElsewhere({ specimen: { messages, payload } }: Draft, side: Side): boolean {
  const owners = side === 'send' ? messages.from : messages.to;
  return messages[side].flags.some(
    (flags, i) => !(flags & Flag.Contiguous) && messages.bytes[i] > 0 && owners[i] !== payload.viewpoint,
  );
}

function broadcast(draft: Draft): void {
  const { plan, specimen, tables } = draft;
  const { bytes, send } = specimen.payload;
  const recorded = tables.types[send?.stridedTypes[0] ?? -1];
  plan.call.buffers = [flatBuffer(draft, 'buffer', bytes)];
  if (!recorded || bytes % recorded.size !== 0 || layoutKey(recorded) === null) {
    if (recorded || stridedElsewhere(draft, 'receive')) {
      plan.bufferNotes.push('Where buffer is strided, pass its own type and count.');
    }
    return;
  }
  plan.types.push({ name: 'buffer_type', recorded });
  const strided = { ...plan.call, buffers: [{ name: 'buffer', count: bytes / recorded.size, type: 'buffer_type' }] };
  if (stridedElsewhere(draft, 'receive')) plan.call = strided;
  else plan.rootCall = strided;
}

function reduction(draft: Draft): void {
  const { plan, finding, specimen, element } = draft;
  const { bytes, send } = specimen.payload;
  plan.call.op = finding.op ?? 'op';
  const usual = isPair(element.name) ? 'MPI_MAXLOC, MPI_MINLOC' : 'MPI_SUM, MPI_MAX';
  if (!finding.op) plan.notes.push(`The trace does not show the operator: set op to ${usual} or your own.`);
  if (/BYTE|PACKED/.test(element.name))
    plan.bufferNotes.push('The data travelled as bytes: pass its real type and count.');
  const where = specimen.root >= 0 ? ' on the root' : '';
  plan.bufferNotes.push(`If the result overwrites the operand, pass MPI_IN_PLACE for sendbuf${where}.`);
  if (finding.collective === 'MPI_Exscan') plan.bufferNotes.push('recvbuf is undefined on rank 0.');
  let { count } = flatBuffer(draft, '', bytes);
  if (finding.collective === 'MPI_Reduce_scatter') {
    const even = bytes / specimen.members.length;
    const counts = (send?.bytes ?? [even]).map((piece) => Math.ceil((piece ?? even) / element.size));
    if (counts.every((piece) => piece === counts[0])) {
      plan.call.name = 'MPI_Reduce_scatter_block';
      count = counts[0];
    } else {
      count = addArray(plan, 'recvcounts', counts);
    }
  }
  plan.call.buffers = ['sendbuf', 'recvbuf'].map((name) => ({ name, count, type: element.name }));
}

/** Also an allgather. `side` is that of the buffer with every member's piece. */
function scatterOrGather(draft: Draft, side: Side): void {
  const { plan, finding, specimen, element } = draft;
  const otherSide = side === 'send' ? 'receive' : 'send';
  const layout = layoutAt(draft, side);
  const whole: BufferArgument = { name: NAMES[side].buffer, count: layout.counts[0], type: layout.type };
  const own = flatBuffer(draft, NAMES[otherSide].buffer, specimen.payload.bytes);
  const irregular = finding.collective.endsWith('v') || !layout.regular;
  plan.call.name = withV(finding.collective, irregular);
  if (plan.call.name !== finding.collective) plan.bufferNotes.push(V_FOR_SPACING);
  if (irregular) {
    whole.count = addArray(plan, 'counts', layout.counts);
    whole.displacements = addArray(plan, 'displs', layout.displacements);
    const perCopy = (layout.derived?.recorded.size ?? element.size) / element.size;
    const lengths = layout.counts.map((count) => count * perCopy);
    own.count = { ownEntryOf: perCopy === 1 ? 'counts' : addArray(plan, 'lengths', lengths) };
  }
  if (stridedElsewhere(draft, otherSide))
    plan.bufferNotes.push(`Where ${own.name} is strided, pass its own type and count.`);
  if (specimen.root < 0) {
    plan.bufferNotes.push("If each rank's piece is already in its place in recvbuf, pass MPI_IN_PLACE for sendbuf.");
  } else if (layout.counts[specimen.root] > 0) {
    const without = irregular
      ? ''
      : ` If it has none, use ${withV(finding.collective, true)} with a count of 0 for it.`;
    plan.bufferNotes.push(
      `${whole.name} has a piece for the root too. If that stays in place, the root passes MPI_IN_PLACE for ${own.name}.${without}`,
    );
  }
  plan.call.buffers = side === 'send' ? [whole, own] : [own, whole];
}

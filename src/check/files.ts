/** The rules of MPI-IO that depend on a file's history. */
import type { CommId, EventIndex, WorldRank } from '../../schema/units.js';
import { amountOf, bytesOf, signatureKey } from './amounts.js';
import { type Call, expand } from './calls.js';
import { type Claim, type Disagreement, mustAgree } from './claims.js';
import { claimOf, type Entry, type Instance } from './instance.js';
import type { Recording } from './recording.js';

const USES_SHARED_POINTER = /_ordered|_shared/;
/** What may not come between the two halves of a split collective. */
const NEEDS_IDLE_FILE = /^file_(i?read|i?write|seek_shared|set_|preallocate|sync|close)/;

export class FileRules {
  /** Each rank's split collective in progress. */
  private readonly begun = new Map<WorldRank, Entry>();
  /** A disagreement between the present views, which matters once the shared file pointer is used. */
  private unequalViews: Disagreement[] = [];

  constructor(
    private readonly recording: Recording,
    private readonly file: CommId,
  ) {}

  checkOrder({ entries }: Instance): Disagreement[] {
    const disagreement: Disagreement = { rule: 'order', actual: [], expected: [] };
    for (const entry of entries) {
      const { family, function: name } = entry.call;
      const open = this.begun.get(entry.rank);
      if (open && family === open.call.family.replace(/_begin$/, '_end')) {
        this.begun.delete(entry.rank);
      } else if (open && NEEDS_IDLE_FILE.test(family)) {
        disagreement.actual.push(claimOf(entry, name));
        disagreement.expected.push(claimOf(open, open.call.function));
        disagreement.explanation ??= `the call comes between ${open.call.function} and its end`;
      } else if (family.endsWith('_end')) {
        disagreement.actual.push(claimOf(entry, name));
        disagreement.explanation ??= 'the call ends a split collective that has not begun';
      } else if (family.endsWith('_begin')) {
        this.begun.set(entry.rank, entry);
      }
    }
    return disagreement.actual.length > 0 ? [disagreement] : [];
  }

  checkViews({ entries }: Instance, row: EventIndex[]): Disagreement[] {
    const { family } = entries[0].call;
    if (family !== 'file_set_view') return USES_SHARED_POINTER.test(family) ? this.unequalViews.splice(0) : [];

    this.unequalViews = mustAgree('view', entries.map(viewOf)).map((disagreement) => ({
      ...disagreement,
      explanation: 'the shared file pointer is used, but the ranks have different views of the file',
    }));
    const misaligned = entries.filter(({ call }) => hasMisalignedHoles(call));
    const actual = misaligned.map((entry) => claimOf(entry, 'a filetype whose holes are no multiple of the etype'));
    return [
      ...(actual.length > 0 ? [{ rule: 'view' as const, actual, expected: [] }] : []),
      ...(row.some((event) => event >= 0 && this.usesSharedPointerAlone(event)) ? this.unequalViews.splice(0) : []),
    ];
  }

  /** Whether a rank calls MPI_File_write_shared or its kin between setting this view and the next. */
  private usesSharedPointerAlone(setView: EventIndex): boolean {
    const { recording, file } = this;
    const rank = recording.matching.rankOf[setView];
    const use = recording.localCalls
      .get(file)
      ?.get(rank)
      ?.find((event) => event > setView);
    if (use === undefined) return false;
    const isView = (event: EventIndex) => recording.callAt(event).family === 'file_set_view';
    const timeline = recording.collectives.get(file)?.get(rank) ?? [];
    return !timeline.some((event) => event > setView && event < use && isView(event));
  }
}

function viewOf(entry: Entry): Claim {
  const { numbers, buffers, lists } = entry.call;
  const filetype = amountOf(buffers.filetype ?? {});
  const [extent, first, span] = expand(lists.filetypeBounds);
  const start = (numbers.displacement ?? 0) + first;
  if (bytesOf(filetype) === extent && span === extent) return claimOf(entry, `a contiguous view from byte ${start}`);
  const value = `a view of ${bytesOf(filetype)} bytes in every ${extent}, from byte ${start}`;
  return claimOf(entry, value, `${value} ${span} ${signatureKey(filetype)}`);
}

/** Where the etype has holes of its own, only those at the filetype's ends, and the sum of those inside, can tell. */
function hasMisalignedHoles({ numbers, lists, buffers }: Call): boolean {
  const [unit, unitFirst, unitSpan] = expand(lists.etypeBounds);
  const [extent, first, span] = expand(lists.filetypeBounds);
  if (!(unit > 0) || extent === undefined || !buffers.filetype?.type?.size) return false;
  const inner = buffers.etype?.type?.size === unit ? (numbers.granule ?? 0) : 0;
  return [extent, first - unitFirst, span - unitSpan, inner].some((bytes) => bytes % unit !== 0);
}

/** A trace in memory, with what every check needs to know of it. */
import { type Matching, matchMessages } from '../../replay/match.js';
import { type EventTable, Kind } from '../../schema/events.js';
import type { TraceTables } from '../../schema/tables.js';
import type { CallId, CommId, EventIndex, Nanoseconds, WorldRank } from '../../schema/units.js';
import { type Call, parseCall } from './calls.js';

/** The `tag` of a call that is local, and so has no place in its communicator's order. */
const NO_ORDINAL = -1;

/** A trace says what it lacks only in its warnings, which the hook and the importer word. */
const HOLES = /^(MPI_Pcontrol|Recording stopped)/;
const LOOSE_ENDS = /^(A send was cancelled|A receive was freed|An MPI_Sendrecv failed)|those receives are missing/;

/** Each rank's collective events on one communicator. */
export type Timelines = Map<WorldRank, EventIndex[]>;

export class Recording {
  readonly matching: Matching;
  /** In the order of their ordinals, which are in the `tag` column. */
  readonly collectives = new Map<CommId, Timelines>();
  readonly localCalls = new Map<CommId, Timelines>();
  /** Some rank ran unrecorded for a while, so the absence of an event proves nothing. */
  readonly hasHoles: boolean;
  /** A send with no receive in the trace was really sent, and really not received. */
  readonly hasAllReceives: boolean;
  private readonly calls: Call[] = [];
  private readonly known: boolean[] = [];

  constructor(
    readonly tables: TraceTables,
    readonly events: EventTable,
  ) {
    this.matching = matchMessages(events);
    const warnsOf = (topic: RegExp) => tables.run.warnings.some((warning) => topic.test(warning));
    this.hasHoles = warnsOf(HOLES);
    this.hasAllReceives = !warnsOf(LOOSE_ENDS);
    for (let event = 0; event < this.matching.rankOf.length; event++) {
      if (events.kind[event] === Kind.Collective) this.file(event);
    }
  }

  private file(event: EventIndex): void {
    const { comm, tag } = this.events;
    const rank = this.matching.rankOf[event];
    const table = tag[event] === NO_ORDINAL ? this.localCalls : this.collectives;
    let timelines = table.get(comm[event]);
    if (!timelines) {
      timelines = new Map();
      table.set(comm[event], timelines);
    }
    const timeline = timelines.get(rank);
    if (!timeline) timelines.set(rank, [event]);
    // An ordinal comes again at each start of a persistent collective, and ranks may start those in any order.
    else if (tag[event] === NO_ORDINAL || tag[event] > tag[timeline[timeline.length - 1]]) timeline.push(event);
  }

  call(id: CallId): Call {
    this.calls[id] ??= parseCall(this.tables.calls[id]);
    return this.calls[id];
  }

  callAt(event: EventIndex): Call {
    return this.call(this.events.type[event]);
  }

  /** The collective that a rank was waiting for when the job ended. */
  awaitedCall(rank: WorldRank): Call | null {
    const collective = this.tables.ranks[rank].waiting?.collective;
    return collective ? this.call(collective.call) : null;
  }

  /** It will make no further call. */
  isDone(rank: WorldRank): boolean {
    const { finalized, waiting } = this.tables.ranks[rank];
    return finalized || waiting?.function === 'MPI_Finalize';
  }

  lastEvent(rank: WorldRank): EventIndex | null {
    const { rankStart } = this.events;
    return rankStart[rank + 1] > rankStart[rank] ? rankStart[rank + 1] - 1 : null;
  }

  lastTime(rank: WorldRank): Nanoseconds {
    const last = this.lastEvent(rank);
    return Math.max(last === null ? 0 : this.events.time[last], this.tables.ranks[rank].waiting?.since ?? 0);
  }

  /** Whether the events on it are certainly those of one communicator, all of whose ranks are in the trace. */
  isKnown(comm: CommId): boolean {
    const { creator, members, remoteMembers } = this.tables.communicators[comm];
    this.known[comm] ??= creator !== 'unknown' && !members.includes(-1) && !remoteMembers?.includes(-1);
    return this.known[comm];
  }

  commName(comm: CommId): string {
    const { name, creator } = this.tables.communicators[comm];
    if (name) return name;
    const noun = creator.startsWith('MPI_Win') ? 'window' : creator.startsWith('MPI_File') ? 'file' : 'communicator';
    return `${noun} ${comm} (from ${creator})`;
  }
}

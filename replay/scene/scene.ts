import { Flag } from '../../schema/events.js';
import type { Datatype } from '../../schema/tables.js';
import type { Bytes, CommId, CommRank, EventIndex, MemberIndex, WorldRank } from '../../schema/units.js';
import { SCALAR_BYTES } from '../slab/payload.js';
import { isSend, type Program, type Slab, selectMessages } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { mix, wideHash } from '../util/key-table.js';
import { allEqual, ascending, entry } from '../util/lists.js';

/** Two ranks make a pair, not a collective. */
export const MIN_GROUP = 3;

export interface Message {
  /** Its position in `Scene.messages`; -1 for a message to oneself. */
  index: number;
  send: EventIndex;
  receive: EventIndex;
  from: MemberIndex;
  to: MemberIndex;
  bytes: Bytes;
  crc: number;
}

/** The ranks that take part in an episode, in their communicator's order. */
export interface Party {
  comm: CommId;
  worldRanks: WorldRank[];
  commRanks: CommRank[];
  isSubgroup: boolean;
  /** A hash of the communicator and the ranks. */
  key: number;
}

/** Larger scenes seldom recur, and their views take much memory. */
const MAX_SHARED_EVENTS = 4096;
const MAX_GRAPHS = 256;

/**
 * For a view that depends only on who sends to whom, in what order. A loop yields the same graph again and again, so
 * its scenes share the view, which must therefore name messages by their index and never be changed.
 */
export function ofGraph<View>(derive: (scene: Scene) => View): (scene: Scene) => View {
  return (scene) => {
    if (scene.timeline.length > MAX_SHARED_EVENTS) return derive(scene);
    const { graphViews } = scene.slab.program;
    if (graphViews.size > MAX_GRAPHS) graphViews.clear();
    const views = entry(graphViews, scene.graphKey, () => new Map());
    return entry(views, derive, () => derive(scene)) as View;
  };
}

/** One episode as the judges see it: its members, and who sent what to whom. */
export class Scene {
  readonly party: Party;
  readonly size: number;
  readonly members: readonly MemberIndex[];
  /** A hash of the timeline's members and messages, but not of their sizes, addresses or data. */
  readonly graphKey: number;
  /** Between different members. A message comes after every one that could have affected it. */
  readonly messages: Message[] = [];
  /** The same for each member, in its own order. */
  readonly sent: Message[][];
  readonly received: Message[][];
  readonly toSelf = new Map<MemberIndex, Message>();
  private readonly views = new Map<unknown, unknown>();

  constructor(
    readonly slab: Slab,
    readonly timeline: Timeline,
  ) {
    const { events, rankOf, partner, rankScratch: memberOf, eventScratch: indexOf } = slab;
    this.party = partyOf(slab, timeline);
    this.size = this.party.worldRanks.length;
    this.members = this.party.worldRanks.map((_, member) => member);
    this.sent = this.party.worldRanks.map(() => []);
    this.received = this.party.worldRanks.map(() => []);
    this.party.worldRanks.forEach((rank, member) => {
      memberOf[rank] = member;
    });
    let [low, high] = [1, 2];
    for (let at = 0; at < timeline.length; at++) {
      const event = timeline[at];
      const own = memberOf[rankOf[event]];
      const other = memberOf[events.peer[event]];
      const what = isSend(slab, event) ? other : -2 - indexOf[partner[event]];
      low = mix(mix(low, own), what);
      high = mix(mix(high, what), own);
      if (!isSend(slab, event)) {
        if (own !== other) this.received[own].push(this.messages[indexOf[partner[event]]]);
        continue;
      }
      const index = own === other ? -1 : this.messages.length;
      const receive = partner[event];
      const bytes = events.bytes[event];
      const message = { index, send: event, receive, from: own, to: other, bytes, crc: events.crc[receive] };
      indexOf[event] = index;
      if (own === other) {
        this.toSelf.set(own, message);
      } else {
        this.messages.push(message);
        this.sent[own].push(message);
      }
    }
    this.graphKey = wideHash(high, low);
  }

  /** Derives something from the scene once, however many judges ask for it. */
  view<View>(derive: (scene: Scene) => View): View {
    if (!this.views.has(derive)) this.views.set(derive, derive(this));
    return this.views.get(derive) as View;
  }

  /** The scene of some of the messages. */
  select(test: (message: Message) => boolean): Scene {
    const sends = new Set(this.messages.filter(test).map((message) => message.send));
    return new Scene(
      this.slab,
      selectMessages(this.slab, this.timeline, (send) => sends.has(send)),
    );
  }

  /** The type of the first message that has data. */
  get datatype(): Datatype | undefined {
    const { send } = this.messages.find((message) => message.bytes > 0) ?? this.messages[0];
    return this.slab.program.tables.types[this.slab.events.type[send]];
  }

  get hasOneSize(): boolean {
    return allEqual(this.messages, (message) => message.bytes);
  }

  /** Every message has the same data, or none can be read, so the data tells nothing apart. */
  get hasOneValue(): boolean {
    return this.hasOneSize && allEqual(this.messages, (message) => message.crc);
  }

  get hasData(): boolean {
    return this.messages.some((message) => message.bytes > 0);
  }

  get isUnreadable(): boolean {
    const { flags } = this.slab.events;
    return this.messages.some(({ send, receive }) => (flags[send] | flags[receive]) & Flag.NoCrc);
  }

  /** Every message is one number. */
  get isScalar(): boolean {
    const most = Math.max(SCALAR_BYTES, this.datatype?.elementSize ?? 0);
    return this.hasOneSize && this.messages[0].bytes <= most && !this.isText;
  }

  get isText(): boolean {
    return /^MPI_W?CHAR(ACTER)?$/.test(this.datatype?.element ?? '') && this.messages.some(({ bytes }) => bytes > 1);
  }

  /** The message that a member sends or receives in `event`, if it belongs to the scene. */
  messageAt(member: MemberIndex, event: EventIndex): Message | undefined {
    const end = isSend(this.slab, event) ? 'send' : 'receive';
    const list = end === 'send' ? this.sent[member] : this.received[member];
    let [low, high] = [0, list.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (list[middle][end] < event) low = middle + 1;
      else high = middle;
    }
    return list[low]?.[end] === event ? list[low] : undefined;
  }

  /** Whether these messages hold one type of element. Empty messages hold none. */
  hasOneElementIn(messages: Message[]): boolean {
    const { events, program } = this.slab;
    const filled = messages.filter(({ bytes }) => bytes > 0);
    return allEqual(filled, ({ send }) => program.code.elementOf[events.type[send]]);
  }

  /** How many different addresses these ends of messages use. Empty messages use none. */
  addressesIn(messages: Message[], end: 'send' | 'receive'): number {
    const { address } = this.slab.events;
    return new Set(messages.filter(({ bytes }) => bytes > 0).map((message) => address[message[end]])).size;
  }
}

function partyOf(slab: Slab, timeline: Timeline): Party {
  const { rankOf, rankScratch: isSeen, program } = slab;
  const comm = slab.events.comm[timeline[0]];
  const ranks: WorldRank[] = [];
  let [low, high] = [0, 0];
  for (let at = 0; at < timeline.length; at++) isSeen[rankOf[timeline[at]]] = 0;
  for (let at = 0; at < timeline.length; at++) {
    const rank = rankOf[timeline[at]];
    if (isSeen[rank] === 1) continue;
    isSeen[rank] = 1;
    ranks.push(rank);
    const hash = mix(mix(mix(1, comm), rank), 2);
    low = (low + hash) | 0;
    high = (high + mix(hash, 1)) | 0;
  }
  const key = wideHash(high, low);
  if (timeline.length > MAX_SHARED_EVENTS) return makeParty(program, comm, ranks, key);
  if (program.parties.size > MAX_GRAPHS) program.parties.clear();
  return entry(program.parties, key, () => makeParty(program, comm, ranks, key));
}

function makeParty(program: Program, comm: CommId, ranks: WorldRank[], key: number): Party {
  const commRankOf = program.commRanksOf(comm);
  const commRanks = ranks.map((rank) => commRankOf.get(rank) as CommRank).sort(ascending);
  const { members } = program.tables.communicators[comm];
  return {
    comm,
    worldRanks: commRanks.map((rank) => members[rank]),
    commRanks,
    isSubgroup: commRanks.length < members.length,
    key,
  };
}

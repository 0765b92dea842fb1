/** Adds up what each derived type carried, in messages and in real collectives. Events are streamed. */
import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import type { StackUse } from '../../replay/findings.js';
import type { Traffic } from '../../schema/datatypes.js';
import { type EventColumns, Kind } from '../../schema/events.js';
import type { Communicator, TraceTables } from '../../schema/tables.js';
import type { Bytes, StackId, TypeId, WorldRank } from '../../schema/units.js';
import { type BufferArguments, type Call, expand, MalformedCall, parseCall } from '../check/calls.js';
import { damagedTrace } from '../store/damage.js';
import type { Trace } from '../store/trace.js';

type Direction = 'sent' | 'received';

export interface TypeTraffic extends Record<Direction, Traffic> {
  type: TypeId;
  stacks: Map<StackId, StackUse>;
}

export interface TrafficOptions {
  /** With a share from 0 to 1. */
  onProgress?(share: number): void;
  signal?: AbortSignal;
}

/** The bytes that one buffer argument of a collective moves with a derived type. */
interface Share {
  type: TypeId;
  bytes: Bytes;
  field: 'data' | 'send' | 'receive';
  /** The bytes are those of one peer among many. */
  isPerPeer: boolean;
}

export class TrafficCount {
  readonly byType = new Map<TypeId, TypeTraffic>();
  /** With types of every kind. */
  sentBytes: Bytes = 0;
  private readonly calls: { call: Call; shares: Share[] }[];

  constructor(private readonly tables: TraceTables) {
    // A call names a type by the checksum of its definition.
    const derived = new Map<string, TypeId>();
    tables.types.forEach((type, id) => {
      if (type.derived) derived.set(`${crc32(type.definition)} ${type.size}`, id);
    });
    this.calls = tables.calls.map(parseCall).map((call) => ({ call, shares: sharesOf(call, derived) }));
  }

  addEvents(rank: WorldRank, events: EventColumns): void {
    const { kind, type, bytes, stack } = events;
    for (let row = 0; row < kind.length; row++) {
      if (kind[row] === Kind.Collective) this.addCollective(rank, events, row);
      if (kind[row] !== Kind.Send && kind[row] !== Kind.Receive) continue;
      if (kind[row] === Kind.Send) this.sentBytes += bytes[row];
      if (!this.tables.types[type[row]].derived) continue;
      this.add(type[row], kind[row] === Kind.Send ? 'sent' : 'received', bytes[row], stack[row]).messages++;
    }
  }

  private addCollective(rank: WorldRank, events: EventColumns, row: number): void {
    const { call, shares } = this.calls[events.type[row]];
    const comm = this.tables.communicators[events.comm[row]];
    const isRoot = comm.remoteMembers ? call.words.root === 'MPI_ROOT' : comm.members[call.numbers.root ?? -1] === rank;
    const sends = call.family !== 'bcast' || isRoot;
    if (sends) this.sentBytes += events.bytes[row];
    for (const { type, bytes, field, isPerPeer } of shares) {
      const direction = field === 'receive' || !sends ? 'received' : 'sent';
      // The event knows all that the call sends.
      const total = !isPerPeer ? bytes : field === 'receive' ? bytes * sourcesOf(call, comm) : events.bytes[row];
      this.add(type, direction, total, events.stack[row]).collectiveCalls++;
    }
  }

  private add(type: TypeId, direction: Direction, bytes: Bytes, stack: StackId): Traffic {
    let traffic = this.byType.get(type);
    if (!traffic) {
      const none = { messages: 0, collectiveCalls: 0, bytes: 0 };
      traffic = { type, sent: { ...none }, received: { ...none }, stacks: new Map() };
      this.byType.set(type, traffic);
    }
    let use = traffic.stacks.get(stack);
    if (!use) {
      use = { stack, sends: 0, receives: 0 };
      traffic.stacks.set(stack, use);
    }
    use[direction === 'sent' ? 'sends' : 'receives']++;
    traffic[direction].bytes += bytes;
    return traffic[direction];
  }
}

function sharesOf(call: Call, derived: Map<string, TypeId>): Share[] {
  return (['data', 'send', 'receive'] as const).flatMap((field) => {
    const buffer: BufferArguments = call.buffers[field] ?? {};
    const counts = buffer.count === undefined ? expand(buffer.counts) : [buffer.count];
    const bytesByType = new Map<TypeId, Bytes>();
    let peer = 0;
    for (const [summary, peers] of buffer.types ?? [[buffer.type, counts.length] as const]) {
      const elements = counts.slice(peer, peer + peers).reduce((sum, count) => sum + Math.max(0, count), 0);
      peer += peers;
      const type = derived.get(`${summary?.checksum} ${summary?.size}`);
      if (summary && type !== undefined) bytesByType.set(type, (bytesByType.get(type) ?? 0) + elements * summary.size);
    }
    return [...bytesByType].map(([type, bytes]) => ({ type, bytes, field, isPerPeer: buffer.count !== undefined }));
  });
}

/** How many ranks' pieces a rank receives. */
function sourcesOf(call: Call, comm: Communicator): number {
  if (call.family.startsWith('scatter')) return 1;
  if (call.lists.sources) return call.lists.sources.reduce((sum, [, count]) => sum + count, 0);
  return (comm.remoteMembers ?? comm.members).length;
}

export async function countTraffic(trace: Trace, { onProgress, signal }: TrafficOptions): Promise<TrafficCount> {
  const count = startCount(trace);
  const total = trace.tables.ranks.reduce((sum, rank) => sum + rank.events, 0);
  let done = 0;
  for (const rank of trace.tables.ranks.keys()) {
    for (const events of trace.chunks(rank)) {
      count.addEvents(rank, events);
      done += events.kind.length;
      onProgress?.(done / total);
      await setImmediate(undefined, { signal });
    }
  }
  return count;
}

function startCount(trace: Trace): TrafficCount {
  try {
    return new TrafficCount(trace.tables);
  } catch (error) {
    if (!(error instanceof MalformedCall)) throw error;
    throw damagedTrace(trace.path, 'the arguments of a collective call are malformed');
  }
}

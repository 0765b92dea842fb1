import { Flag } from '../../schema/events.js';
import type { Bytes, EventIndex, MemberIndex } from '../../schema/units.js';
import { isClosed, knowledge, knowledgeInExchanges } from '../scene/knowledge.js';
import { layOut, packedPlaces } from '../scene/layout.js';
import { type Message, ofGraph, type Scene } from '../scene/scene.js';
import { KeyTable } from '../util/key-table.js';
import { countDistinct } from '../util/lists.js';
import { type Judge, read } from './reading.js';

/*
 * An alltoall through relays. A piece from s to d takes the way by which d first hears from s, so the graph says how
 * many pieces each message must hold. On five ranks that send 1, 2 and 4 places on:
 *
 *   0→1 holds 0's pieces for 1 and 3      0→2 holds 0's and 4's pieces for 2      0→4 holds 0's piece for 4
 *
 * Butterflies and transposes have such sizes too, so the samples must also show data that is passed on unchanged.
 */

/** Following every source through every message is quadratic, so it stops at this many steps. */
const MAX_STEPS = 1 << 24;
const SEVERAL = -1;

const LOADS = [knowledge, knowledgeInExchanges].map((view) =>
  ofGraph((scene) => loadsOf(scene, scene.view(view).crossed)),
);

/** Before: each member has a piece for every other. After: each has those that were meant for it, some through others. */
export const judgeRoutedAlltoall: Judge = (scene) => {
  if (scene.size < 4 || scene.size * scene.messages.length > MAX_STEPS) return null;
  if (scene.slab.events.flags[scene.messages[0].send] & (Flag.NoSamples | Flag.NoCrc)) return null;
  if (!scene.view(isClosed) || countDistinct(scene.messages, ({ crc }) => crc) < scene.messages.length) return null;
  if (2 * countRelayedSamples(scene) < scene.size) return null;
  const piece = LOADS.map((view) => pieceBytes(scene, scene.view(view))).find((bytes) => bytes > 0);
  if (!piece) return null;
  const { pieces } = layOut(scene.size, -1, packedPlaces(scene.members.map(() => piece)));
  return read(scene, 'MPI_Alltoall', 'likely', {
    send: pieces,
    receive: pieces,
    verified: ['Each message has room for exactly the pieces whose way from one rank to another leads through it.'],
    unverified: ['The relays repack the pieces, so only samples show that they pass them on unchanged.'],
  });
};

/** The size of a piece if every message holds its load of them; otherwise 0. */
function pieceBytes(scene: Scene, loads: Uint32Array): Bytes {
  const piece = scene.messages[0].bytes / loads[0];
  const fits = scene.messages.every(({ index, bytes }) => loads[index] > 0 && bytes === piece * loads[index]);
  return fits && piece % (scene.datatype?.elementSize || 1) === 0 ? piece : 0;
}

/** For each message, how many pairs of a source and a destination it serves. */
function loadsOf(scene: Scene, crossed: Set<number>): Uint32Array {
  const loads = new Uint32Array(scene.messages.length);
  for (const source of scene.members) {
    const firstNews = new Array<Message | undefined>(scene.size);
    for (const message of scene.messages) {
      const { from, to, send, receive } = message;
      const news = firstNews[from];
      const hasNews =
        from === source || (news && news.receive < send && !(crossed.has(news.index) && news.from === to));
      if (hasNews && to !== source && receive < (firstNews[to]?.receive ?? Number.POSITIVE_INFINITY))
        firstNews[to] = message;
    }
    const served = new Uint32Array(scene.size).fill(1);
    for (const message of scene.messages.toReversed()) {
      if (firstNews[message.to] !== message) continue;
      loads[message.index] += served[message.to];
      served[message.from] += served[message.to];
    }
  }
  return loads;
}

/** The messages that start or end with a value which their sender received, and which only one member brought in. */
function countRelayedSamples(scene: Scene): number {
  const values = new KeyTable();
  /** For each value, the member that brought it in. */
  const origins: MemberIndex[] = [];
  /** By value and member, the first receive. */
  const arrivals = new Map<number, EventIndex>();
  const relayed = scene.messages.map(({ from, to, send, receive }) =>
    samplesOf(scene, send, values).filter((value) => {
      const hasArrived = (arrivals.get(value * scene.size + from) ?? send) < send;
      if (!hasArrived) origins[value] = value < origins.length && origins[value] !== from ? SEVERAL : from;
      if (!arrivals.has(value * scene.size + to)) arrivals.set(value * scene.size + to, receive);
      return hasArrived;
    }),
  );
  return relayed.filter((own) => own.some((value) => origins[value] !== SEVERAL)).length;
}

/** The first and the last element, unless they are zero, as ids in `values`. A piece may be a single one. */
function samplesOf({ slab: { events }, datatype }: Scene, send: EventIndex, values: KeyTable): number[] {
  const { headLow, headHigh, tailLow, tailHigh, bytes } = events;
  const ids: number[] = [];
  const add = (low: number, high: number) => {
    if (low !== 0 || high !== 0) ids.push(values.idOf(low, high));
  };
  if ((datatype?.elementSize ?? 0) >= 8) {
    add(headLow[send], headHigh[send]);
    add(tailLow[send], tailHigh[send]);
  } else {
    add(headLow[send], 0);
    add(bytes[send] < 8 ? tailLow[send] : tailHigh[send], 0);
  }
  return ids;
}

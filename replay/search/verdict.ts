import type { CollectiveName } from '../../schema/collectives.js';
import { Flag } from '../../schema/events.js';
import { judge } from '../collectives/index.js';
import { familyOf, type Reading } from '../collectives/reading.js';
import { MIN_GROUP, type Party, Scene } from '../scene/scene.js';
import { isPlain } from '../slab/payload.js';
import { isSend, type Slab } from '../slab/slab.js';
import type { Timeline } from '../slab/strands.js';
import { allEqual, countDistinct, greatest, groupBy, sum } from '../util/lists.js';
import { withInterrupted } from './interrupted.js';
import type { Instance } from './series.js';
import { identityOf, shapeOf, skeletonOf } from './shape.js';
import { isCrossed, isHalfOfSwaps, splitsSendrecv } from './swaps.js';

/** Code that is a collective is one nearly every time it runs. Less than this share of its messages is chance. */
const MIN_SHARE = 0.75;
/** Where the data does not bear the reading out, or it covers only some ranks, more is asked. */
const MIN_SHARE_IF_WEAK = 0.9;

/** So many episodes in a row may fail at the start. */
const PATIENCE = 3;

/** What the episodes of some code are, taken together. */
export interface Verdict {
  family: CollectiveName;
  instances: Instance[];
  /** Of the episodes' messages. */
  share: number;
  /** The mean number of messages in an instance, and the largest group. */
  size: number;
  groupSize: number;
  /** No instance stands on its own evidence. */
  isDoubtful: boolean;
}

/**
 * Judges episodes, and remembers how each shape was read. Where the shape alone settled it, the reading stands. Where it
 * took the data too, the same judge goes first next time: a reading that fits every instance would prevail anyway.
 */
export class Court {
  private readonly known = new Map<number, Reading>();

  constructor(
    readonly slab: Slab,
    private readonly judgeScene: (scene: Scene, family?: CollectiveName) => Reading | null = judge,
    /** The episodes that have no reading. Different scopes and segmenters yield the same ones many times. */
    private readonly refuted = judgeScene === judge ? slab.refuted : new Set<number>(),
  ) {}

  read(timeline: Timeline, family?: CollectiveName): Reading | null {
    if (!hasThirdRank(this.slab, timeline)) return null;
    if (family || this.slab.crcMismatches > 0) return this.judgeScene(new Scene(this.slab, timeline), family);
    const shape = shapeOf(this.slab, timeline);
    const known = this.known.get(shape);
    if (known?.isStructural) return known;
    const identity = identityOf(timeline);
    if (this.refuted.has(identity)) return null;
    const scene = new Scene(this.slab, timeline);
    const again = known?.decidedBy?.(scene);
    if (known && again && isAsFirm(again, known)) return again;
    const reading = this.judgeScene(scene);
    if (!reading) this.refuted.add(identity);
    else if (reading.isStructural || reading.decidedBy) this.known.set(shape, reading);
    return reading;
  }

  weigh(episodes: Timeline[]): Verdict | null {
    const total = eventsIn(episodes);
    let failed = eventsIn(episodes.filter((episode) => episode.length < 4));
    let instances: Instance[] = [];
    const unread: Timeline[] = [];
    for (const timeline of episodes) {
      if (failed > (1 - MIN_SHARE) * total || unread.length > PATIENCE + 2 * instances.length) return null;
      if (timeline.length < 4) continue;
      const reading = this.read(timeline);
      if (reading && !isPartOfExchange(this.slab, timeline, reading)) instances.push({ timeline, reading });
      else failed += unread[unread.push(timeline) - 1].length;
    }
    if (instances.length === 0) return null;
    instances = withConsistentGroups(this.slab, this.ofOneFamily(instances));
    if (instances.length === 0 || isStreaming(this.slab, instances)) return null;
    instances = this.withLookalikes(instances, unread);
    const explainedBy = (found: Instance[]) => sum(found, ({ timeline }) => timeline.length);
    if (explainedBy(instances) < MIN_SHARE * total) return null;
    instances = withInterrupted(this, episodes, instances);

    const readings = [...new Set(instances.map(({ reading }) => reading))];
    const family = familyOf(readings[0].collective);
    const explained = explainedBy(instances);
    const isWeak = readings.some(({ grade, party, isTight }) => !isTight && (grade !== 'proven' || party.isSubgroup));
    // Code that ever carries data is no barrier.
    const needed = family === 'MPI_Barrier' ? 0.98 : isWeak ? MIN_SHARE_IF_WEAK : MIN_SHARE;
    if (explained < needed * total) return null;
    return {
      family,
      instances,
      share: explained / total,
      size: explained / instances.length / 2,
      groupSize: greatest(readings, ({ party }) => party.worldRanks.length),
      isDoubtful: !readings.some(({ grade }) => grade === 'proven' || grade === 'likely'),
    };
  }

  /** A maximum that the first rank wins looks like a broadcast, so the reading that fits every instance prevails. */
  private ofOneFamily(instances: Instance[]): Instance[] {
    const families = new Map<Reading, CollectiveName>();
    for (const { reading } of instances)
      if (!families.has(reading)) families.set(reading, familyOf(reading.collective));
    if (new Set(families.values()).size === 1) return instances;
    const byFamily = groupBy(instances, ({ reading }) => families.get(reading)).sort((a, b) => b.length - a.length);
    const isSound = (list: Instance[]) =>
      list.some(({ reading }) => reading.grade === 'proven' || reading.grade === 'likely');
    for (const own of [...byFamily.filter(isSound), ...byFamily.filter((list) => !isSound(list))]) {
      const family = families.get(own[0].reading);
      const reread: Instance[] = [];
      for (const { timeline, reading: first } of instances) {
        const reading = families.get(first) === family ? first : this.read(timeline, family);
        if (!reading) break;
        reread.push({ timeline, reading });
      }
      if (reread.length === instances.length) return reread;
    }
    return byFamily[0];
  }

  /** Numbers that are equal by accident confuse the links. Such an episode passes as one of its many siblings. */
  private withLookalikes(instances: Instance[], unread: Timeline[]): Instance[] {
    const { slab } = this;
    if (unread.length === 0 || /Bcast|Barrier/.test(instances[0].reading.collective)) return instances;
    const siblings = new Map(instances.map(({ timeline, reading }) => [skeletonOf(slab, timeline), reading]));
    const lookalikes = unread.flatMap((timeline): Instance[] => {
      const sibling = siblings.get(skeletonOf(slab, timeline));
      if (!sibling || !timeline.every((event) => isPlain(slab.events, event))) return [];
      return [
        { timeline, reading: { ...sibling, grade: sibling.grade === 'hint' ? 'hint' : 'mute', operators: null } },
      ];
    });
    return [...instances, ...lookalikes];
  }
}

/** Much of what a wrong cut yields is between two ranks, and needs no scene. */
function hasThirdRank({ rankOf }: Slab, timeline: Timeline): boolean {
  let first = -1;
  let second = -1;
  for (let at = 0; at < timeline.length; at++) {
    const rank = rankOf[timeline[at]];
    if (rank === first || rank === second) continue;
    if (second >= 0) return true;
    second = first;
    first = rank;
  }
  return false;
}

function isPartOfExchange(slab: Slab, timeline: Timeline, { root, party, grade, isTight, isStar }: Reading): boolean {
  if (root < 0) return false;
  const isBareTree = !isTight && !isStar && grade !== 'proven';
  if (isBareTree && (isCrossed(slab, timeline) || splitsSendrecv(slab, timeline))) return true;
  return (party.isSubgroup || party.worldRanks.length === MIN_GROUP) && isHalfOfSwaps(slab, timeline);
}

function isAsFirm(a: Reading, b: Reading): boolean {
  return a.collective === b.collective && a.grade === b.grade && a.isTight === b.isTight && !a.isStructural;
}

function eventsIn(episodes: Timeline[]): number {
  return sum(episodes, (episode) => episode.length);
}

/** Ranks that send as they please, to others that take whatever comes, each seem to be the root of a scatter. */
function isStreaming({ events }: Slab, instances: Instance[]): boolean {
  return (
    instances.every(
      ({ reading, timeline }) =>
        reading.isStar &&
        reading.reusesBuffers &&
        familyOf(reading.collective) === 'MPI_Scatter' &&
        timeline.some((event) => events.flags[event] & Flag.AnySource),
    ) && !allEqual(instances, ({ reading }) => reading.party.worldRanks[reading.root])
  );
}

/** Groups that overlap are what cutting up a halo or random traffic yields, unless the data itself ties each together. */
export function withConsistentGroups(slab: Slab, instances: Instance[]): Instance[] {
  const parties = new Map<number, Party>();
  for (const { reading } of instances) parties.set(reading.party.key, reading.party);
  const ranks = [...parties.values()].flatMap(({ worldRanks }) => worldRanks);
  const distinctRanks = new Set(ranks).size;
  if (isRotation(slab, instances, [...parties.values()], distinctRanks)) return [];
  const standsAlone = ({ party, isTight, isStar }: Reading) => !party.isSubgroup || (isTight && !isStar);
  if (distinctRanks < ranks.length && !isOneMaster(slab, instances) && !isShrinking(instances, [...parties.values()])) {
    return instances.filter(({ reading }) => standsAlone(reading));
  }
  const isFlimsy = ({ reading: { grade, isStar, party } }: Instance) =>
    grade !== 'proven' && isStar && party.worldRanks.length === MIN_GROUP;
  const claims = instances.filter(({ reading }) => reading.grade !== 'hint');
  if (claims.length > (claims.every(isFlimsy) ? 2 : 1)) return instances;
  // On a few ranks, and only once or twice, a shape comes about by chance. Any loop of two sends is a star.
  const isNoChance = ({ party, isTight, isStar, grade }: Reading) =>
    !party.isSubgroup ||
    isTight ||
    grade === 'hint' ||
    (grade === 'proven' && (!isStar || party.worldRanks.length > 3));
  return instances.filter(({ reading }) => isNoChance(reading));
}

/** Data that moves a few places round a ring leaves a trail from every rank, each as long as the others. */
function isRotation(slab: Slab, instances: Instance[], parties: Party[], ranks: number): boolean {
  const isChain = ({ timeline }: Instance) => {
    const sends = [...timeline].filter((event) => isSend(slab, event));
    return countDistinct(sends, (send) => slab.rankOf[send]) === sends.length;
  };
  return (
    parties.length === ranks && allEqual(parties, ({ worldRanks }) => worldRanks.length) && instances.every(isChain)
  );
}

/** Each group lies within the next larger, as when the ranks drop out of a factorization one by one. */
function isShrinking(instances: Instance[], parties: Party[]): boolean {
  const bySize = parties.map(({ worldRanks }) => worldRanks).sort((a, b) => a.length - b.length);
  const isWithinNext = (ranks: number[], at: number) => {
    const next = new Set(bySize[at + 1] ?? ranks);
    return ranks.every((rank) => next.has(rank));
  };
  return instances.every(({ reading }) => reading.isTight) && bySize.every(isWithinNext);
}

/** A root may leave out the ranks for which it has nothing. Were it a task farm, it would take messages as they come. */
function isOneMaster({ events }: Slab, instances: Instance[]): boolean {
  return (
    instances.every(
      ({ reading, timeline }) => reading.isStar && !timeline.some((event) => events.flags[event] & Flag.AnySource),
    ) && allEqual(instances, ({ reading }) => reading.party.worldRanks[reading.root])
  );
}

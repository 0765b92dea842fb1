import { Flag } from '../../schema/events.js';
import { MIN_GROUP } from '../scene/scene.js';
import { mergeTimelines, type Slab, selectMessages } from '../slab/slab.js';
import type { Strand, Timeline } from '../slab/strands.js';
import { groupBy, sum } from '../util/lists.js';
import { findAnnouncedExchanges } from './announced.js';
import { findConversations } from './conversations.js';
import { demoteFragments } from './fragments.js';
import { findHeaders } from './headers.js';
import { findNeighborExchanges, mayBeHalo } from './neighbors.js';
import { findPings } from './pings.js';
import { findProposals, type Proposal } from './proposals.js';
import { findRallies } from './rallies.js';
import type { Instance, Series } from './series.js';
import { Servants } from './servants.js';
import { extendBroadcasts, findStrayBroadcasts } from './strays.js';
import { trial } from './trial.js';
import type { Verdict } from './verdict.js';

/** A call site that serves more tags or sizes than this is not told apart by them. */
const MAX_KINDS = 32;

/** Finds the collectives of a slab. A message belongs to one instance at most. */
export function search(slab: Slab): Series[] {
  const strands = slab.strands.filter((strand) => isWithinGroup(slab, strand));
  const isClaimed = slab.arena.take(Uint8Array, slab.partner.length).fill(0);
  return groupBy(strands, ({ comm }) => comm).flatMap((own) => new Search(slab, own, isClaimed).run());
}

function isWithinGroup({ program, channels }: Slab, strand: Strand): boolean {
  const { members, remoteMembers } = program.tables.communicators[strand.comm];
  if (remoteMembers || members.length < MIN_GROUP) return false;
  const ranks = program.commRanksOf(strand.comm);
  return strand.channels.every((id) => ranks.has(channels.word(id, 1)) && ranks.has(channels.word(id, 2)));
}

/** The search on one communicator, from the strongest explanation to the weakest. */
class Search {
  private readonly found: Omit<Series, 'isHint' | 'notes'>[] = [];
  private readonly servants: Servants;
  private claimedEvents = 0;
  /** The strands that no explanation has taken yet. */
  private open = new Set<Strand>();

  constructor(
    private readonly slab: Slab,
    private readonly strands: Strand[],
    private readonly isClaimed: Uint8Array,
  ) {
    this.servants = new Servants(slab);
  }

  run(): Series[] {
    const { slab, strands, servants } = this;
    findHeaders(slab, strands, servants);
    const conversations = findConversations(slab, strands, servants);
    const { rallies, short } = findRallies(slab, strands);
    findPings(
      slab,
      strands.filter((strand) => !conversations.has(strand)),
      servants,
    );
    const eligible = strands.filter(
      (strand) => !conversations.has(strand) && !rallies.has(strand) && !servants.isServant(strand),
    );
    this.open = new Set(eligible);

    const proposals = findProposals(slab, eligible, servants);
    this.follow(proposals.filter(({ plan }) => !plan.isDoubtful));
    // The middle of three ranks in a line answers its neighbours as a master would, and two in a periodic line rally.
    const unexplained = new Set([
      ...this.open,
      ...[...conversations, ...short].filter((strand) => mayBeHalo(slab, strand)),
    ]);
    for (const verdict of findNeighborExchanges(slab, unexplained)) this.accept(verdict);
    for (const verdict of findAnnouncedExchanges(slab, strands, unexplained, servants)) this.accept(verdict);
    this.open = new Set([...this.open].filter((strand) => unexplained.has(strand)));
    this.follow(proposals.filter(({ plan }) => plan.isDoubtful));

    const isAllClaimed = this.claimedEvents === sum(strands, ({ timeline }) => timeline.length);
    if (!isAllClaimed || (this.found.length > 1 && this.partialBroadcasts().length > 0))
      this.settleBroadcasts(eligible);
    for (const column of [slab.events.tag, slab.events.bytes])
      for (const strand of this.open) this.tryApart(strand, column);
    for (const { instances } of this.found) demoteFragments(slab, instances, this.isClaimed);
    return this.found.flatMap(({ family, instances }) => this.seriesOf(family, instances));
  }

  private follow(proposals: Proposal[]): void {
    for (const { scope, plan } of proposals) {
      const verdict = scope.every((strand) => this.open.has(strand)) ? plan.run() : null;
      if (!verdict) continue;
      this.accept(verdict);
      for (const strand of scope) this.open.delete(strand);
    }
  }

  private accept({ family, instances }: Pick<Verdict, 'family' | 'instances'>): void {
    const { isClaimed } = this;
    for (const { timeline } of instances) {
      for (let at = 0; at < timeline.length; at++) isClaimed[timeline[at]] = 1;
      this.claimedEvents += timeline.length;
    }
    this.found.push({ family, instances });
  }

  private unclaimed(strands: Strand[]): Timeline {
    const rests = strands.map(({ timeline }) =>
      selectMessages(this.slab, timeline, (send) => this.isClaimed[send] === 0),
    );
    return mergeTimelines(this.slab, rests);
  }

  private partialBroadcasts(): Instance[] {
    const isPartial = ({ reading }: Instance) => reading.party.isSubgroup && reading.grade === 'proven';
    return this.found
      .filter(({ family }) => family === 'MPI_Bcast')
      .flatMap(({ instances }) => instances.filter(isPartial));
  }

  /** Ranks that enter one broadcast from many different callers spread it over more strands than any scope has. */
  private settleBroadcasts(strands: Strand[]): void {
    const { slab, isClaimed } = this;
    const { lists, superseded } = findStrayBroadcasts(slab, this.unclaimed(strands), this.partialBroadcasts());
    for (const series of this.found)
      series.instances = series.instances.filter((instance) => !superseded.has(instance));
    for (const instances of lists) this.accept({ family: 'MPI_Bcast', instances });
    const partial = this.partialBroadcasts();
    if (partial.length === 0) return;
    for (const send of extendBroadcasts(slab, partial, this.unclaimed(strands))) {
      isClaimed[send] = isClaimed[slab.partner[send]] = 1;
    }
  }

  /** One call site may carry several things at once, as in a library's wrapper whose callers cannot be seen. */
  private tryApart(strand: Strand, column: ArrayLike<number>): void {
    // A loop that receives any tag follows a protocol of its own, and no collective can stand in for a part of that.
    if (strand.timeline.some((event) => this.slab.events.flags[event] & Flag.AnyTag)) return;
    const kinds = new Set<number>();
    for (const event of strand.timeline) if (kinds.add(column[event]).size > MAX_KINDS) return;
    if (kinds.size < 2) return;
    for (const kind of kinds) {
      const timeline = selectMessages(
        this.slab,
        strand.timeline,
        (send) => column[send] === kind && this.isClaimed[send] === 0,
      );
      const plan = timeline.length >= 4 ? trial(this.slab, [timeline]) : null;
      const verdict = plan && !plan.isDoubtful ? plan.run() : null;
      if (verdict?.instances.every(({ reading }) => !reading.party.isSubgroup)) this.accept(verdict);
    }
  }

  private seriesOf(family: Series['family'], instances: Instance[]): Series[] {
    const isSound = instances.some(({ reading: { grade } }) => grade === 'proven' || grade === 'likely');
    const isHint = ({ reading: { grade } }: Instance) => grade === 'hint' || !isSound;
    return groupBy(instances, isHint).map((own) => {
      const series = { family, instances: own, isHint: isHint(own[0]), notes: [] };
      this.servants.join(series);
      return series;
    });
  }
}

/** The constructors whose callers share no communicator yet, so that their calls cannot be lined up on one. */
import type { Rule } from '../../schema/check.js';
import type { EventIndex, WorldRank } from '../../schema/units.js';
import { spellList } from './arguments.js';
import type { Call } from './calls.js';
import { type Claim, type Disagreement, type Fault, type Faults, groupBy, mustAgree } from './claims.js';
import type { Entry, Instance } from './instance.js';
import type { Recording } from './recording.js';

/** `elsewhere` are the members that will not come. If each made such a call of its own in vain, an argument differs. */
export function checkGroupCreation(recording: Recording, { entries }: Instance, elsewhere: Claim[]): Disagreement[] {
  if (elsewhere.length === 0 || entries[0].call.family !== 'comm_create_group') return [];
  const callers: Pick<Entry, 'rank' | 'stack' | 'call'>[] = [...entries];
  const unmet = unmetCreations(recording);
  for (const { rank } of elsewhere) {
    const event = unmet.get(rank);
    if (event === undefined || recording.callAt(event).family !== 'comm_create_group') return [];
    callers.push({ rank, stack: recording.events.stack[event], call: recording.callAt(event) });
  }
  const compare = (rule: Rule, key: (call: Call) => unknown, value: (call: Call) => string) =>
    mustAgree(
      rule,
      callers.map(({ rank, stack, call }) => ({ rank, stack, value: value(call), key: String(key(call)) })),
    );
  const groups = compare(
    'group',
    (call) => call.lists.group,
    (call) => `group ${spellList(call.lists.group ?? [])}`,
  );
  return groups.length > 0
    ? groups
    : compare(
        'tag',
        (call) => call.numbers.tag,
        (call) => `tag ${call.numbers.tag}`,
      );
}

/** Each rank's first MPI_Comm_create_group that some member of its group never made. */
function unmetCreations({ tables, collectives }: Recording): Map<WorldRank, EventIndex> {
  const unmet = new Map<WorldRank, EventIndex>();
  for (const [comm, timelines] of collectives) {
    const { creator, members } = tables.communicators[comm];
    if (creator !== 'MPI_Comm_create_group') continue;
    const met = members.reduce((least, rank) => Math.min(least, timelines.get(rank)?.length ?? 0), Infinity);
    for (const [rank, timeline] of timelines) {
      if (timeline[met] < (unmet.get(rank) ?? Infinity)) unmet.set(rank, timeline[met]);
    }
  }
  return unmet;
}

/** A local leader's call of MPI_Intercomm_create. */
interface Leading {
  event: EventIndex;
  rank: WorldRank;
  remoteLeader: WorldRank;
  tag: number | undefined;
  group: WorldRank[];
}

/** Pairs the two leaders of each MPI_Intercomm_create: the k-th call of A that names B, with B's k-th that names A. */
export class Leaders {
  private readonly pairs: [Leading, Leading][] = [];
  private readonly unanswered = new Map<EventIndex, Leading>();

  constructor(private readonly recording: Recording) {
    const queues = groupBy(
      recording.hasHoles ? [] : leadingCalls(recording),
      (call) => `${call.rank} ${call.remoteLeader}`,
    );
    for (const queue of queues.values()) {
      for (const [k, call] of queue.entries()) {
        const answer = queues.get(`${call.remoteLeader} ${call.rank}`)?.[k];
        if (!answer) this.unanswered.set(call.event, call);
        else if (call.rank < answer.rank) this.pairs.push([call, answer]);
      }
    }
  }

  /** The rank that a leader's call names, if that rank has not answered. */
  awaitedBy(event: EventIndex): WorldRank | null {
    return this.unanswered.get(event)?.remoteLeader ?? null;
  }

  check(faults: Faults): void {
    for (const pair of this.pairs) {
      const [usual, odd] = pair.toSorted((a, b) => b.group.length - a.group.length);
      if (odd.tag !== usual.tag) faults.add(this.faultOf('tag', odd, usual, ({ tag }) => `tag ${tag}`));
    }
    // The other group's leader names this one, which names another member of that group.
    const byNamed = groupBy(this.unanswered.values(), (call) => call.remoteLeader);
    for (const odd of this.unanswered.values()) {
      const usual = byNamed.get(odd.rank)?.find(({ group }) => group.includes(odd.remoteLeader));
      if (!usual || this.recording.awaitedCall(odd.rank) !== this.recording.callAt(odd.event)) continue;
      const value = (call: Leading) =>
        call === odd ? `rank ${odd.remoteLeader} as the remote leader` : "the other group's leader";
      const explanation = `rank ${odd.rank} names rank ${odd.remoteLeader} as the remote leader, but rank ${usual.rank} leads that group`;
      faults.add({ ...this.faultOf('remote-leader', odd, usual, value), explanation });
    }
  }

  private faultOf(rule: Rule, odd: Leading, usual: Leading, value: (call: Leading) => string): Fault {
    const { stack, time, comm } = this.recording.events;
    const claim = (call: Leading): Claim => ({ rank: call.rank, stack: stack[call.event], value: value(call) });
    return {
      rule,
      actual: [claim(odd)],
      expected: [claim(usual)],
      function: 'MPI_Intercomm_create',
      comm: comm[odd.event],
      time: Math.max(time[odd.event], time[usual.event]),
      occurrences: 1,
    };
  }
}

function leadingCalls(recording: Recording): Leading[] {
  const { tables, collectives } = recording;
  const calls: Leading[] = [];
  if (!tables.calls.some(({ name }) => name === 'MPI_Intercomm_create')) return calls;
  for (const [comm, timelines] of collectives) {
    const group = tables.communicators[comm].members;
    for (const [rank, timeline] of timelines) {
      for (const event of timeline) {
        const { remoteLeader = -1, tag } = recording.callAt(event).numbers;
        if (tables.ranks[remoteLeader]) calls.push({ event, rank, remoteLeader, tag, group });
      }
    }
  }
  return calls.sort((a, b) => a.event - b.event);
}

/** Says where ranks were when the job ended, and what kept them there. */
import type { WorldRank } from '../../schema/units.js';
import type { Claim, Faults } from './claims.js';
import type { InFlight } from './in-flight.js';
import type { Instance } from './instance.js';
import type { Recording } from './recording.js';
import type { Standstill } from './standstill.js';
import { rankList } from './wording.js';

export class Hangs {
  constructor(
    private readonly recording: Recording,
    private readonly inFlight: InFlight,
    private readonly standstill: Standstill,
  ) {}

  whereabouts(rank: WorldRank): Claim {
    const { recording } = this;
    const { finalized, waiting } = recording.tables.ranks[rank];
    if (finalized) return { rank, stack: null, value: 'finalized' };
    if (!waiting) {
      const last = recording.lastEvent(rank);
      if (last === null) return { rank, stack: null, value: 'not waiting in MPI' };
      return { rank, stack: recording.events.stack[last], value: 'not waiting in MPI; last seen' };
    }
    const { operation, collective, stack } = waiting;
    let value = `in ${waiting.function}`;
    if (collective) {
      const { name } = recording.tables.calls[collective.call];
      value += `${name === waiting.function ? '' : ` for ${name}`} on ${recording.commName(collective.comm)}`;
    } else if (operation) {
      const peer = operation.peer === null ? 'any rank' : `rank ${operation.peer}`;
      const tag = operation.tag === null ? 'any tag' : `tag ${operation.tag}`;
      value += `, ${operation.isSend ? 'sending to' : 'receiving from'} ${peer} with ${tag}`;
    }
    return { rank, stack, value };
  }

  /** What the ranks that are absent from a collective did instead, if it shows that they will never join it. */
  instead({ entries }: Instance, absent: WorldRank[]): Claim[] {
    const { recording, standstill } = this;
    if (recording.hasHoles) return [];
    const present = new Set(entries.map((entry) => entry.rank));
    // A rank that never gets a message is usually missed at the next barrier, and the message is then the news.
    const couldReplaceMessage = !/^MPI_(Barrier|I[a-z_]+)$/.test(entries[0].call.function);
    const awaitsThePresent = (rank: WorldRank) =>
      standstill.stuck.get(rank)?.on.some((awaited) => present.has(awaited)) &&
      (recording.tables.ranks[rank].waiting?.collective || (couldReplaceMessage && !this.nearMiss(rank)));
    return absent.flatMap((rank) => {
      if (recording.isDone(rank)) {
        return { rank, stack: recording.tables.ranks[rank].waiting?.stack ?? null, value: 'MPI_Finalize' };
      }
      const claim = this.whereabouts(rank);
      return awaitsThePresent(rank) ? { ...claim, value: claim.value.replace(/^in /, '') } : [];
    });
  }

  checkDeadlock(faults: Faults): void {
    const { recording, standstill } = this;
    const waitingOf = (rank: WorldRank) => recording.tables.ranks[rank].waiting;
    const isUnreceived = (rank: WorldRank) => {
      const operation = waitingOf(rank)?.operation;
      return operation?.isSend && operation.peer !== null && recording.isDone(operation.peer);
    };
    const causes = standstill.causes().filter((rank) => !isUnreceived(rank));
    // In a cycle of both kinds, the collective is usually only where the others noticed.
    const inMessages = causes.filter((rank) => !waitingOf(rank)?.collective);
    const culprits = inMessages.length > 0 ? inMessages : causes;
    if (culprits.length === 0) return;

    const peers = [...new Set(culprits.map((rank) => standstill.stuck.get(rank)))].flatMap((wait) => wait?.on ?? []);
    const others = [...new Set([...causes, ...peers.filter((peer) => recording.isDone(peer))])];
    const isCulprit = new Set(culprits);
    const partners = others.filter((rank) => !isCulprit.has(rank)).map((rank) => this.whereabouts(rank));
    const miss = culprits.map((rank) => this.nearMiss(rank)).find(Boolean);
    const [verb, pronoun] = culprits.length === 1 ? ['waits', 'it'] : ['wait', 'they'];
    const states = new Set(
      peers.map((peer) => (recording.isDone(peer) ? 'has reached MPI_Finalize' : 'is waiting too')),
    );
    let explanation = `${rankList(culprits)} ${verb} for ever: each rank that ${pronoun} ${verb} for ${[...states].join(' or ')}`;
    if (miss) {
      const sent = `a message with tag ${miss.tag} on ${recording.commName(miss.comm)}`;
      explanation += `. Rank ${miss.from} did send rank ${miss.to} ${sent}, which the receive does not match`;
      partners.push({ rank: miss.from, stack: miss.stack, value: `sent tag ${miss.tag} to rank ${miss.to}` });
    }
    faults.add({
      rule: 'deadlock',
      actual: culprits.map((rank) => this.whereabouts(rank)),
      expected: partners,
      explanation,
      function: '',
      comm: waitingOf(culprits[0])?.operation?.comm ?? null,
      time: Infinity,
      occurrences: 1,
    });
  }

  /** A message that a waiting receive would take but for its tag or communicator. */
  private nearMiss(rank: WorldRank) {
    const operation = this.recording.tables.ranks[rank].waiting?.operation;
    if (!operation || operation.isSend || this.inFlight.firstMatches(rank, operation).length > 0) return undefined;
    return this.inFlight.to(rank).find((send) => send.from === (operation.peer ?? send.from));
  }
}

/** Lines up each communicator's collective calls, and checks them one after the other. */
import type { CommId, EventIndex, WorldRank } from '../../schema/units.js';
import { checkGroups, checkInPlace, checkRoot, checkUniform } from './arguments.js';
import { type Disagreement, type Fault, type Faults, mustAgree, ranksOf } from './claims.js';
import { FileRules } from './files.js';
import type { Hangs } from './hangs.js';
import { claimOf, type Entry, type Instance, seatsOf } from './instance.js';
import { checkGroupCreation } from './meetings.js';
import type { Recording, Timelines } from './recording.js';
import { checkEdges, checkTransfers } from './transfers.js';

/** How many calls a rank may have skipped or added, for its next call to be recognised. */
const MAX_SLIP = 3;
const MAX_REMEMBERED = 10_000;

/** A fault, with each rank's position in its timeline. */
interface Found {
  fault: Fault;
  positions: Map<WorldRank, number>;
}

/** Returns the number of collective calls. */
export function checkCollectives(recording: Recording, hangs: Hangs, faults: Faults): number {
  let count = 0;
  for (const comm of new Set([...recording.collectives.keys(), ...recording.localCalls.keys()])) {
    if (recording.isKnown(comm)) count += new CommunicatorCheck(recording, hangs, comm).run(faults);
  }
  return count;
}

function checkArguments(instance: Instance): Disagreement[] {
  const roots = checkRoot(instance);
  // Which arguments are significant depends on the root.
  if (roots.length > 0) return roots;
  return [checkUniform, checkInPlace, checkGroups, checkEdges, checkTransfers].flatMap((rule) => rule(instance));
}

class CommunicatorCheck {
  private readonly seats;
  private readonly timelines: Timelines;
  private readonly found: Found[] = [];
  /** Combinations of arguments that agree, as a loop repeats the same few. */
  private readonly sound = new Set<string>();

  constructor(
    private readonly recording: Recording,
    private readonly hangs: Hangs,
    private readonly comm: CommId,
  ) {
    this.seats = seatsOf(recording.tables.communicators[comm]);
    this.timelines = recording.collectives.get(comm) ?? new Map();
  }

  run(faults: Faults): number {
    const { recording, comm } = this;
    const { tag } = recording.events;
    const lines = this.seats.map(({ rank }) => this.timelines.get(rank) ?? []);
    const next = lines.map(() => 0);
    const isFile = recording.tables.communicators[comm].creator === 'MPI_File_open';
    const files = isFile && !recording.hasHoles ? new FileRules(recording, comm) : null;
    const row = lines.map(() => -1);
    let count = 0;
    for (let derailed = false; ; count++) {
      const ordinal = lines.reduce((least, line, i) => Math.min(least, tag[line[next[i]]] ?? Infinity), Infinity);
      if (ordinal === Infinity) break;
      for (const [i, line] of lines.entries()) row[i] = tag[line[next[i]]] === ordinal ? line[next[i]++] : -1;
      if (derailed) continue;
      for (const disagreement of this.checkRow(row, files)) {
        const positions = new Map(this.seats.map(({ rank }, i) => [rank, next[i] - 1]));
        this.found.push({ fault: this.faultOf(disagreement, row), positions });
        derailed ||= disagreement.rule === 'call';
      }
    }
    this.markSlip();
    // The communicator's own order is certain, whatever the ranks' clocks say.
    let time = 0;
    for (const { fault } of this.found) {
      time = Math.max(time, fault.time);
      faults.add({ ...fault, time });
    }
    this.checkMappings(faults);
    return count;
  }

  /** `row` has each seat's event, or -1. */
  private checkRow(row: EventIndex[], files: FileRules | null): Disagreement[] {
    const key = row.map((event) => this.recording.events.type[event]).join();
    if (!files && this.sound.has(key)) return [];
    const instance = this.instanceOf(row);
    const absent = this.seats.filter((_, i) => row[i] < 0).map(({ rank }) => rank);
    const calls = instance.entries.map((entry) => claimOf(entry, entry.call.function));
    const elsewhere = this.hangs.instead(instance, absent);
    const groups = checkGroupCreation(this.recording, instance, elsewhere);
    const differences = groups.length > 0 ? groups : mustAgree('call', [...calls, ...elsewhere]);
    const divergence = differences.map((each) => ({ ...each, hasAbsentees: elsewhere.length > 0 }));
    const order = files?.checkOrder(instance) ?? [];
    if (divergence.length > 0) return order.length > 0 ? [...order, ...divergence] : divergence;

    const disagreements = [...order, ...checkArguments(instance), ...(files?.checkViews(instance, row) ?? [])];
    if (this.sound.size === MAX_REMEMBERED) this.sound.clear();
    if (disagreements.length === 0 && absent.length === 0) this.sound.add(key);
    return disagreements;
  }

  private instanceOf(row: EventIndex[]): Instance {
    const { recording } = this;
    const { type, stack } = recording.events;
    const entries = this.seats.flatMap((seat, i): Entry | [] =>
      row[i] < 0 ? [] : { ...seat, call: recording.call(type[row[i]]), stack: stack[row[i]] },
    );
    return { comm: recording.tables.communicators[this.comm], entries };
  }

  private faultOf(disagreement: Disagreement, row: EventIndex[]): Fault {
    const { recording, comm } = this;
    const { events } = recording;
    const named = new Set(ranksOf([...disagreement.actual, ...disagreement.expected]));
    const time = this.seats.reduce((latest, { rank }, i) => {
      if (row[i] >= 0) return Math.max(latest, events.time[row[i]]);
      return named.has(rank) ? Math.max(latest, recording.lastTime(rank)) : latest;
    }, 0);
    const usual = this.seats.findIndex(({ rank }, i) => row[i] >= 0 && rank === disagreement.expected[0]?.rank);
    const event = row[usual] ?? row.find((each) => each >= 0);
    return { ...disagreement, function: recording.callAt(event).function, comm, time, occurrences: 1 };
  }

  /**
   * A rank that skips one of several broadcasts shows first as a wrong count, and only at their end as a wrong call.
   * Two calls in the wrong order show as two mistakes. Either way the first is the divergence.
   */
  private markSlip(): void {
    const { type, stack } = this.recording.events;
    const endsOutOfStep = this.found.at(-1)?.fault.rule === 'call';
    for (const { fault, positions } of this.found) {
      const [odd, usual] = [fault.actual[0], fault.expected[0]].map((claim) => (ahead: number) => {
        return this.timelines.get(claim?.rank)?.[(positions.get(claim?.rank) ?? 0) + ahead] ?? -1;
      });
      const placesDiffer = stack[odd(0)] !== stack[usual(0)];
      const alike = (a: EventIndex, b: EventIndex) =>
        a >= 0 && b >= 0 && (type[a] === type[b] || (placesDiffer && stack[a] === stack[b]));
      const slips = Array.from({ length: MAX_SLIP }, (_, i) => i + 1);
      const slipped = endsOutOfStep && slips.some((by) => alike(odd(0), usual(by)) || alike(odd(by), usual(0)));
      if (fault.rule === 'call' || !(slipped || (alike(odd(0), usual(1)) && alike(odd(1), usual(0))))) continue;
      fault.outOfStep = true;
      return;
    }
  }

  /** MPI_Cart_map and MPI_Graph_map are local, so they are compared only where every rank makes the same calls. */
  private checkMappings(faults: Faults): void {
    const { recording } = this;
    const timelines = recording.localCalls.get(this.comm);
    if (!timelines || recording.hasHoles) return;
    const lines = this.seats.map(({ rank }) => timelines.get(rank) ?? []);
    if (lines.some((line) => line.length !== lines[0].length)) return;
    for (const position of lines[0].keys()) {
      const row = lines.map((line) => line[position]);
      for (const disagreement of checkUniform(this.instanceOf(row))) faults.add(this.faultOf(disagreement, row));
    }
  }
}

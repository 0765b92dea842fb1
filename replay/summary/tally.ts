/** The sums over a series, as plain data that can cross to another thread and be added to those of other slabs. */
import type { CollectiveName } from '../../schema/collectives.js';
import { Kind } from '../../schema/events.js';
import type { Bytes, CommRank, EventIndex, Nanoseconds, StackId, WorldRank } from '../../schema/units.js';
import type { Grade, Reading } from '../collectives/reading.js';
import type { Group, Obstacle, StackUse } from '../findings.js';
import { type OperatorFit, poolFits, UNTESTED } from '../scene/operators.js';
import type { Series } from '../search/series.js';
import type { Slab } from '../slab/slab.js';
import { mix } from '../util/key-table.js';
import { entry, increase } from '../util/lists.js';
import { addSpecimen, kindOf, type Specimens, specimenOf } from './specimens.js';

const MAX_GROUPS = 1024;

export interface Tally {
  family: CollectiveName;
  isHint: boolean;
  instances: number;
  messages: number;
  bytes: Bytes;
  busy: Nanoseconds;
  tags: { min: number; max: number };
  stacks: Map<StackId, StackUse>;
  /** For each grade, its instances and what the first of them says. */
  grades: Map<Grade, Pick<Reading, 'verified' | 'unverified' | 'alternatives'> & { instances: number }>;
  notes: Set<string>;
  /** Some instance needs the "v" form. */
  isIrregular: boolean;
  isSubgroup: boolean;
  reusesBuffers: boolean;
  groupSize: number;
  groups: Map<number, Group>;
  participants: Set<WorldRank>;
  roots: Set<CommRank>;
  operators: OperatorFit | null;
  redundantInstances: number;
  /** For each group, a hash of the data and its place in its first and last broadcast. */
  values: Map<number, { first: number; last: number }>;
  obstacle: Obstacle | null;
  specimens: Specimens;
}

export function tallyOf(slab: Slab, series: Series, obstacle: Obstacle | null): Tally {
  const tally: Tally = {
    family: series.family,
    isHint: series.isHint,
    instances: series.instances.length,
    messages: 0,
    bytes: 0,
    busy: 0,
    tags: { min: Number.POSITIVE_INFINITY, max: Number.NEGATIVE_INFINITY },
    stacks: new Map(),
    grades: new Map(),
    notes: new Set(series.notes),
    isIrregular: false,
    isSubgroup: false,
    reusesBuffers: false,
    groupSize: 0,
    groups: new Map(),
    participants: new Set(),
    roots: new Set(),
    operators: null,
    redundantInstances: 0,
    values: new Map(),
    obstacle,
    specimens: new Map(),
  };
  slab.arena.lend(() => countMessages(tally, slab, series));
  const readings = new Map<Reading, number>();
  for (const { reading } of series.instances) increase(readings, reading);
  for (const [reading, instances] of readings) countReading(tally, reading, instances);
  return tally;
}

function countMessages(tally: Tally, slab: Slab, { instances, family, isHint }: Series): void {
  const { kind, stack, bytes, busy, tag, crc, address } = slab.events;
  const uses = slab.arena.ints(2 * slab.program.tables.stacks.length, 0);
  let { min, max } = tally.tags;
  let lastKind = { party: instances[0].reading.party, bytes: -1, length: 0, kind: '' };
  for (const instance of instances) {
    const { timeline, reading } = instance;
    let [moved, waited, value] = [0, 0, 0];
    for (let at = 0; at < timeline.length; at++) {
      const event = timeline[at];
      waited += busy[event];
      if (kind[event] !== Kind.Send) {
        uses[2 * stack[event] + 1]++;
        continue;
      }
      uses[2 * stack[event]]++;
      moved += bytes[event];
      value = (value + mix(1, crc[event])) | 0;
      if (tag[event] < min) min = tag[event];
      if (tag[event] > max) max = tag[event];
    }
    tally.messages += timeline.length / 2;
    tally.bytes += moved;
    tally.busy += waited;
    if (isHint) continue;
    if (family === 'MPI_Bcast') {
      // Two variables may be equal by chance, so the place counts too. One rank's is the same whoever is the root.
      const own = timeline.find((event) => slab.rankOf[event] === reading.party.worldRanks[0]) as EventIndex;
      value = mix(value, address[own] | 0);
      noteValue(tally, reading.party.key, value, value);
    }
    if (lastKind.party !== reading.party || lastKind.bytes !== moved || lastKind.length !== timeline.length) {
      lastKind = { party: reading.party, bytes: moved, length: timeline.length, kind: kindOf(instance, moved) };
    }
    addSpecimen(tally.specimens, lastKind.kind, moved, 1, () => specimenOf(slab, instance));
  }
  tally.tags = { min, max };
  for (let id = 0; 2 * id < uses.length; id++) {
    const [sends, receives] = [uses[2 * id], uses[2 * id + 1]];
    if (sends + receives > 0) tally.stacks.set(id, { stack: id, sends, receives });
  }
}

function noteValue(tally: Tally, group: number, first: number, last: number): void {
  const known = tally.values.get(group);
  if (known?.last === first) tally.redundantInstances++;
  tally.values.set(group, { first: known?.first ?? first, last });
}

function countReading(tally: Tally, reading: Reading, instances: number): void {
  const { party, verified, unverified, alternatives, operators } = reading;
  entry(tally.grades, reading.grade, () => ({ verified, unverified, alternatives, instances: 0 })).instances +=
    instances;
  tally.isIrregular ||= reading.collective !== tally.family;
  tally.isSubgroup ||= party.isSubgroup;
  tally.reusesBuffers ||= reading.reusesBuffers;
  tally.groupSize = Math.max(tally.groupSize, party.worldRanks.length);
  if (reading.root >= 0)
    for (const root of [reading.root, ...reading.otherRoots]) tally.roots.add(party.commRanks[root]);
  if (operators) tally.operators = poolFits(tally.operators ?? UNTESTED, operators);
  if (tally.groups.has(party.key)) return;
  if (tally.groups.size < MAX_GROUPS) tally.groups.set(party.key, { comm: party.comm, members: party.commRanks });
  for (const rank of party.worldRanks) tally.participants.add(rank);
}

/** Adds a later tally to an earlier one. */
export function addTally(total: Tally, more: Tally): Tally {
  for (const count of ['instances', 'messages', 'bytes', 'busy', 'redundantInstances'] as const)
    total[count] += more[count];
  for (const flag of ['isIrregular', 'isSubgroup', 'reusesBuffers'] as const) total[flag] ||= more[flag];
  total.tags = { min: Math.min(total.tags.min, more.tags.min), max: Math.max(total.tags.max, more.tags.max) };
  total.groupSize = Math.max(total.groupSize, more.groupSize);
  for (const [id, use] of more.stacks) {
    const known = entry(total.stacks, id, () => ({ ...use, sends: 0, receives: 0 }));
    known.sends += use.sends;
    known.receives += use.receives;
  }
  for (const [grade, own] of more.grades)
    entry(total.grades, grade, () => ({ ...own, instances: 0 })).instances += own.instances;
  for (const note of more.notes) total.notes.add(note);
  for (const [key, group] of more.groups) if (total.groups.size < MAX_GROUPS) total.groups.set(key, group);
  for (const rank of more.participants) total.participants.add(rank);
  for (const root of more.roots) total.roots.add(root);
  for (const [group, { first, last }] of more.values) noteValue(total, group, first, last);
  for (const [kind, { bytes, specimen }] of more.specimens)
    addSpecimen(total.specimens, kind, bytes, specimen.weight, () => specimen);
  total.operators =
    total.operators && more.operators ? poolFits(total.operators, more.operators) : (total.operators ?? more.operators);
  if (total.obstacle && more.obstacle) total.obstacle.instances += more.obstacle.instances;
  total.obstacle ??= more.obstacle;
  return total;
}

/** Adds instances that have no evidence of their own, and that the first specimen stands for. */
export function addQuietTally(total: Tally, quiet: Tally): void {
  const [{ specimen }] = total.specimens.values();
  specimen.weight += quiet.instances;
  addTally(total, { ...quiet, grades: new Map(), specimens: new Map(), operators: null });
}

/** Makes a tally of a few laps stand for many, whose time is known. */
export function scaleTally(tally: Tally, scale: (count: number) => number, busy: Nanoseconds): void {
  for (const count of ['instances', 'messages', 'bytes'] as const) tally[count] = scale(tally[count]);
  for (const counted of [...tally.grades.values(), tally.obstacle])
    if (counted) counted.instances = scale(counted.instances);
  for (const { specimen } of tally.specimens.values()) specimen.weight = scale(specimen.weight);
  for (const use of tally.stacks.values())
    Object.assign(use, { sends: scale(use.sends), receives: scale(use.receives) });
  tally.busy = busy;
  tally.values.clear();
}

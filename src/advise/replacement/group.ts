/** Which ranks make the call, and which of them is its root. */
import type { Finding, Group, Specimen } from '../../../replay/findings.js';
import type { TraceTables } from '../../../schema/tables.js';
import { formatRanks } from '../wording.js';
import { MAX_LISTED, type Plan, type Split } from './plan.js';

export type GroupPlan = Pick<Plan, 'notes' | 'arrays' | 'comm' | 'split'> & { root: Plan['call']['root'] };

export function planGroup(finding: Finding, specimen: Specimen, tables: TraceTables): GroupPlan {
  const communicator = tables.communicators[specimen.comm];
  const isWorld = (comm: number) => tables.communicators[comm].name === 'MPI_COMM_WORLD';
  const comm = finding.groups.every((group) => isWorld(group.comm)) ? 'MPI_COMM_WORLD' : 'comm';
  const plan: GroupPlan = { notes: [], arrays: new Map(), comm, split: null, root: null };
  if (comm === 'comm') {
    const origin = communicator.creator ? `, from ${communicator.creator}` : '';
    plan.notes.push(`comm is the communicator of the original messages${origin}.`);
  }
  if (finding.subgroup) {
    const groups = finding.groups.filter((group) => group.comm === specimen.comm);
    plan.split = splitFor(groups, communicator.members.length, finding.participants, plan);
  }
  if (specimen.root >= 0) plan.root = rootFor(finding, specimen, plan);
  return plan;
}

function splitFor(groups: Group[], size: number, participants: number, plan: GroupPlan): Split {
  const colors = new Array<number>(size).fill(-1);
  let overlap = false;
  for (const [color, { members }] of groups.entries()) {
    for (const rank of members) {
      overlap ||= colors[rank] >= 0;
      colors[rank] = color;
    }
  }
  const someGroups = () => {
    const shown = groups.slice(0, 4).map(({ members }) => `{${formatRanks(members)}}`);
    return `${shown.join(', ')}${groups.length > 4 ? ', ...' : ''}`;
  };
  if (overlap) {
    plan.notes.push(
      `The group changes between calls: ${someGroups()}. Keep one communicator for each; color is the same within ` +
        'a group, and MPI_UNDEFINED outside it.',
    );
    return { kind: 'variable' };
  }
  // The list of groups may be cut short, so a pattern must also account for every rank that takes part.
  const pattern = groups.length > 0 ? patternOf(groups, size, participants >= size) : null;
  if (pattern) return pattern;
  if (size <= MAX_LISTED && groups.length > 0) {
    plan.arrays.set('colors', colors);
    return { kind: 'table' };
  }
  plan.notes.push(`color is the same within a group, and MPI_UNDEFINED outside. The groups were ${someGroups()}.`);
  return { kind: 'variable' };
}

function patternOf(groups: Group[], size: number, allTakePart: boolean): Split | null {
  const { members } = groups[0];
  const step = members[1] - members[0];
  const evenlySpaced = (group: Group) => group.members.every((rank, i) => rank === group.members[0] + i * step);
  if (!groups.every(evenlySpaced)) return null;
  const last = (group: Group) => group.members[group.members.length - 1];
  if (groups.length === 1) {
    const reachesEnd = last(groups[0]) + step >= size;
    return { kind: 'range', first: members[0], last: reachesEnd ? null : last(groups[0]), step };
  }
  if (!allTakePart) return null;
  if (groups.every((group) => group.members[0] < step && last(group) + step >= size)) {
    return { kind: 'cycle', length: step };
  }
  const block = Math.max(...groups.map((group) => group.members.length));
  const fillsBlock = (group: Group) =>
    group.members[0] % block === 0 && last(group) === Math.min(group.members[0] + block, size) - 1;
  return step === 1 && groups.every(fillsBlock) ? { kind: 'blocks', size: block } : null;
}

function rootFor(finding: Finding, { root }: Specimen, plan: GroupPlan): number | 'root' {
  const recorded = formatRanks(finding.roots);
  if (finding.instances === 1) return root;
  if (!finding.subgroup) {
    if (finding.roots.length <= 1) return root;
    plan.notes.push(`root is the same on all ranks, and may change between calls. Recorded: ${recorded}.`);
    return 'root';
  }
  const inThatPlace = new Set(finding.groups.map((group) => group.members[root]));
  if (finding.roots.every((rank) => inThatPlace.has(rank))) return root;
  plan.notes.push(`root is a rank of group, and may change between calls. Before the split, it was: ${recorded}.`);
  return 'root';
}

/** The arguments of a collective that every rank must give alike. */
import type { Rule } from '../../schema/check.js';
import { amountOf, signatureKey } from './amounts.js';
import { type Call, expand, type Runs } from './calls.js';
import { type Disagreement, groupBy, mustAgree, vote } from './claims.js';
import { claimOf, type Entry, groupOf, type Instance, isRoot, peersOf } from './instance.js';

const MAX_LISTED = 16;

interface Uniform {
  rule: Rule;
  /** The argument in words; undefined where the call has none, or it is not significant. */
  value(call: Call): string | undefined;
  /** What is compared, where that is not the words. */
  key?(call: Call): string;
  /** The two groups of an intercommunicator may differ. */
  bySide?: true;
}

const labelled = (label: string, value: string | number | undefined) =>
  value === undefined ? undefined : `${label} ${value}`;

const word = (rule: Rule, field: keyof Call['words'], label: string = field): Uniform => ({
  rule,
  value: (call) => labelled(label, call.words[field]),
});

const number = (rule: Rule, field: keyof Call['numbers'], label: string = field): Uniform => ({
  rule,
  value: (call) => labelled(label, call.numbers[field]),
});

const list = (rule: Rule, field: keyof Call['lists'], label: string = field): Uniform => ({
  rule,
  value: (call) => call.lists[field] && `${label} ${spellList(call.lists[field])}`,
  key: (call) => String(call.lists[field]),
});

const UNIFORM: Uniform[] = [
  { rule: 'op', value: ({ words }) => (words.op === 'user-defined' ? 'a user-defined operator' : words.op) },
  number('local-leader', 'localLeader', 'local leader'),
  number('tag', 'tag'),
  { ...word('high', 'high'), bySide: true },
  number('split-type', 'splitType', 'split type'),
  list('dims', 'dims'),
  list('dims', 'periods'),
  list('dims', 'remainDims', 'remain_dims'),
  list('graph', 'index'),
  list('graph', 'edges'),
  word('flag', 'reorder'),
  word('assert', 'noPrecede', 'MPI_MODE_NOPRECEDE'),
  word('assert', 'noSucceed', 'MPI_MODE_NOSUCCEED'),
  word('amode', 'amode'),
  number('size', 'size'),
  word('flag', 'flag'),
  number('offset', 'offset'),
  word('offset', 'whence'),
  word('datarep', 'datarep'),
  {
    rule: 'etype',
    value: ({ buffers }) => labelled('etype', buffers.etype?.type?.signature),
    key: ({ buffers }) => signatureKey(amountOf(buffers.etype ?? {})),
  },
];

/** Where MPI_IN_PLACE is given by every rank or by none. */
const ALL_IN_PLACE = /^(all(gather|toall|reduce)|reduce_scatter)/;

export function spellList(runs: Runs): string {
  const values = expand(runs);
  return `{${values.slice(0, MAX_LISTED).join(', ')}${values.length > MAX_LISTED ? ', ...' : ''}}`;
}

export function checkUniform({ entries }: Instance): Disagreement[] {
  return UNIFORM.flatMap(({ rule, value, key, bySide }) => {
    const giving = entries.filter((entry) => value(entry.call) !== undefined);
    return [...groupBy(giving, (entry) => bySide && entry.side).values()].flatMap((group) =>
      mustAgree(
        rule,
        group.map((entry) => claimOf(entry, value(entry.call) ?? '', key?.(entry.call))),
      ),
    );
  });
}

/** Votes on which process is the root, as the two groups of an intercommunicator name it in different ways. */
export function checkRoot({ comm, entries }: Instance): Disagreement[] {
  const rootOf = ({ call }: Entry) => call.words.root ?? call.numbers.root;
  if (rootOf(entries[0]) === undefined) return [];
  const named = (entry: Entry) => (isRoot(comm, entry) ? entry.rank : peersOf(comm, entry)[Number(rootOf(entry))]);
  const claim = (entry: Entry) => {
    const isPlain = named(entry) === undefined || named(entry) === rootOf(entry);
    return claimOf(
      entry,
      `root ${rootOf(entry)}${isPlain ? '' : ` (world rank ${named(entry)})`}`,
      String(named(entry)),
    );
  };
  const isIdle = (entry: Entry) => comm.remoteMembers !== null && rootOf(entry) === 'MPI_PROC_NULL';

  const idle = entries.filter(isIdle);
  const invalid = entries.filter((entry) => !isIdle(entry) && named(entry) === undefined);
  const { actual, expected } = vote(entries.filter((entry) => !isIdle(entry) && named(entry) !== undefined).map(claim));
  if (expected.length > 0) {
    const root = Number(expected[0].key);
    const rootSide = comm.members.includes(root) ? 0 : 1;
    actual.push(...idle.filter((entry) => entry.rank === root || entry.side !== rootSide).map(claim));
  }
  actual.push(...invalid.map((entry) => claimOf(entry, `root ${rootOf(entry)}, which is no rank of the communicator`)));
  return actual.length > 0 ? [{ rule: 'root', actual, expected }] : [];
}

export function checkInPlace({ comm, entries }: Instance): Disagreement[] {
  const inPlace = entries.filter(({ call }) => call.words.inPlace);
  const forbid = (culprits: Entry[], value: string): Disagreement[] =>
    culprits.length > 0
      ? [{ rule: 'in-place', actual: culprits.map((entry) => claimOf(entry, value)), expected: [] }]
      : [];
  if (comm.remoteMembers) return forbid(inPlace, 'MPI_IN_PLACE, which an intercommunicator does not allow');
  if (ALL_IN_PLACE.test(entries[0].call.family)) {
    const claims = entries.map((entry) => claimOf(entry, entry.call.words.inPlace ? 'MPI_IN_PLACE' : 'a send buffer'));
    return mustAgree('in-place', claims);
  }
  const leaves = inPlace.filter((entry) => entry.call.numbers.root !== undefined && !isRoot(comm, entry));
  return forbid(leaves, 'MPI_IN_PLACE, which only the root may give');
}

/** MPI_Comm_create takes disjoint groups, each given alike by all its members; an intercommunicator, one a side. */
export function checkGroups({ comm, entries }: Instance): Disagreement[] {
  if (!entries[0].call.lists.group) return [];
  const keyOf = (entry: Entry) => String(entry.call.lists.group);
  const claim = (entry: Entry) => claimOf(entry, `group ${spellList(entry.call.lists.group ?? [])}`, keyOf(entry));
  const byRank = new Map(entries.map((entry) => [entry.rank, entry]));
  for (const givers of groupBy(entries, (entry) => `${entry.side} ${keyOf(entry)}`).values()) {
    const [giver] = givers;
    const group = expand(giver.call.lists.group);
    const own = groupOf(comm, giver);
    const allowed = new Set(own);
    if (!group.every((rank) => allowed.has(rank))) {
      const beyond = (entry: Entry) => claimOf(entry, `${claim(entry).value}, which goes beyond the communicator`);
      return [{ rule: 'group', actual: givers.map(beyond), expected: [] }];
    }
    const bound = (comm.remoteMembers ? own : group).flatMap((rank) => byRank.get(rank) ?? []);
    if (bound.every((entry) => keyOf(entry) === keyOf(giver))) continue;
    // All who gave one of the groups at issue have a vote, members or not.
    const atIssue = new Set([giver, ...bound].map(keyOf));
    return mustAgree(
      'group',
      entries.filter((entry) => entry.side === giver.side && atIssue.has(keyOf(entry))).map(claim),
    );
  }
  return [];
}

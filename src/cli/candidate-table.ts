import Table from 'cli-table3';
import type { Candidate } from '../../schema/report.js';
import { siteLocation } from '../advise/wording.js';
import { formatBytes, formatCount, formatPercent, formatSeconds, printable } from '../text.js';
import { styled, type Terminal } from './terminal.js';

/** Each candidate takes two lines, so that the table fits 80 columns. */
interface Column {
  head: [string, string];
  right?: true;
  cell(candidate: Candidate): [string, string];
}

const GAP = 2;
const NARROWEST_WHERE = 12;
const BORDERS = ['top', 'bottom'].flatMap((edge) => [edge, `${edge}-mid`, `${edge}-left`, `${edge}-right`]);
const NO_BORDERS = Object.fromEntries(
  [...BORDERS, 'left', 'left-mid', 'mid', 'mid-mid', 'right', 'right-mid'].map((part) => [part, '']),
);

const WHERE: Column = {
  head: ['Where', ''],
  cell: ({ sites: [site] }) => {
    if (!site) return ['unknown', ''];
    return site.function ? [site.function, siteLocation(site)] : [siteLocation(site), ''];
  },
};

const COLUMNS: Column[] = [
  { head: ['ID', ''], cell: ({ id }) => [id, ''] },
  {
    head: ['Collective', ''],
    cell: ({ collective, evidence, op }) => [collective, op ? `${evidence}, ${op.slice(4).toLowerCase()}` : evidence],
  },
  WHERE,
  {
    head: ['Calls', 'x ranks'],
    right: true,
    cell: ({ instances, groupSize, subgroup }) => [
      formatCount(instances),
      `x ${formatCount(groupSize)}${subgroup ? '*' : ''}`,
    ],
  },
  {
    head: ['Time', 'bytes'],
    right: true,
    cell: ({ measuredSeconds, bytes }) => [formatSeconds(measuredSeconds), formatBytes(bytes)],
  },
  {
    head: ['Saving', 'of run'],
    right: true,
    cell: ({ model, estimatedSavingSeconds, estimatedSavingShare }) =>
      model.alreadyOptimal
        ? ['already', 'optimal']
        : [formatSeconds(estimatedSavingSeconds), formatPercent(estimatedSavingShare)],
  },
  { head: ['Safety', ''], cell: ({ safety }) => [safety === 'safe' ? 'safe' : 'reorder', ''] },
];

export function candidateTable(candidates: Candidate[], terminal: Terminal): string[] {
  const atRanks = candidates[0].projection?.ranks;
  const columns = atRanks === undefined ? COLUMNS : COLUMNS.toSpliced(-1, 0, projectionColumn(atRanks));
  const rows = [
    columns.map((column) => column.head),
    ...candidates.map((candidate) => columns.map((column) => column.cell(candidate).map(printable))),
  ];
  const widths = columns.map((_, i) => rows.reduce((most, row) => Math.max(most, ...row[i].map((s) => s.length)), 0));
  const where = columns.indexOf(WHERE);
  const excess = widths.reduce((sum, width) => sum + width + GAP, -GAP) - terminal.width;
  const room = Math.max(NARROWEST_WHERE, widths[where] - Math.max(0, excess));

  const table = new Table({
    chars: { ...NO_BORDERS, middle: ' '.repeat(GAP) },
    style: { 'padding-left': 0, 'padding-right': 0, head: [], border: [], compact: true },
    colAligns: columns.map((column) => (column.right ? 'right' : 'left')),
  });
  for (const [index, row] of rows.entries()) {
    row[where] = row[where].map((text) => shortened(text, room));
    table.push(row.map(([upper, lower]) => `${emphasized(upper, index === 0, terminal)}\n${lower}`));
  }
  return table
    .toString()
    .split('\n')
    .map((line) => line.trimEnd());
}

function projectionColumn(ranks: number): Column {
  return {
    head: ['Projected', `at ${formatCount(ranks)}`],
    right: true,
    cell: ({ projection }) => [projection?.savingSeconds ? formatSeconds(projection.savingSeconds) : 'none', ''],
  };
}

function emphasized(text: string, isHead: boolean, terminal: Terminal): string {
  if (isHead) return styled(terminal, 'bold', text);
  return text === 'reorder' ? styled(terminal, 'yellow', text) : text;
}

/** Keeps both ends: a name's start, and a location's line number. */
function shortened(text: string, width: number): string {
  if (text.length <= width) return text;
  const tail = Math.floor(width / 2);
  return `${text.slice(0, width - tail - 1)}…${text.slice(-tail)}`;
}

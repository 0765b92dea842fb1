import Table from 'cli-table3';
import type { Candidate } from '../../schema/report.js';
import { briefName } from '../advise/function-name.js';
import { siteLocation } from '../advise/wording.js';
import { formatBytes, formatCount, formatPercent, formatSeconds, printable } from '../text.js';
import { styled, type Terminal } from './terminal.js';

/** Two related facts. They stand side by side where there is room, and otherwise one above the other. */
interface Pair {
  head: [string, string];
  right?: true;
  cell(candidate: Candidate): [string, string];
}

/** The head, and then a cell for each candidate. */
interface Column {
  cells: string[][];
  right: boolean;
  shrinks: boolean;
}

const GAP = 2;
const WHERE_WIDTH = { narrowest: 12, oneLine: 24, widest: 60 };
const BORDERS = ['top', 'bottom'].flatMap((edge) => [edge, `${edge}-mid`, `${edge}-left`, `${edge}-right`]);
const NO_BORDERS = Object.fromEntries(
  [...BORDERS, 'left', 'left-mid', 'mid', 'mid-mid', 'right', 'right-mid'].map((part) => [part, '']),
);

const WHERE: Pair = {
  head: ['Where', ''],
  cell: ({ sites: [site] }) => {
    if (!site) return ['unknown', ''];
    return site.function ? [briefName(site.function), siteLocation(site)] : [siteLocation(site), ''];
  },
};

const PAIRS: Pair[] = [
  { head: ['ID', ''], cell: ({ id }) => [id, ''] },
  { head: ['Collective', 'Grade'], cell: ({ collective, evidence }) => [collective, evidence] },
  WHERE,
  {
    head: ['Calls', 'Ranks'],
    right: true,
    cell: ({ instances, groupSize, subgroup }) => [
      formatCount(instances),
      `${subgroup ? '*' : ''}${formatCount(groupSize)}`,
    ],
  },
  {
    head: ['Bytes', 'Time'],
    right: true,
    cell: ({ measuredSeconds, bytes }) => [formatBytes(bytes), formatSeconds(measuredSeconds)],
  },
  {
    head: ['Saving', 'of run'],
    right: true,
    cell: ({ model, estimatedSavingSeconds, estimatedSavingShare }) =>
      model.alreadyOptimal
        ? ['optimal', '']
        : [formatSeconds(estimatedSavingSeconds), formatPercent(estimatedSavingShare)],
  },
];

const safetyOf = ({ safety }: Candidate) => (safety === 'safe' ? 'safe' : 'reorder');
const SAFETY: Pair = { head: ['Safety', ''], cell: (candidate) => [safetyOf(candidate), ''] };

const PROJECTION_AND_SAFETY: Pair = {
  head: ['Projected', 'Safety'],
  right: true,
  cell: (candidate) => {
    const seconds = candidate.projection?.savingSeconds;
    return [seconds ? formatSeconds(seconds) : 'optimal', safetyOf(candidate)];
  },
};

/** One line a candidate, or two on a narrow terminal. */
export function candidateTable(candidates: Candidate[], terminal: Terminal): string[] {
  const pairs = [...PAIRS, candidates[0].projection ? PROJECTION_AND_SAFETY : SAFETY];
  const stacked = pairs.map((pair) => ({
    cells: [pair.head, ...candidates.map((candidate) => pair.cell(candidate).map(printable))],
    right: pair.right === true,
    shrinks: pair === WHERE,
  }));
  const flat = stacked.flatMap(sideBySide);
  const { columns: available = Infinity } = terminal;
  const columns = roomForWhere(flat, available) >= WHERE_WIDTH.oneLine ? flat : stacked;
  const room = Math.min(WHERE_WIDTH.widest, Math.max(WHERE_WIDTH.narrowest, roomForWhere(columns, available)));

  const table = new Table({
    chars: { ...NO_BORDERS, middle: ' '.repeat(GAP) },
    style: { 'padding-left': 0, 'padding-right': 0, head: [], border: [], compact: true },
    colAligns: columns.map((column) => (column.right ? 'right' : 'left')),
  });
  for (let row = 0; row <= candidates.length; row++) {
    const shown = ({ cells, shrinks }: Column) =>
      cells[row].map((text) => emphasized(shrinks ? shortened(text, room) : text, row === 0, terminal)).join('\n');
    table.push(columns.map(shown));
  }
  return table
    .toString()
    .split('\n')
    .map((line) => line.trimEnd());
}

function sideBySide(column: Column): Column[] {
  const { cells } = column;
  if (cells[0][1] === '') return [{ ...column, cells: cells.map((parts) => [parts.join(' ').trimEnd()]) }];
  return [0, 1].map((part) => ({ ...column, cells: cells.map((parts) => [parts[part]]) }));
}

/** What the other columns leave; unlimited if all of it fits. */
function roomForWhere(columns: Column[], available: number): number {
  const widthOf = ({ cells }: Column) => cells.flat().reduce((most, text) => Math.max(most, text.length), 0);
  const spare = columns.reduce((rest, column) => rest - widthOf(column) - GAP, available + GAP);
  return spare >= 0 ? Infinity : spare + Math.max(...columns.filter((column) => column.shrinks).map(widthOf));
}

function emphasized(text: string, isHead: boolean, terminal: Terminal): string {
  if (isHead && text) return styled(terminal, 'bold', text);
  return text === 'reorder' ? styled(terminal, 'yellow', text) : text;
}

/** Keeps both ends: a name's start, and a location's line number. */
function shortened(text: string, width: number): string {
  const characters = [...text];
  if (characters.length <= width) return text;
  const tail = Math.floor(width / 2);
  return [...characters.slice(0, width - tail - 1), '…', ...characters.slice(-tail)].join('');
}

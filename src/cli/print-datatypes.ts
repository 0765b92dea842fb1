/** The derived types of a trace, for the terminal. */
import type { DatatypeReport, DatatypeUse, Suggestion, Timing, Traffic } from '../../schema/datatypes.js';
import type { Site } from '../../schema/report.js';
import { siteLabel } from '../advise/wording.js';
import { shellQuote } from '../record/tools.js';
import { formatBytes, formatCount, formatPercent, formatSeconds, plural, printable } from '../text.js';
import { prose, styled, type Terminal } from './terminal.js';

const GAP = '  ';
const MAX_CODE_LINES = 16;
/** The column that gives way when the table is too wide. Those after it hold numbers. */
const TYPE_COLUMN = 1;
const HEAD = [
  ['ID', 'Type', 'Size', 'Sent', 'Received', 'Cost'],
  ['', 'where', 'extent', 'calls', 'calls', 'simplest'],
];

export function printDatatypes(report: DatatypeReport, path: string, terminal: Terminal): string {
  const { types, examined } = report;
  const scope = `${plural(examined.ranks, 'rank')}${examined.complete ? '' : ', incomplete'}`;
  if (examined.derivedTypes === 0) {
    const sentence = `${path} (${scope}) sent ${formatBytes(examined.sentBytes)}, and used no derived type.`;
    return prose(terminal, sentence).join('\n');
  }
  const share = formatPercent(examined.derivedSentBytes / examined.sentBytes || 0);
  const opening =
    `${path} (${scope}): ${plural(examined.derivedTypes, 'derived type')} carried ${share} of the ` +
    `${formatBytes(examined.sentBytes)} sent.`;
  const more = examined.derivedTypes - types.length;
  const sections = [
    prose(terminal, opening),
    [
      ...table(types, terminal),
      ...(more > 0 ? [`... and ${formatCount(more)} more: raise --limit, or use --json.`] : []),
    ],
    ...suggestionSections(types, terminal),
    closingSentences(report, path).flatMap((sentence) => prose(terminal, sentence)),
  ];
  return sections.map((lines) => lines.join('\n')).join('\n\n');
}

/** One type, with all its call paths and all its code. */
export function printDatatype({ types: [use], measuredWith }: DatatypeReport, terminal: Terminal): string {
  const { suggestion } = use;
  const facts = [`Signature: ${use.signature}`, ...use.callPaths.map(usedIn)];
  const sections = [
    table([use], terminal),
    facts.flatMap((fact) => prose(terminal, fact)),
    suggestion ? suggestionLines(use, suggestion, terminal, codeLines(suggestion)) : prose(terminal, whyNone(use)),
    ...(measuredWith ? [prose(terminal, method(measuredWith))] : []),
  ];
  return sections.map((lines) => lines.join('\n')).join('\n\n');
}

function usedIn(callPath: Site[]): string {
  return `Used in ${callPath.map(siteLabel).join(' < ') || 'an unknown place'}.`;
}

function whyNone({ id, cost }: DatatypeUse): string {
  return cost === null ? `${id} is too large to examine.` : `No cheaper form of ${id} was found.`;
}

function rowsOf(use: DatatypeUse): string[][] {
  const { id, constructors, callPaths, size, extent, sent, received, cost, suggestion } = use;
  const calls = ({ messages, collectiveCalls }: Traffic) => messages + collectiveCalls;
  const [bytes, times] = [
    [sent, received].map((traffic) => (calls(traffic) > 0 ? formatBytes(traffic.bytes) : '-')),
    [sent, received].map((traffic) => (calls(traffic) > 0 ? formatCount(calls(traffic)) : '')),
  ];
  const simplest = suggestion ? formatCount(suggestion.cost) : cost === null ? '' : 'as it is';
  return [
    [id, constructors, formatBytes(size), ...bytes, cost === null ? 'too large' : formatCount(cost)],
    ['', siteLabel(callPaths[0][0]), formatBytes(extent), ...times, simplest],
  ];
}

function table(types: DatatypeUse[], terminal: Terminal): string[] {
  const rows = [...HEAD, ...types.flatMap(rowsOf)].map((row) => row.map(printable));
  const widths = HEAD[0].map((_, column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0));
  widths[TYPE_COLUMN] -= Math.max(0, widths.reduce((sum, width) => sum + GAP.length + width) - terminal.width);
  const fit = (cell: string, column: number) => {
    const width = widths[column];
    if (column > TYPE_COLUMN) return cell.padStart(width);
    const half = width >> 1;
    return cell.length > width ? `${cell.slice(0, width - half - 1)}…${cell.slice(-half)}` : cell.padEnd(width);
  };
  const [head, ...body] = rows.map((row) => row.map(fit).join(GAP).trimEnd());
  return [styled(terminal, 'bold', head), ...body];
}

/** Types that differ only in their numbers, and are used at one place, are one edit: the first stands for the rest. */
function suggestionSections(types: DatatypeUse[], terminal: Terminal): string[][] {
  const edits = new Map<string, { use: DatatypeUse; suggestion: Suggestion }[]>();
  for (const use of types) {
    const { suggestion, constructors, callPaths } = use;
    const key = JSON.stringify([constructors, suggestion?.constructors, siteLabel(callPaths[0][0])]);
    if (suggestion) edits.set(key, [...(edits.get(key) ?? []), { use, suggestion }]);
  }
  return [...edits.values()].map(([{ use, suggestion }, ...alike]) => {
    const code = codeLines(suggestion);
    const rest = `... ${formatCount(code.length - MAX_CODE_LINES)} more lines: see --explain ${use.id}`;
    const shown = code.length > MAX_CODE_LINES + 1 ? [...code.slice(0, MAX_CODE_LINES), rest] : code;
    const others = [
      usedIn(use.callPaths[0]),
      ...(alike.length > 0 ? [`The same, with other numbers: ${alike.map((each) => each.use.id).join(', ')}.`] : []),
      ...alike.flatMap(({ use, suggestion: { timing } }) => (timing ? `${use.id}: ${verdict(timing)}` : [])),
    ];
    return [
      ...suggestionLines(use, suggestion, terminal, shown),
      ...others.flatMap((sentence) => prose(terminal, sentence, GAP)),
    ];
  });
}

function codeLines({ code }: Suggestion): string[] {
  return code.split('\n').map(printable);
}

function suggestionLines(use: DatatypeUse, suggestion: Suggestion, terminal: Terminal, code: string[]): string[] {
  const remarks = [...suggestion.notes, ...(suggestion.timing ? [verdict(suggestion.timing)] : [])];
  return [
    ...prose(terminal, `${use.id} can be ${suggestion.constructors}:`).map((line) => styled(terminal, 'bold', line)),
    ...code.map((line) => GAP + GAP + line),
    ...remarks.flatMap((remark) => prose(terminal, remark, GAP)),
  ];
}

function verdict({ bytes, originalSeconds, suggestedSeconds, faster }: Timing): string {
  const times = `${formatSeconds(originalSeconds)} as it is, and ${formatSeconds(suggestedSeconds)} in this form`;
  const advice = {
    suggested: `${(originalSeconds / suggestedSeconds).toFixed(2)} times as fast`,
    original: 'the original is faster',
    neither: 'no clear difference',
  };
  return `${formatBytes(bytes)} take ${times}: ${advice[faster]}.`;
}

function method({ mpiLibrary, processes }: NonNullable<DatatypeReport['measuredWith']>): string {
  const how = processes > 1 ? 'one way between two processes' : 'from one process to itself';
  return `Times are of one message, ${how}, with ${mpiLibrary.split(',')[0]}.`;
}

function closingSentences({ types, measuredWith }: DatatypeReport, path: string): string[] {
  const cost = 'Cost is the number of words that describe a type.';
  if (!types.some((use) => use.suggestion)) return [`${cost} No cheaper form of these was found.`];
  const numbers = 'The numbers in the code are those of this run.';
  if (measuredWith) return [`${cost} ${numbers} ${method(measuredWith)}`];
  return [
    `${cost} ${numbers} Whether the cheaper form is also faster depends on the MPI library.`,
    `Next: collfind datatypes ${shellQuote(path)} --measure`,
  ];
}

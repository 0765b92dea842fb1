/** What `detect` prints: a page to be read in ten seconds. */
import { isNeighborCollective } from '../../schema/collectives.js';
import type { Candidate, Hint, Report } from '../../schema/report.js';
import { totalSaving } from '../advise/total.js';
import { siteLabel } from '../advise/wording.js';
import { shellQuote } from '../record/tools.js';
import { formatBytes, formatCount, formatPercent, formatSeconds, plural, printable } from '../text.js';
import { candidateTable } from './candidate-table.js';
import { prose, styled, type Terminal } from './terminal.js';

const MAX_ROWS = 20;
const MAX_HINTS = 5;

export function printReport(report: Report, path: string, terminal: Terminal): string {
  const classic = report.candidates.filter(({ collective }) => !isNeighborCollective(collective));
  const neighbor = report.candidates.filter(({ collective }) => isNeighborCollective(collective));
  const sections = [
    prose(terminal, examined(report, path)),
    classic.length > 0
      ? section(`${plural(classic.length, 'hand-written collective')}, best first`, classic, terminal)
      : prose(terminal, nothingFound(report, neighbor.length > 0)),
    neighbor.length > 0 ? section(plural(neighbor.length, 'neighbour exchange'), neighbor, terminal) : [],
    hints(report.hints, terminal),
    notes(report).flatMap((note) => prose(terminal, note)),
    report.candidates.length > 0
      ? [`What to type: collfind detect ${printable(shellQuote(path))} --explain ${report.candidates[0].id}`]
      : [],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function examined({ trace }: Report, path: string): string {
  const real = trace.collectiveCalls > 0 ? ` and ${plural(trace.collectiveCalls, 'call')} of real collectives` : '';
  return (
    `${path}: ${plural(trace.ranks, 'rank')}, ${formatSeconds(trace.seconds)}, ` +
    `${plural(trace.messages, 'message')} (${formatBytes(trace.bytes)})${real}.`
  );
}

function nothingFound({ trace, hidden }: Report, hasNeighbors: boolean): string {
  const what = hasNeighbors ? 'classic collective' : 'collective';
  if (hidden.candidates > 0) return `No hand-written ${what} passes the filters.`;
  const found = `No hand-written ${what} found`;
  if (trace.messages === 0) return `${found}: the trace holds no point-to-point message.`;
  if (trace.ranks < 3) return `${found}: a group takes three ranks or more. Record a run with more ranks.`;
  return `${found} among these messages.`;
}

function section(title: string, candidates: Candidate[], terminal: Terminal): string[] {
  const more = candidates.length - MAX_ROWS;
  return [
    styled(terminal, 'bold', `${title}:`),
    '',
    ...candidateTable(candidates.slice(0, MAX_ROWS), terminal),
    ...(more > 0 ? [`... and ${formatCount(more)} more, which --json lists.`] : []),
  ];
}

function hints(all: Hint[], terminal: Terminal): string[] {
  if (all.length === 0) return [];
  const more = all.length - MAX_HINTS;
  return [
    styled(terminal, 'bold', `${plural(all.length, 'hint')}, too doubtful to rank:`),
    ...all
      .slice(0, MAX_HINTS)
      .flatMap((hint) => prose(terminal, `${hint.collective} at ${siteLabel(hint.sites[0])}? ${hint.reason}`, '- ')),
    ...(more > 0 ? [`... and ${formatCount(more)} more, which --json lists.`] : []),
  ];
}

function notes(report: Report): string[] {
  const { candidates, hidden, network, trace } = report;
  const filtered = [
    hidden.candidates > 0 && plural(hidden.candidates, 'candidate'),
    hidden.hints > 0 && plural(hidden.hints, 'hint'),
  ].filter(Boolean);
  const hiding = filtered.length > 0 ? [`The filters hide ${filtered.join(' and ')}.`] : [];
  if (candidates.length === 0) return hiding;

  const any = (test: (candidate: Candidate) => boolean) => candidates.some(test);
  const total = totalSaving(report);
  const atRanks = candidates[0].projection?.ranks;
  const slower = any(({ estimatedSavingSeconds, measuredSeconds }) => estimatedSavingSeconds > measuredSeconds);
  return [
    any(({ subgroup }) => subgroup) && '* Only part of a communicator, which must be split first.',
    any(({ model }) => model.alreadyOptimal) && 'Already optimal: at this size, the gain is simpler code.',
    any(({ safety }) => safety !== 'safe') && 'Reorder: a collective here could hang, until another message is moved.',
    candidates.length > 1 &&
      total.seconds > 0 &&
      `Together they save ${formatSeconds(total.seconds)}, or ${formatPercent(total.share)} of the run.`,
    `Time is measured. Savings are modelled on ${network.description}.`,
    slower &&
      `That network is slower than the recorded one, so a saving can exceed its time${
        network.runSeconds > 1.01 * trace.seconds ? `; the run would last ${formatSeconds(network.runSeconds)}` : ''
      }.${network.file === null ? ' `collfind calibrate` measures your own.' : ''}`,
    atRanks !== undefined &&
      `The savings at ${plural(atRanks, 'rank')} are a projection, for the same calls and message sizes.`,
    ...hiding,
  ].filter((note) => note !== false);
}

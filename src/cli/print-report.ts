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
const MAX_HINTS = 3;
const MAX_IDS = 5;

export function printReport(report: Report, path: string, terminal: Terminal, listsAll = false): string {
  const classic = report.candidates.filter(({ collective }) => !isNeighborCollective(collective));
  const neighbor = report.candidates.filter(({ collective }) => isNeighborCollective(collective));
  const [maxRows, maxHints] = listsAll ? [Infinity, Infinity] : [MAX_ROWS, MAX_HINTS];
  const table = (title: string, candidates: Candidate[]) => [
    styled(terminal, 'bold', title),
    '',
    ...firstOf(candidates, maxRows, (shown) => candidateTable(shown, terminal)),
  ];
  const hints = () => [
    styled(terminal, 'bold', `${plural(report.hints.length, 'hint')}, too doubtful to rank:`),
    ...firstOf(report.hints, maxHints, (shown) => shown.flatMap((hint) => prose(terminal, asQuestion(hint), '- '))),
  ];
  const sections = [
    prose(terminal, examined(report, path)),
    classic.length > 0
      ? table(
          `${plural(classic.length, 'hand-written collective')}${classic.length > 1 ? ', best first' : ''}:`,
          classic,
        )
      : prose(terminal, nothingFound(report, neighbor.length > 0)),
    neighbor.length > 0 ? table(`${plural(neighbor.length, 'neighbour exchange')}:`, neighbor) : [],
    [...notes(report), ...filtered(report)].flatMap((note) => prose(terminal, note)),
    report.hints.length > 0 ? hints() : [],
    report.candidates.length > 0 ? [`Next: ${printable(explainCommand(report, path))}`] : [],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function firstOf<Item>(items: Item[], limit: number, print: (shown: Item[]) => string[]): string[] {
  const more = items.length - limit;
  return [...print(items.slice(0, limit)), ...(more > 0 ? [`... and ${formatCount(more)} more: see --all.`] : [])];
}

function examined({ trace }: Report, path: string): string {
  const real = trace.collectiveCalls > 0 ? `, ${plural(trace.collectiveCalls, 'real collective call')}` : '';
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
  return (
    `${found}. Every message was examined for broadcasts, scatters, gathers, alltoalls, reductions, scans and ` +
    'barriers among three ranks or more.'
  );
}

function asQuestion({ collective, sites, reason }: Hint): string {
  return `${collective} at ${siteLabel(sites[0])}? ${reason}`;
}

function notes(report: Report): string[] {
  const { candidates, network } = report;
  if (candidates.length === 0) return [];
  const any = (test: (candidate: Candidate) => boolean) => candidates.some(test);
  const total = totalSaving(report);
  const atRanks = candidates[0].projection?.ranks;
  const lengthened = network.runSeconds > 1.01 * report.trace.seconds;
  const isSlower = any(({ estimatedSavingSeconds, measuredSeconds }) => estimatedSavingSeconds > measuredSeconds);
  return [
    candidates.length > 1 &&
      total.seconds > 0 &&
      `Together they save ${formatSeconds(total.seconds)}, or ${formatPercent(total.share)} of the run.`,
    `Time is measured, waiting included. Savings are modelled on ${network.description}.`,
    isSlower &&
      'That is slower than the recorded network, so a saving can exceed its time' +
        `${lengthened ? `, and the run would last ${formatSeconds(network.runSeconds)}` : ''}.` +
        (network.file === null ? ' `collfind calibrate` measures your own.' : ''),
    atRanks !== undefined &&
      `Projected: the saving at ${plural(atRanks, 'rank')}, a projection for the same calls and message sizes.`,
    any(({ model }) => model.alreadyOptimal) && alreadyOptimal(candidates),
    any(({ safety }) => safety !== 'safe') && 'Reorder: the collective could hang until another message is moved.',
    any(({ subgroup }) => subgroup) && '* Only part of a communicator, which must be split first.',
  ].filter((note) => note !== false);
}

/** People trace small and run big, so "optimal" must not hide a ring that is only as good as a tree on four ranks. */
function alreadyOptimal(candidates: Candidate[]): string {
  const meaning = 'Optimal: the hand-written version is already optimal at this size, so the gain is simpler code.';
  const ids = candidates
    .filter(({ model, savingCurve }) => model.alreadyOptimal && savingCurve.at(-1)?.savingSeconds)
    .map(({ id }) => id);
  if (ids.length === 0 || candidates[0].projection) return meaning;
  const named = `${ids.slice(0, MAX_IDS).join(', ')}${ids.length > MAX_IDS ? ' and others' : ''}`;
  return `${meaning} In a larger job, ${named} may save time too: see --at-ranks.`;
}

function filtered({ hidden }: Report): string[] {
  const counts = [
    hidden.candidates > 0 && plural(hidden.candidates, 'candidate'),
    hidden.hints > 0 && plural(hidden.hints, 'hint'),
  ].filter(Boolean);
  return counts.length > 0 ? [`The filters hide ${counts.join(' and ')}.`] : [];
}

/** The ids follow the ranking, which depends on the machine file. */
function explainCommand({ candidates: [best], network }: Report, path: string): string {
  return [
    `collfind detect ${shellQuote(path)}`,
    ...(network.file === null ? [] : [`--machine ${shellQuote(network.file)}`]),
    ...(best.projection ? [`--at-ranks ${best.projection.ranks}`] : []),
    `--explain ${best.id}`,
  ].join(' ');
}

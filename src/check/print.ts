/** A check's result for the terminal. */
import type { CheckReport, Party, Problem } from '../../schema/check.js';
import { prose, styled, type Terminal } from '../cli/terminal.js';
import { plural, printable } from '../text.js';
import { examinedSentence, lineLabel, rankList } from './wording.js';

const MAX_PROBLEMS = 20;
const MAX_WAITING = 32;
const MAX_CALLERS = 2;
const MARGIN = '     ';

export function printCheck({ problems, consequences, waiting, examined }: CheckReport, terminal: Terminal): string {
  const sections = problems.slice(0, MAX_PROBLEMS).map((problem, i) => problemLines(problem, i + 1, terminal));
  if (problems.length > MAX_PROBLEMS) sections.push([`--json lists ${problems.length - MAX_PROBLEMS} more.`]);
  if (waiting.length > 0) {
    const more = waiting.length > MAX_WAITING ? [`${MARGIN}--json lists ${waiting.length - MAX_WAITING} more.`] : [];
    const heading = styled(terminal, 'bold', 'When the job ended:');
    sections.push([
      heading,
      ...partyLines(
        waiting.slice(0, MAX_WAITING).map((party) => ({ ...party, code: '' })),
        0,
        terminal,
      ),
      ...more,
    ]);
  }
  const scope = examined.complete ? '' : ' in what was recorded';
  const verdict = problems.length > 0 ? `Found ${plural(problems.length, 'problem')}` : `No problems found${scope}`;
  const omitted = consequences > 0 ? `, and left out ${plural(consequences, 'likely consequence')}` : '';
  sections.push(prose(terminal, `${verdict}${omitted}. ${examinedSentence(examined)}`));
  return sections.map((lines) => lines.join('\n')).join('\n\n');
}

function problemLines(problem: Problem, number: number, terminal: Terminal): string[] {
  const { rule, ranks, message, actual, expected, occurrences } = problem;
  const times = occurrences > 1 ? `, ${plural(occurrences, 'time')}` : '';
  return [
    styled(terminal, 'bold', `${number}. ${rule}: ${rankList(ranks)}${times}`),
    ...prose(terminal, message, '   '),
    '',
    ...partyLines([...actual, ...expected], actual.length, terminal),
  ];
}

/** The first `atFault` are marked. Neighbours at one place share its lines. */
function partyLines(parties: Party[], atFault: number, terminal: Terminal): string[] {
  const width = Math.max(...parties.map(({ ranks }) => rankList(ranks).length));
  const places = parties.map(({ stack }) =>
    stack
      .slice(0, 1 + MAX_CALLERS)
      .map(lineLabel)
      .join(' < '),
  );
  return parties.flatMap(({ ranks, value, code }, row) => {
    const lead = `${row < atFault ? '   > ' : MARGIN}${rankList(ranks).padEnd(width)}  `;
    const lines = prose(terminal, value, lead).map((line) => (row < atFault ? styled(terminal, 'red', line) : line));
    if (!places[row] || places[row] === places[row + 1]) return lines;
    lines.push(`${MARGIN}  at ${printable(places[row])}`);
    return code
      ? [...lines, ...prose(terminal, code, `${MARGIN}     `).map((line) => styled(terminal, 'dim', line))]
      : lines;
  });
}

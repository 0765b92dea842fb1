/** What `detect --explain` prints: all that is known of one candidate. */
import type { Candidate, Report, Shape, SourceExcerpt } from '../../schema/report.js';
import { formatRanks, siteLabel } from '../advise/wording.js';
import { formatBytes, formatCount, formatPercent, formatSeconds, plural, printable } from '../text.js';
import { prose, styled, type Terminal } from './terminal.js';

const MAX_SITES = 8;
const LANGUAGE_NAMES = { c: 'C', fortran: 'Fortran', python: 'mpi4py' };
const GROWTH: Record<Shape, string> = {
  star: 'that a rank still talks to every other',
  chain: 'that the messages still pass along a chain or ring',
  tree: 'that the messages still form a tree',
  neighbors: 'as many neighbours',
};
/** In a smaller group, a tree may have the same messages as a star or a chain. */
const CLEAR_SHAPE_RANKS = 8;

export function printExplanation(candidate: Candidate, report: Report, terminal: Terminal): string {
  const text = (sentences: string[], lead = '  ') => sentences.flatMap((sentence) => prose(terminal, sentence, lead));
  const sections: [string, string[]][] = [
    [`${candidate.id}: ${candidate.collective}, ${candidate.evidence}`, text(facts(candidate))],
    ['Evidence', text(evidence(candidate), '  - ')],
    ['Saving', text(saving(candidate, report))],
    ['Projected saving', text(projected(candidate))],
    [`Safety: ${candidate.safety}`, text([candidate.safetyNote])],
    ['Cautions', text(candidate.cautions, '  - ')],
    ['Where', text(sites(candidate))],
    ...candidate.source.map((excerpt): [string, string[]] => [excerpt.file, numbered(excerpt, terminal)]),
    [
      `Replace with (${LANGUAGE_NAMES[candidate.replacementLanguage]})`,
      candidate.replacement.split('\n').map((line) => `  ${printable(line)}`.trimEnd()),
    ],
  ];
  return sections
    .filter(([, lines]) => lines.length > 0)
    .map(([title, lines]) => [styled(terminal, 'bold', printable(title)), ...lines].join('\n'))
    .join('\n\n');
}

function facts({ instances, groupSize, messages, bytes, tags, roots, op, subgroup, members }: Candidate): string[] {
  const details = [tags.min === tags.max ? `Tag ${tags.min}.` : `Tags ${tags.min} to ${tags.max}.`];
  if (roots.length > 0) details.push(`${roots.length === 1 ? 'Root' : 'Roots'} ${formatRanks(roots)}.`);
  if (op) details.push(`Operator ${op}.`);
  if (subgroup) details.push(`Only part of a communicator, such as its ranks ${formatRanks(members)}.`);
  return [
    `${plural(instances, 'call')} on ${plural(groupSize, 'rank')}: ${plural(messages, 'message')}, ${formatBytes(bytes)}.`,
    details.join(' '),
  ];
}

function evidence({ verified, unverified, alternatives }: Candidate): string[] {
  return [
    ...verified,
    ...unverified.map((sentence) => `Not verified: ${sentence}`),
    ...(alternatives.length > 0 ? [`The same messages would also fit ${alternatives.join(' or ')}.`] : []),
  ];
}

function saving(candidate: Candidate, { network }: Report): string[] {
  const { estimatedSavingSeconds, estimatedSavingShare, measuredSeconds, model } = candidate;
  const gain = model.alreadyOptimal
    ? 'No time is saved'
    : `${formatSeconds(estimatedSavingSeconds)}, or ${formatPercent(estimatedSavingShare)} of the run,`;
  return [
    `${gain} on ${network.description}.`,
    model.summary,
    `Measured in these calls: ${formatSeconds(measuredSeconds)} a rank, which includes waiting for late ranks.`,
  ];
}

function projected({ projection, savingCurve, model, groupSize }: Candidate): string[] {
  const points = projection ? [projection] : savingCurve.slice(1).filter((_, i, all) => (all.length - 1 - i) % 3 === 0);
  if (!projection && (model.shape === 'neighbors' || points.every((point) => point.savingSeconds === 0))) return [];
  const savings = points.map(({ ranks, groupSize, savingSeconds }) => {
    const group = groupSize === ranks ? '' : ` (${formatCount(groupSize)} in a group)`;
    return `${savingSeconds > 0 ? formatSeconds(savingSeconds) : 'Nothing'} at ${plural(ranks, 'rank')}${group}`;
  });
  const isAmbiguous = groupSize < CLEAR_SHAPE_RANKS && model.shape !== 'neighbors';
  return [
    `${savings.join('; ')}.`,
    `This assumes the same calls and message sizes, and ${GROWTH[model.shape]}.` +
      (isAmbiguous ? ` Small groups hide the shape: record groups of ${CLEAR_SHAPE_RANKS} or more to be sure.` : ''),
  ];
}

function sites({ sites, source }: Candidate): string[] {
  const lines = sites.slice(0, MAX_SITES).map(siteLabel);
  if (sites.length > MAX_SITES)
    lines.push(`... and ${formatCount(sites.length - MAX_SITES)} more, which --json lists.`);
  if (source.length > 0) return lines;
  const file = sites.find((site) => site.file)?.file;
  return [
    ...lines,
    file
      ? `The source is not at hand. It is looked for at ${file}, and beside the trace.`
      : 'The program has no line information. Compile it with -g, and record again, to see its source here.',
  ];
}

function numbered({ firstLine, lines, marked }: SourceExcerpt, terminal: Terminal): string[] {
  const digits = String(firstLine + lines.length - 1).length;
  return lines.map((line, index) => {
    const number = firstLine + index;
    const text = `${String(number).padStart(digits)} | ${printable(line.replaceAll('\t', '    '))}`.trimEnd();
    return marked.includes(number) ? styled(terminal, 'yellow', `> ${text}`) : `  ${text}`;
  });
}

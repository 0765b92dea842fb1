/** The foot of the page: what the words mean, and what the figures assume. */
import { formatCount, formatSeconds, plural } from '../../text.js';
import type { PageData } from '../data.js';
import { type Child, html } from './dom.js';
import { section } from './parts.js';

function term(name: string, ...meaning: Child[]): Child {
  return [html('dt', {}, name), html('dd', {}, meaning)];
}

function candidateTerms({ network }: PageData): Child {
  const code = (text: string): Child => html('code', {}, text);
  return [
    term('Proven', 'Checksums, addresses or sampled values show that the data moved as the collective moves it.'),
    term('Likely', 'The messages have the shape of the collective, but packing or arithmetic hides the data.'),
    term('Time', 'Measured inside the calls, waiting included: the mean over the ranks that take part.'),
    term(
      'Saving',
      'The recorded messages against the best standard algorithm, both on a modelled network, so waiting for a slow rank is no saving. ',
      `Shares are of ${formatSeconds(network.runSeconds)}, the length of the run on that network.`,
    ),
    term(
      'Network',
      `Savings are modelled on ${network.description}. `,
      network.file === null && [
        'For your own machine, use ',
        code('collfind calibrate'),
        ' and ',
        code('--machine'),
        '.',
      ],
    ),
    term('Safety', 'Holds for the recorded run. Other inputs or sizes may order the messages differently.'),
  ];
}

export function methodSection(data: PageData): HTMLElement {
  const { collectives, neighbors, trace, check, mpiLibrary } = data;
  const mismatches = plural(trace.crcMismatches, 'CRC mismatch', 'CRC mismatches');
  const terms = [
    collectives.total + neighbors.total > 0 && candidateTerms(data),
    check && term('Check', check.problems.total === 0 && 'No problems found. ', check.examined),
    term(
      'Trace',
      `${plural(trace.events, 'event')}, ${formatCount(trace.unmatched)} unmatched, ${mismatches}.`,
      !trace.complete && ' Not every rank recorded to its end.',
    ),
    mpiLibrary && term('MPI', mpiLibrary),
  ];
  return section('method', 'Method', null, html('dl', { class: 'terms' }, terms));
}

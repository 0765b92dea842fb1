/** What `check` found: the mistakes, and where each rank was when a job ended early. */
import { plural } from '../../text.js';
import type { PageData, PageParty, PageProblem } from '../data.js';
import { type Child, html } from './dom.js';
import { folded, note, omissionNote, section } from './parts.js';

function placeView({ places: [call, ...callers], code }: PageParty): Child {
  return [
    call &&
      html(
        'code',
        { class: 'muted' },
        call,
        callers.map((caller) => ` < ${caller}`),
      ),
    code && html('code', { class: 'call' }, code),
  ];
}

/** The first `atFault` are marked. Neighbours at one place share it. */
function partiesView(parties: PageParty[], atFault: number): HTMLElement {
  const placeOf = (party: PageParty | undefined): string | undefined => party?.places.join();
  const rows = parties.map((party, row) =>
    html(
      'div',
      { class: row < atFault ? 'at-fault' : undefined },
      html('dt', {}, party.ranks),
      html('dd', {}, html('span', {}, party.value), placeOf(party) !== placeOf(parties[row + 1]) && placeView(party)),
    ),
  );
  return html('dl', { class: 'parties' }, rows);
}

function problemView({ rule, ranks, message, occurrences, actual, expected }: PageProblem): HTMLElement {
  return html(
    'li',
    {},
    html(
      'header',
      {},
      html('span', { class: 'badge problem' }, rule),
      html('strong', {}, ranks),
      occurrences > 1 && html('span', { class: 'size muted' }, plural(occurrences, 'time')),
    ),
    html('p', {}, message),
    partiesView([...actual, ...expected], actual.length),
  );
}

export function problemsSection({ check, commands }: PageData): Child {
  if (!check?.problems.total) return null;
  const { problems, consequences } = check;
  return section(
    'problems',
    'Problems',
    'Mistakes in the MPI calls of this run, the first divergence first.',
    folded(problems.items, 'more problem', (items) => html('ol', { class: 'remarks' }, items.map(problemView))),
    consequences > 0 && note(`Left out: ${plural(consequences, 'likely consequence')}.`),
    omissionNote(problems, `${commands.check} --json`),
  );
}

export function waitingSection({ check, commands }: PageData): Child {
  if (!check?.waiting.total) return null;
  return section(
    'waiting',
    'When the job ended',
    'Not every rank reached MPI_Finalize. This is where each one was.',
    folded(check.waiting.items, 'more place', (items) => html('div', { class: 'inner' }, partiesView(items, 0))),
    omissionNote(check.waiting, `${commands.check} --json`),
  );
}

import { formatRanks } from '../../advise/wording.js';
import { formatBytes, formatCount, formatPercent, formatSeconds, plural } from '../../text.js';
import type { Details, Entry } from '../data.js';
import { replacementView, sourceViews } from './code.js';
import { diagramView } from './diagram.js';
import { type Child, html } from './dom.js';
import { bullets, evidenceBadge, facts, formatRange, note, safetyBadge, siteView } from './parts.js';
import { savingPlot } from './saving-plot.js';

/** About the height of the saving's plot, in lines of code. */
const LINES_OF_PLOT = 8;

function panel(title: string, badge: Child, ...children: Child[]): HTMLElement {
  return html('div', { class: 'panel' }, html('header', {}, html('h3', {}, title), badge), children);
}

function handWrittenPanel({ sites }: Entry, { source, replacementLanguage }: Details): HTMLElement {
  const whyNoSource = sites.some((site) => site.file)
    ? 'The source files were not at hand when this report was made.'
    : ['The program has no line information. Build it with ', html('code', {}, '-g'), ' to see its source here.'];
  return panel(
    'Hand-written',
    null,
    sourceViews(source, replacementLanguage),
    html(
      'ul',
      { class: 'sites', 'aria-label': 'Call sites' },
      sites.map((site) => html('li', {}, siteView(site))),
    ),
    source.length === 0 && note(whyNoSource),
  );
}

function evidencePanel(entry: Entry, details: Details): HTMLElement {
  const { verified, unverified, alternatives, roots, redundantInstances } = details;
  return panel(
    'Evidence',
    evidenceBadge(entry.evidence),
    bullets('verified', verified),
    bullets('unverified', unverified),
    facts([
      ['Instances', formatCount(entry.instances)],
      redundantInstances > 0 && ['Redundant', formatCount(redundantInstances)],
      ['Messages', formatCount(details.messages)],
      ['Data', formatBytes(entry.bytes)],
      ['Tags', formatRange(details.tags)],
      roots.length > 0 && [`${roots.length > 1 ? 'Roots' : 'Root'} in communicator`, formatRanks(roots)],
      details.subgroup ? ['Subgroup', formatRanks(details.members)] : ['Group', plural(entry.groupSize, 'rank')],
      entry.op !== null && ['Operator', entry.op],
      alternatives.length > 0 && ['Could also be', alternatives.join(', ')],
    ]),
  );
}

function safetyPanel(entry: Entry, { safetyNote, cautions }: Details): HTMLElement {
  return panel('Safety', safetyBadge(entry.safety), html('p', {}, safetyNote), bullets('cautions', cautions));
}

function savingPanel(entry: Entry, { model, savingCurve }: Details): HTMLElement {
  const share = formatPercent(entry.estimatedSavingShare);
  return panel(
    'Saving',
    html(
      'p',
      { class: 'muted' },
      model.alreadyOptimal ? 'already optimal' : `${formatSeconds(entry.estimatedSavingSeconds)}, ${share} of the run`,
    ),
    html('p', {}, model.summary),
    facts([
      ['Hand-written, modelled', formatSeconds(model.handWrittenSeconds)],
      ['Collective, modelled', formatSeconds(model.collectiveSeconds)],
      ['Measured, with waiting', formatSeconds(entry.measuredSeconds)],
    ]),
    savingPlot(savingCurve),
  );
}

export function detailsView(entry: Entry, detectCommand: string): HTMLElement {
  const { details } = entry;
  if (!details) {
    const command = html('code', {}, `${detectCommand} --explain ${entry.id}`);
    return note('The details of this candidate did not fit in the page. They are printed by ', command, '.');
  }
  const stack = (...panels: HTMLElement[]): HTMLElement => html('div', { class: 'stack' }, panels);
  const [handWritten, evidence, safety, saving] = [handWrittenPanel, evidencePanel, safetyPanel, savingPanel].map(
    (make) => make(entry, details),
  );
  const replacement = panel('Replacement', null, replacementView(details.replacement, details.replacementLanguage));
  const sourceLines = details.source.reduce((sum, { lines }) => sum + lines.length, 0);
  const plotLines = saving.querySelector('.plot') ? LINES_OF_PLOT : 0;
  // Safety goes into the shorter column.
  const columns =
    sourceLines > details.replacement.split('\n').length + plotLines
      ? [stack(handWritten, evidence), stack(replacement, safety, saving)]
      : [stack(handWritten, evidence, safety), stack(replacement, saving)];
  return html('div', { class: 'panels' }, details.diagram && diagramView(details.diagram), columns);
}

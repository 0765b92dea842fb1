import { formatRanks } from '../../advise/wording.js';
import { formatBytes, formatCount, formatPercent, formatSeconds, plural } from '../../text.js';
import type { Details, Entry } from '../data.js';
import { replacementView, sourceView } from './code.js';
import { diagramView } from './diagram.js';
import { type Child, html } from './dom.js';
import { bullets, evidenceBadge, facts, formatRange, note, safetyBadge, siteView } from './parts.js';
import { savingPlot } from './saving-plot.js';

function panel(title: string, badge: Child, ...children: Child[]): HTMLElement {
  return html('div', { class: 'panel' }, html('header', {}, html('h3', {}, title), badge), children);
}

function codePanels(entry: Entry, details: Details): Child {
  const { source, replacement, replacementLanguage } = details;
  const sites = entry.sites.map((site) => html('li', {}, siteView(site)));
  return [
    panel(
      'Hand-written',
      null,
      source.map((excerpt) => sourceView(excerpt, replacementLanguage)),
      html('ul', { class: 'sites' }, sites),
      source.length === 0 &&
        note(
          entry.sites.some((site) => site.file)
            ? 'The source files were not at hand when this report was made.'
            : [
                'The program has no line information. Build it with ',
                html('code', {}, '-g'),
                ' to see its source here.',
              ],
        ),
    ),
    panel('Replacement', null, replacementView(replacement, replacementLanguage)),
  ];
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
      roots.length > 0 && [roots.length > 1 ? 'Roots' : 'Root', formatRanks(roots)],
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
    html('p', { class: 'muted' }, `${formatSeconds(entry.estimatedSavingSeconds)}, ${share} of the run`),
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
  return html(
    'div',
    { class: 'panels' },
    details.diagram && diagramView(details.diagram),
    codePanels(entry, details),
    html('div', { class: 'stack' }, evidencePanel(entry, details), safetyPanel(entry, details)),
    savingPanel(entry, details),
  );
}

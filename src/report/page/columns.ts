import { briefName } from '../../advise/function-name.js';
import { siteLocation } from '../../advise/wording.js';
import { formatBytes, formatCount, formatPercent, formatSeconds } from '../../text.js';
import type { Entry } from '../data.js';
import { type Child, html, withVariable } from './dom.js';
import { evidenceBadge, safetyBadge, siteView } from './parts.js';

export interface Column {
  /** The class of its cells. */
  name: string;
  title: string;
  help: string;
  /** Amounts are set to the right, and sort with the largest first. */
  isAmount?: boolean;
  key(entry: Entry): number | string;
  cell(entry: Entry): Child;
}

export function classOf(column: Column): string {
  return column.isAmount ? `${column.name} amount` : column.name;
}

function amount(
  name: string,
  title: string,
  help: string,
  key: (entry: Entry) => number,
  format = formatCount,
): Column {
  return { name, title, help, isAmount: true, key, cell: (entry) => format(key(entry)) };
}

function savingCell(entry: Entry, largest: number): Child {
  if (entry.alreadyOptimal) return html('span', { class: 'muted' }, 'already optimal');
  return [
    html('strong', {}, formatSeconds(entry.estimatedSavingSeconds)),
    ' ',
    html('span', { class: 'share muted' }, formatPercent(entry.estimatedSavingShare)),
    withVariable(html('span', { class: 'bar' }), '--share', largest && entry.estimatedSavingSeconds / largest),
  ];
}

/** The first column gives the ranking as it was made. */
export function columnsFor(entries: Entry[]): Column[] {
  const largest = Math.max(0, ...entries.map((entry) => entry.estimatedSavingSeconds));
  const projectedRanks = entries.find((entry) => entry.projection)?.projection?.ranks;
  const projected = (entry: Entry): number => entry.projection?.savingSeconds ?? 0;
  const places = new Map(entries.map((entry, place) => [entry, place]));
  return [
    {
      name: 'id',
      title: '#',
      help: 'Place in the ranking',
      key: (entry) => places.get(entry) ?? 0,
      cell: (entry) => entry.id,
    },
    {
      name: 'what',
      title: 'Collective',
      help: 'The call that can replace the messages',
      key: (entry) => entry.collective,
      cell: (entry) => [
        html('strong', {}, entry.collective),
        ' ',
        entry.op && [html('span', { class: 'muted' }, entry.op.slice('MPI_'.length).toLowerCase()), ' '],
        evidenceBadge(entry.evidence),
      ],
    },
    {
      name: 'where',
      title: 'Where',
      help: 'The routine to edit',
      key: ({ sites: [site] }) => (site ? `${briefName(site.function)} ${siteLocation(site)}` : ''),
      cell: (entry) => siteView(entry.sites[0]),
    },
    amount('calls', 'Calls', 'Instances: calls of the collective on one group', (entry) => entry.instances),
    amount('ranks', 'Ranks', 'The size of the largest group', (entry) => entry.groupSize),
    amount('data', 'Data', 'Bytes sent, over all instances', (entry) => entry.bytes, formatBytes),
    amount('time', 'Time', 'Measured in these calls, with waiting', (entry) => entry.measuredSeconds, formatSeconds),
    {
      ...amount('saving', 'Saving', 'Modelled, and as a share of the run', (entry) => entry.estimatedSavingSeconds),
      cell: (entry) => savingCell(entry, largest),
    },
    ...(projectedRanks
      ? [
          amount(
            'projected',
            `Projected, ${formatCount(projectedRanks)} ranks`,
            'The saving in a job of that size',
            projected,
            formatSeconds,
          ),
        ]
      : []),
    {
      name: 'safety',
      title: 'Safety',
      help: 'Whether one synchronising call fits the recorded order',
      key: (entry) => entry.safety,
      cell: (entry) => safetyBadge(entry.safety),
    },
  ];
}

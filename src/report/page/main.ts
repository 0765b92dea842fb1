import { DATA_ELEMENT, type Entry, type Listing, type PageData } from '../data.js';
import { columnsFor } from './columns.js';
import { type Child, html, setChildren } from './dom.js';
import { filtersFor } from './filters.js';
import { methodSection } from './method.js';
import { enableNavigation, keyHelp } from './navigation.js';
import { nothingFound, overview, topBar } from './overview.js';
import { omissionNote, section } from './parts.js';
import { problemsSection, waitingSection } from './problems.js';
import { Ranking } from './ranking.js';
import { hintsSection, warningsSection } from './remarks.js';
import { trafficSection } from './traffic.js';

/** A list this short leaves room to show its first candidate at once. */
const SHORT_LIST = 3;

const data: PageData = JSON.parse(document.getElementById(DATA_ELEMENT)?.textContent ?? '');
const entries = [...data.collectives.items, ...data.neighbors.items];
const columns = columnsFor(entries);
const collectives = new Ranking(data.collectives.items, columns, data.commands.detect, 'Collectives');
const neighbors = new Ranking(data.neighbors.items, columns, data.commands.detect, 'Neighbour exchanges');
const filters = filtersFor(entries, [collectives, neighbors]);

function rankingView(ranking: Ranking, listing: Listing<Entry>, isFirst: boolean): Child {
  return [
    isFirst && filters.element,
    ranking.element,
    omissionNote(listing, `${data.commands.detect} --json`),
    isFirst && keyHelp(),
  ];
}

const hasCollectives = data.collectives.total > 0;
const ofCheck = [problemsSection(data), waitingSection(data)];
const sections = [
  entries.length === 0 && ofCheck,
  section(
    'collectives',
    'Collectives',
    null,
    hasCollectives ? rankingView(collectives, data.collectives, true) : nothingFound(data),
  ),
  data.neighbors.total > 0 &&
    section(
      'neighbors',
      'Neighbour exchanges',
      'Repeated halo exchanges. A neighbourhood collective can replace each, once there is a graph topology.',
      rankingView(neighbors, data.neighbors, !hasCollectives),
    ),
  entries.length > 0 && ofCheck,
  hintsSection(data),
  trafficSection(data),
  warningsSection(data),
  methodSection(data),
]
  .flat()
  .filter((part) => part instanceof HTMLElement);

setChildren(document.body, topBar(data.traceName, sections), html('main', {}, overview(data), sections));
const { rows } = hasCollectives ? collectives : neighbors;
if (rows.length <= SHORT_LIST) rows[0]?.setOpen(true);
enableNavigation([collectives, neighbors], filters);

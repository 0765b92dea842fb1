import type { Finding } from '../../replay/findings.js';
import type { Candidate, Site } from '../../schema/report.js';
import { Budget, clip } from './budget.js';
import type { Details, Entry, Listing } from './data.js';
import { diagramOf } from './diagram.js';

const MAX_SITES = 6;
/** Of the room for a list of candidates, what their rows may take. Details get the rest. */
const ROW_SHARE = 0.3;

export function clippedSites(sites: Site[]): Site[] {
  return sites
    .slice(0, MAX_SITES)
    .map((site) => ({ ...site, function: clip(site.function), file: clip(site.file), module: clip(site.module) }));
}

function split(candidate: Candidate): { row: Entry; rest: Omit<Details, 'diagram'> } {
  const { id, collective, evidence, op, instances, groupSize, bytes, safety, sites, ...timed } = candidate;
  const { measuredSeconds, estimatedSavingSeconds, estimatedSavingShare, projection, ...rest } = timed;
  const row: Entry = {
    ...{ id, collective, evidence, op, instances, groupSize, bytes, safety },
    ...{ measuredSeconds, estimatedSavingSeconds, estimatedSavingShare, projection },
    sites: clippedSites(sites),
    alreadyOptimal: rest.model.alreadyOptimal,
    details: null,
  };
  return { row, rest };
}

/** The replacement is never clipped, as someone will paste it. */
function detailsOf(candidate: Candidate, finding: Finding | undefined): Details {
  const specimen = finding?.specimens[0];
  return {
    ...split(candidate).rest,
    source: candidate.source.map((excerpt) => ({ ...excerpt, lines: excerpt.lines.map((line) => clip(line)) })),
    diagram: specimen?.messages.from.length ? diagramOf(specimen) : null,
  };
}

/** As many rows as fit in `bytes`, best first, and the details of as many of those as fit too. */
export function entriesOf(candidates: Candidate[], findingOf: Map<string, Finding>, bytes: number): Listing<Entry> {
  const entries = new Budget(bytes * ROW_SHARE).list(candidates, (candidate) => split(candidate).row);
  const room = new Budget(bytes * (1 - ROW_SHARE));
  entries.items.forEach((entry, place) => {
    const details = detailsOf(candidates[place], findingOf.get(entry.id));
    if (room.admits(details)) entry.details = details;
  });
  return entries;
}

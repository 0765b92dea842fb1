import type { Finding } from '../../replay/findings.js';
import type { TraceTables } from '../../schema/tables.js';

/** How many world ranks take part in some instance. */
export function participantsOf({ groups, groupSize }: Finding, tables: TraceTables): number {
  const ranks = new Set<number>();
  for (const { comm, members } of groups) {
    for (const member of members) ranks.add(tables.communicators[comm].members[member]);
  }
  return Math.max(ranks.size, groupSize);
}

import type { Finding, Obstacle } from '../../replay/findings.js';
import type { Candidate, SafetyObstacle } from '../../schema/report.js';
import type { TraceTables } from '../../schema/tables.js';
import { sitesOf } from '../sites.js';
import { formatBytes, formatCount, plural } from '../text.js';
import { siteLabel } from './wording.js';

const ONLY_THIS_RUN = 'This holds for the recorded run only: other input or another rank count may take other paths.';

export function safetyOf(
  finding: Finding,
  all: { id: string; finding: Finding }[],
  tables: TraceTables,
): Pick<Candidate, 'safety' | 'safetyNote' | 'obstacle'> {
  if (!finding.obstacle) {
    const safetyNote =
      'Every member can wait for all the others at this point: no other message or collective has to pass between ' +
      `them first. ${ONLY_THIS_RUN}`;
    return { safety: 'safe', safetyNote, obstacle: null };
  }
  const obstacle = located(finding.obstacle, tables);
  const { sendStack } = finding.obstacle;
  const owner = all.find(
    (other) => other.finding !== finding && other.finding.stacks.some(({ stack }) => stack === sendStack),
  );
  const together = owner
    ? ` The line that sends it is part of ${owner.id}: replace the two together, in one order on every rank.`
    : '';
  const safetyNote = `${describe(obstacle, finding)}${together} ${ONLY_THIS_RUN}`;
  return { safety: 'needs-reordering', safetyNote, obstacle };
}

function located({ sendStack, receiveStack, ...obstacle }: Obstacle, tables: TraceTables): SafetyObstacle {
  const { kind, from, to, tag, bytes, instances } = obstacle;
  const [sendSite = null] = sitesOf(tables, [{ stack: sendStack, sends: 1, receives: 0 }]);
  const [receiveSite = null] = sitesOf(tables, [{ stack: receiveStack, sends: 0, receives: 1 }]);
  return { kind, from, to, tag, bytes, instances, sendSite, receiveSite };
}

function describe(obstacle: SafetyObstacle, { collective, instances }: Finding): string {
  const { from, to, tag, bytes } = obstacle;
  const [leaves, awaited] = [obstacle.sendSite, obstacle.receiveSite].map(siteLabel);
  const extent = instances > 1 ? ` in ${formatCount(obstacle.instances)} of ${plural(instances, 'instance')}` : '';
  const hangs = `${collective} may make every member wait for the others, and would then hang${extent}.`;
  if (obstacle.kind === 'collective') {
    return (
      `${hangs} Another collective is in the way: world rank ${from} enters it after its part, at ${leaves}, ` +
      `and world rank ${to} before its part, at ${awaited}. Call the two in the same order on every rank.`
    );
  }
  return (
    `${hangs} A message is in the way (tag ${tag}, ${formatBytes(bytes)}): world rank ${from} sends it after its ` +
    `part, at ${leaves}, and world rank ${to} waits for it before its part, at ${awaited}. ` +
    'Send it before the collective, or receive it after.'
  );
}

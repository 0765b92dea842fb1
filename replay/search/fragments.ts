/** A collective may be just the part of something larger that happens to be regular. */
import type { EventIndex, WorldRank } from '../../schema/units.js';
import { isConfirmed } from '../scene/operators.js';
import { sharesAnEnd } from '../slab/payload.js';
import { adjacentMessage, findNear, isSend, type Slab } from '../slab/slab.js';
import type { Instance } from './series.js';

/** How many messages away from an instance a rank is searched for more of the same. */
const REACH = 8;
/** A change of one byte leaves the head or the tail of a longer payload as it is. */
const SAMPLED_BYTES = 16;

const ALTERED = 'The data is changed on the way, so not every rank gets the same.';
const LARGER = 'These ranks also exchange the same buffers with others, so this may be only a part of what happens.';

const ANSWERED =
  'Each rank gets an answer of its own along the same tree, as in a scan or multigrid, so it may need the partial results.';

type PairTest = (own: EventIndex, other: EventIndex) => boolean;

export function demoteFragments(slab: Slab, instances: Instance[], isClaimed: Uint8Array): void {
  const { bytes, crc, address, comm, peer } = slab.events;
  demoteUpSweeps(slab, instances, isClaimed);
  const partial = instances.filter(({ reading }) => reading.party.isSubgroup && reading.grade !== 'hint');
  if (partial.length === 0) return;
  const touchesOutsider = ({ timeline, reading: { party } }: Instance, reach: number, test: PairTest) => {
    let members: Set<WorldRank> | undefined;
    const touches: PairTest = (own, other) => {
      if (!test(own, other) || comm[other] !== party.comm) return false;
      members ??= new Set(party.worldRanks);
      return !members.has(peer[other]);
    };
    return timeline.some((own) => {
      const touchesOwn = (other: EventIndex) => touches(own, other);
      return findNear(slab, own, 1, reach, touchesOwn) >= 0 || findNear(slab, own, -1, reach, touchesOwn) >= 0;
    });
  };

  if (partial[0].reading.collective === 'MPI_Bcast') {
    const isAltered = (own: EventIndex, other: EventIndex) =>
      bytes[own] > SAMPLED_BYTES &&
      bytes[other] === bytes[own] &&
      crc[other] !== crc[own] &&
      sharesAnEnd(slab.events, own, other);
    for (const instance of partial) if (touchesOutsider(instance, REACH, isAltered)) demote(instance, ALTERED);
    return;
  }
  // Where the arithmetic checks out, other lines that send the buffer are just using the result.
  const isChecked = partial.every(({ reading: { operators } }) => operators && isConfirmed(operators));
  const sharesBuffer = (own: EventIndex, other: EventIndex) =>
    !isClaimed[other] &&
    bytes[own] > 0 &&
    address[own] === address[other] &&
    (!isChecked || slab.strandOf[own] === slab.strandOf[other]);
  const sample = partial.slice(0, 64);
  if (2 * sample.filter((instance) => touchesOutsider(instance, 2, sharesBuffer)).length <= sample.length) return;
  for (const instance of partial) demote(instance, LARGER);
}

/** A tree that only its shape makes a reduce, and whose every message is answered by one that nothing explains. */
function demoteUpSweeps(slab: Slab, instances: Instance[], isClaimed: Uint8Array): void {
  const { peer, bytes } = slab.events;
  const isAnswered = (send: EventIndex) => {
    const next = adjacentMessage(slab, send, 1);
    return (
      next >= 0 && !isSend(slab, next) && !isClaimed[next] && peer[next] === peer[send] && bytes[next] === bytes[send]
    );
  };
  const isUpSweep = ({ timeline, reading: { collective, isStar, isTight } }: Instance) =>
    collective === 'MPI_Reduce' &&
    !isStar &&
    !isTight &&
    timeline.every((event) => !isSend(slab, event) || isAnswered(event));
  if (instances.every(isUpSweep)) for (const instance of instances) demote(instance, ANSWERED);
}

function demote(instance: Instance, reason: string): void {
  instance.reading = { ...instance.reading, grade: 'hint', unverified: [reason] };
}

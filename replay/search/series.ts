import type { CollectiveName } from '../../schema/collectives.js';
import type { Reading } from '../collectives/reading.js';
import type { Timeline } from '../slab/strands.js';

/** One call of a collective on one group. */
export interface Instance {
  timeline: Timeline;
  reading: Reading;
}

/** The instances that one piece of code yields in one slab. */
export interface Series {
  family: CollectiveName;
  instances: Instance[];
  /** They are near misses, or too weak to stand alone. */
  isHint: boolean;
  /** Sentences about the messages that serve the instances. */
  notes: string[];
}

import type { CollectiveName } from '../../../schema/collectives.js';
import type { Bytes, Seconds } from '../../../schema/units.js';
import { formatSeconds } from '../../text.js';

export const MACHINE_VERSION = 1;

/** The parameters of LogGP. */
export interface Network {
  /** L: from leaving one rank's port to reaching another's. */
  latencySeconds: Seconds;
  /** o: a rank's own time for one send or one receive. */
  overheadSeconds: Seconds;
  /** g: how long a port rests between two messages. */
  gapSeconds: Seconds;
  /** 1/G: the rate of one rank's port, in each direction. */
  bytesPerSecond: number;
  /** A longer message travels only once its receive is posted. */
  eagerBytes: Bytes;
  /** What such a message takes in addition, before it leaves. */
  handshakeSeconds: Seconds;
}

/** The time of one real collective call. */
export interface CollectiveTiming {
  collective: CollectiveName;
  ranks: number;
  /** The whole of a broadcast or a reduced vector; otherwise one piece. */
  bytes: Bytes;
  seconds: Seconds;
}

/** What a machine file holds. */
export interface Machine extends Network {
  version: typeof MACHINE_VERSION;
  description: string;
  /** Ranks shared cores, so `collectives` shows the scheduler and is not used. */
  oversubscribed: boolean;
  collectives: CollectiveTiming[];
}

/** With g = L + 2o this is the textbook model, in which every message costs 2 µs plus its bytes. */
export const DEFAULT_MACHINE: Machine = {
  version: MACHINE_VERSION,
  description: 'the default network',
  latencySeconds: 1e-6,
  overheadSeconds: 0.5e-6,
  gapSeconds: 2e-6,
  bytesPerSecond: 1e10,
  eagerBytes: 65_536,
  handshakeSeconds: 0,
  oversubscribed: false,
  collectives: [],
};

/** From the start of a send to the end of its receive, on an idle network. */
export function messageSeconds(network: Network, bytes: Bytes): Seconds {
  return network.latencySeconds + 2 * network.overheadSeconds + bytes / network.bytesPerSecond;
}

export function describeNetwork(network: Network): string {
  const gigabytes = Number((network.bytesPerSecond / 1e9).toPrecision(3));
  return `${formatSeconds(messageSeconds(network, 0))} a message, ${gigabytes} GB/s`;
}

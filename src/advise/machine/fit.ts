/** From what calibrate.c prints to a machine. */
import { CollfindError } from '../../errors.js';
import { plural } from '../../text.js';
import { type CollectiveTiming, MACHINE_VERSION, type Machine } from './machine.js';

export interface Calibration {
  machine: Machine;
  warnings: string[];
}

interface Job {
  ranks: number;
  hosts: number;
  oversubscribed: 0 | 1;
}

interface MessageTimes {
  shortSeconds: number;
  mediumSeconds: number;
  mediumBytes: number;
  longSeconds: number;
  longBytes: number;
  sendSeconds: number;
  gapSeconds: number;
  eagerBytes: number;
}

/** A launcher may put a label in front of each line, and print lines of its own. */
const RESULT = /collfind-calibration (\{"[\w\s":,.+-]*\})/g;
/** Stands in for a time that the clock was too coarse to see. */
const SHORTEST_SECONDS = 1e-9;

const tidy = (value: number) => Number(Math.max(0, value).toPrecision(3));

export function fitMachine(output: string, launcher: string[]): Calibration {
  const results = [...output.matchAll(RESULT)].map(([, json]) => JSON.parse(json));
  const job: Job | undefined = results.find((result) => 'hosts' in result);
  const times: MessageTimes | undefined = results.find((result) => 'shortSeconds' in result);
  if (!job || !times) {
    const cause = job ? 'started a job of one rank, and it takes two or more' : 'did not run the measuring program';
    throw new CollfindError('CALIBRATION_FAILED', `Nothing was measured: \`${launcher.join(' ')}\` ${cause}.`, [
      'Give the launcher and its options, with no program, as in: -- mpirun -n 8',
      ...(job
        ? ['If it started several such jobs, it belongs to another MPI library: name its own with --mpicc.']
        : []),
    ]);
  }
  const overhead = Math.min(times.sendSeconds, times.shortSeconds / 2);
  const handshake = handshakeOf(times);
  const transfer = times.longSeconds - times.shortSeconds - handshake;
  const timings: CollectiveTiming[] = results.filter((result) => 'collective' in result);
  const machine: Machine = {
    version: MACHINE_VERSION,
    description: `${plural(job.ranks, 'rank')} on ${plural(job.hosts, 'host')}, launched by ${launcher.join(' ')}`,
    latencySeconds: tidy(times.shortSeconds - 2 * overhead),
    overheadSeconds: tidy(overhead),
    gapSeconds: tidy(times.gapSeconds),
    bytesPerSecond: tidy(times.longBytes / Math.max(transfer, times.longSeconds / 2)),
    eagerBytes: times.eagerBytes,
    handshakeSeconds: tidy(handshake),
    oversubscribed: job.oversubscribed > 0,
    collectives: timings.map((timing) => ({
      ...timing,
      seconds: tidy(Math.max(timing.seconds, SHORTEST_SECONDS)),
    })),
  };
  const warnings = [
    job.oversubscribed > 0 && 'A host had more ranks than cores, so the times of collectives will not be used.',
    job.hosts === 1 && 'All ranks were on one host, so this describes its shared memory, not a network.',
    job.ranks === 2 && "Two ranks show nothing of the collectives' algorithms, so their times will not be used.",
  ];
  return { machine, warnings: warnings.filter((warning) => warning !== false) };
}

/** The line through the two times beyond the eager limit passes this far above the short message's. */
function handshakeOf({ shortSeconds, mediumSeconds, mediumBytes, longSeconds, longBytes }: MessageTimes): number {
  if (2 * mediumBytes > longBytes || longSeconds <= mediumSeconds) return 0;
  const perByte = (longSeconds - mediumSeconds) / (longBytes - mediumBytes);
  return Math.max(0, mediumSeconds - mediumBytes * perByte - shortSeconds);
}

import { Flags, type Interfaces } from '@oclif/core';
import { CLASSIC_COLLECTIVES, type CollectiveName, NEIGHBOR_COLLECTIVES } from '../../schema/collectives.js';
import type { DetectOptions } from '../detect.js';
import type { Progress } from './progress.js';
import { tuneV8ForReplay } from './v8-flags.js';

const COLLECTIVES = [...CLASSIC_COLLECTIVES, ...NEIGHBOR_COLLECTIVES];

/** The flags of every command that looks for collectives. */
export const analysisFlags = {
  jobs: Flags.integer({
    char: 'j',
    summary: 'Worker threads. The default suits the machine and the trace.',
    helpValue: 'N',
    min: 1,
    max: 1024,
  }),
  machine: Flags.string({ summary: 'Model savings on this machine file, from `calibrate`.', helpValue: 'FILE' }),
  'at-ranks': Flags.integer({
    summary: 'Project savings to a job of N ranks, and sort by them.',
    helpValue: 'N',
    min: 1,
  }),
  collective: Flags.custom<CollectiveName>({ parse: async (word) => collectiveNamed(word) })({
    summary: 'Show only these collectives, such as bcast,gather. A name includes its v form.',
    helpValue: 'NAME',
    multiple: true,
    multipleNonGreedy: true,
    delimiter: ',',
  }),
  evidence: Flags.option({ options: ['proven', 'likely'] as const })({
    summary: 'Show only candidates of this grade.',
    aliases: ['grade'],
  }),
};

export function detectOptionsOf(
  flags: Interfaces.InferredFlags<typeof analysisFlags>,
  progress: Progress,
): DetectOptions {
  const { jobs, machine, evidence } = flags;
  const onProgress = (share: number) => {
    tuneV8ForReplay();
    progress.update(share);
  };
  return { jobs, machine, evidence, onProgress, atRanks: flags['at-ranks'], collectives: flags.collective };
}

function collectiveNamed(word: string): CollectiveName {
  const plain = (name: string) => name.toLowerCase().replace(/^mpi_/, '').replaceAll('-', '_');
  const wanted = plain(word).replace('broadcast', 'bcast').replace('neighbour', 'neighbor');
  const collective = COLLECTIVES.find((name) => plain(name) === wanted);
  if (!collective) throw new Error(`"${word}" is no collective. The names are ${COLLECTIVES.map(plain).join(', ')}.`);
  return collective;
}

import { join } from 'node:path';
import { deserialize } from 'node:v8';
import { launch, run, succeed } from '../support/mpi.ts';

/** The Findings of each trace, from one launch of `processes` processes. */
export async function replayDistributed(paths, processes, mpi = 'openmpi') {
  const [command, ...args] = launch(
    processes,
    [process.execPath, join(import.meta.dirname, 'replay-many.js'), ...paths],
    mpi,
  );
  const { stdout } = await succeed(run(command, args));
  return deserialize(Buffer.from(stdout, 'base64'));
}

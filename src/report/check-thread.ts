import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { CheckReport } from '../../schema/check.js';
import { packagePath } from '../package-path.js';

/**
 * Checking is one synchronous piece of work. In a thread of its own it can be interrupted, and its failure, such as
 * running out of memory, costs only a warning and not the findings of a long replay.
 */
export async function checkInThread(
  trace: string,
  signal?: AbortSignal,
): Promise<{ check: CheckReport | null; warnings: string[] }> {
  const worker = new Worker(packagePath('dist/src/report/check-worker.js'), { workerData: trace, execArgv: [] });
  try {
    const [check] = (await once(worker, 'message', { signal })) as [CheckReport];
    return { check, warnings: check.warnings };
  } catch (error) {
    signal?.throwIfAborted();
    return { check: null, warnings: [`The MPI calls were not checked for problems: ${(error as Error).message}`] };
  } finally {
    await worker.terminate();
  }
}

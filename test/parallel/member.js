// One process of an MPI job. Runs the tasks of tasks.js that argv[2] lists as JSON; rank 0 prints a line for each.
import { inMpiJob } from '../../dist/src/parallel/index.js';
import { runOnThreads } from '../../dist/src/parallel/threads.js';

const module = new URL('tasks.js', import.meta.url).href;
const rank = await inMpiJob(async (job) => job.rank);

for (const input of JSON.parse(process.argv[2])) {
  if (input[0] === 'leave' && rank === input[1]) break;
  const signal = input[0] === 'forever' ? AbortSignal.timeout(200) : undefined;
  const outcome = await inMpiJob((job) =>
    runOnThreads({ module, input }, job.crew(), { signal, keepThreads: true }),
  ).catch(({ code, message, suggestions }) => ({ code, message, suggestions }));
  if (rank === 0) console.log(JSON.stringify(outcome));
}

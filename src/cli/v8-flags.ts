import { setFlagsFromString } from 'node:v8';

/** The last two shorten each compilation, and hardly slow its result. */
const COMPILER_FLAGS = '--interrupt-budget=700000 --no-turbo-loop-peeling --max-inlined-bytecode-size-cumulative=300';
/** The workers fill the cores, so a small collection would only wait for its helpers. */
const COLLECTOR_FLAGS = '--no-parallel-scavenge --no-concurrent-array-buffer-sweeping';

let isDue = process.versions.node.startsWith('20.');

/**
 * Node.js 20 hands any loop of a few hundred rounds to its optimising compiler, in each thread anew. In a replay that
 * takes a third of the CPU time, mostly for code that has done its work by then. Later versions have a cheaper tier
 * for such code, and not these flags.
 *
 * Call it once the threads have started: after any change of flags, V8 refuses all saved bytecode, Node's own too.
 */
export function tuneV8ForReplay(): void {
  if (isDue) setFlagsFromString(`${COMPILER_FLAGS} ${COLLECTOR_FLAGS}`);
  isDue = false;
}

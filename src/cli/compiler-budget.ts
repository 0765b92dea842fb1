import { setFlagsFromString } from 'node:v8';

/**
 * Node.js 20 hands any loop of a few hundred rounds to its optimising compiler, in each thread anew. In a replay that
 * takes a third of the CPU time, mostly for code that has done its work by then. Later versions have a cheaper tier
 * for such code, and not this flag.
 */
export function compileOnlyHotCode(): void {
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=700000');
}

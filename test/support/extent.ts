/** `npm run test:full` runs every combination of size, MPI and process count, which takes twice as long as CI may. */
export const isFull = process.env.COLLFIND_TESTS === 'full';

/** A shell command that caps a process's data at 512 MiB. After version 20, Node's code range may count as much again. */
export const CAP_MEMORY = `ulimit -d ${(process.versions.node.startsWith('20.') ? 1 : 2) * 524288} && exec "$@"`;

/** All of a list in a full run, and otherwise its first `count`. */
export const firstOf = (list, count = 1) => (isFull ? list : list.slice(0, count));

/** `npm run test:full` runs every combination of size, MPI and process count, which takes twice as long as CI may. */
export const isFull = process.env.COLLFIND_TESTS === 'full';

/** All of a list in a full run, and otherwise its first `count`. */
export const firstOf = (list, count = 1) => (isFull ? list : list.slice(0, count));

// One process of an MPI job that replays each trace on its command line. Rank 0 prints the findings, serialized.
import { serialize } from 'node:v8';
import { findCollectives } from '../../dist/src/parallel/index.js';

const all = [];
for (const path of process.argv.slice(2)) all.push(await findCollectives(path, { distributed: true }));
if (all[0]) console.log(serialize(all).toString('base64'));

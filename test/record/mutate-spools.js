/**
 * Usage: mutate-spools.js SPOOL SCRATCH ROUNDS. Imports seeded mutations of a spool, and prints what came of each as
 * JSON. It is a process of its own so that it can run under a memory cap.
 */
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COLUMN_NAMES, Kind } from '../../dist/schema/events.js';
import { importJob } from '../../dist/src/record/import/job.js';
import { checksum, HEADER_BYTES, HeaderAt, RecordKind } from '../../dist/src/record/spool/format.js';
import { readJobs } from '../../dist/src/record/spool/jobs.js';

const [source, scratch, rounds] = process.argv.slice(2);
const original = readFileSync(source);
const path = join(scratch, 'mutant.spool');
const RECORD_BYTES = { [RecordKind.ShortRepeat]: 32, [RecordKind.Repeat]: 40, [RecordKind.Completion]: 24 };
const EXTREMES = [0, 1, -1, -2, 0x7fffffff, 0x80000000, 0x03fffff8];

let seed = 20120901;
function below(limit) {
  seed = (seed * 48271) % 0x7fffffff;
  return seed % limit;
}

const records = [];
for (let at = HEADER_BYTES; at < original.length; at += records.at(-1).length) {
  const definition = () => 16 + Math.ceil(original.readUInt32LE(at + 12) / 8) * 8;
  records.push({ at, length: original[at] <= Kind.Collective ? 88 : (RECORD_BYTES[original[at]] ?? definition()) });
}
const anywhere = () => (below(3) ? HEADER_BYTES + below(original.length - HEADER_BYTES) : below(HeaderAt.seal + 4));

const mutations = {
  truncated: (bytes) => bytes.subarray(0, anywhere()),
  flipped(bytes) {
    bytes[anywhere()] ^= 1 << below(8);
    return bytes;
  },
  /** Nonsense under a right checksum. */
  forged(bytes) {
    const { at, length } = records[below(records.length)];
    if (below(2)) bytes.writeInt32LE(EXTREMES[below(EXTREMES.length)] | 0, at + 4 * below(length / 4));
    else bytes.write('9-[]{"e'[below(7)], at + below(length));
    bytes.writeInt32LE(0, at + 4);
    bytes.writeInt32LE(checksum(new Int32Array(bytes.buffer), at / 4, length / 4), at + 4);
    return bytes;
  },
};

async function outcomeOf(bytes) {
  writeFileSync(path, bytes);
  const hash = createHash('sha1');
  const append = (_rank, events, rows) => {
    for (const name of COLUMN_NAMES) hash.update(events[name].subarray(0, rows));
  };
  try {
    return hash.update(JSON.stringify(await importJob(readJobs([path])[0], { append }, {}))).digest('hex');
  } catch (error) {
    if (error.name === 'CollfindError' && error.message.includes(path)) return 'refused';
    throw error;
  }
}

const intact = await outcomeOf(original);
const tally = { intact };
for (const [name, mutate] of Object.entries(mutations)) {
  tally[name] = { refused: 0, unchanged: 0, changed: 0 };
  for (let round = 0; round < Number(rounds); round++) {
    const outcome = await outcomeOf(mutate(Buffer.from(new Uint8Array(original).buffer)));
    tally[name][outcome === intact ? 'unchanged' : outcome === 'refused' ? 'refused' : 'changed']++;
  }
}
console.log(JSON.stringify(tally));

// Usage: node mutate.js TRACE MUTANT ROUNDS. Reads seeded mutations of a trace, and prints how each came out.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { openTrace } from '../../dist/src/store/open.js';

const [original, mutant, rounds] = process.argv.slice(2);
const bytes = readFileSync(original);
/** Most of a small database is zeros that nothing reads. */
const inUse = [...bytes.keys()].filter((offset) => bytes[offset] || bytes[offset + 1]);
const structural = inUse.filter((offset) => offset % 8192 < 128 || offset % 8192 >= 8192 - 256);

function content(path) {
  const trace = openTrace(path);
  try {
    const { firstRank: _, ...columns } = trace.load(0, trace.tables.ranks.length);
    const hash = createHash('sha256').update(JSON.stringify(trace.tables));
    for (const column of Object.values(columns)) hash.update(column);
    return hash.digest('hex');
  } finally {
    trace.close();
  }
}

function mutation(seed) {
  const dice = createHash('sha256').update(String(seed)).digest();
  const roll = (die, sides) => dice.readUInt32LE(die * 4) % sides;
  const places = seed % 2 ? inUse : structural;
  const at = places[roll(0, places.length)];
  const copy = Buffer.from(bytes);
  const end = Math.min(copy.length, at + 1 + roll(1, 16));
  const kind = roll(2, 10);
  if (kind === 0) return copy.subarray(0, at);
  if (kind === 1) return copy.fill(0xff, at, end);
  if (kind === 2) return copy.fill(0, at, end);
  if (kind === 3) bytes.copy(copy, at, roll(3, bytes.length));
  else copy[at] ^= 1 << roll(3, 8);
  return copy;
}

const expected = content(original);
const outcome = { same: 0, refused: 0, failures: [] };
for (let seed = 0; seed < Number(rounds); seed++) {
  writeFileSync(mutant, mutation(seed));
  try {
    if (content(mutant) === expected) outcome.same++;
    else outcome.failures.push(`seed ${seed}: read differently`);
  } catch (error) {
    if (error.name === 'CollfindError' && error.message.includes(mutant)) outcome.refused++;
    else outcome.failures.push(`seed ${seed}: ${error.stack}`);
  }
}
console.log(JSON.stringify(outcome));

import { createHash } from 'node:crypto';
import { allocateColumns, COLUMN_NAMES, Kind } from '../../schema/events.js';
import { createTrace } from '../../src/store/create.js';
import { openTrace } from '../../src/store/open.js';

/** A seeded source of whole numbers below a limit. */
export function seeded(seed) {
  let draws = 0;
  let pool = Buffer.alloc(0);
  return (limit = 2 ** 32) => {
    if (draws % 1024 === 0) pool = createHash('shake128', { outputLength: 4096 }).update(`${seed}/${draws}`).digest();
    return Math.floor((pool.readUInt32LE((draws++ % 1024) * 4) / 2 ** 32) * limit);
  };
}

export function tablesFor(counts) {
  return {
    run: {
      command: ['mpirun', './größe app'],
      mpiLibrary: 'Some MPI 1.0',
      seconds: 0.125,
      complete: true,
      hasSamples: true,
      warnings: ['a "quoted" warning'],
    },
    ranks: counts.map((events) => ({ host: 'node', events, finalized: true, waiting: null })),
    communicators: [
      { name: 'MPI_COMM_WORLD', creator: '', members: counts.map((_, rank) => rank), remoteMembers: null },
      { name: '', creator: 'MPI_Intercomm_create', members: [0], remoteMembers: [counts.length - 1, -1] },
    ],
    stacks: [[0, 1], [1], []],
    frames: [
      { module: 'app', offset: 4660, function: 'exchange', file: 'app.c', line: 12 },
      { module: 'app', offset: 4700, function: 'main', file: 'app.c', line: 40 },
    ],
    types: [
      { element: 'MPI_DOUBLE', elementSize: 8, size: 8, extent: 8, derived: false, definition: '{}' },
      { element: null, elementSize: 0, size: 12, extent: -16, derived: true, definition: '{}' },
    ],
    calls: [{ name: 'MPI_Barrier', definition: '{}' }],
  };
}

/** One side of an 8-byte ping-pong, with a new random payload in each message and now and then a long wait. */
export function pingPong(rank, rows, random = seeded(rank)) {
  const events = allocateColumns(rows);
  for (let row = 0, time = 0; row < rows; row++) {
    const sends = (row + rank) % 2 === 0;
    events.kind[row] = sends ? Kind.Send : Kind.Receive;
    events.flags[row] = 1;
    events.peer[row] = rank ^ 1;
    events.tag[row] = 7;
    events.stack[row] = sends ? 0 : 1;
    events.bytes[row] = 8;
    events.address[row] = 0x7ffc_1234_5000 + (sends ? 0 : 2 ** 33);
    events.crc[row] = random();
    events.signature[row] = 0xfeed_beef;
    events.headLow[row] = events.tailLow[row] = random();
    events.headHigh[row] = events.tailHigh[row] = random();
    events.posted[row] = events.completed[row] = row + 1;
    events.busy[row] = 50 + random(random(500) === 0 ? 4_000_000 : 400);
    time += events.busy[row] + random(60);
    events.time[row] = time;
  }
  return events;
}

export function writeTrace(path, ranks, tables = tablesFor(ranks.map((events) => events.kind.length))) {
  const writer = createTrace(path);
  for (const [rank, events] of ranks.entries()) writer.append(rank, events, events.kind.length);
  writer.finish(tables);
  return path;
}

export function readTrace(path) {
  const trace = openTrace(path);
  try {
    return { tables: trace.tables, events: trace.load(0, trace.tables.ranks.length) };
  } finally {
    trace.close();
  }
}

export function digest(...parts) {
  return parts
    .reduce((hash, part) => hash.update(part), createHash('sha256'))
    .digest('hex')
    .slice(0, 16);
}

/** A digest of each column of these events, taken one after another. */
export function digests(...events) {
  return Object.fromEntries(COLUMN_NAMES.map((name) => [name, digest(...events.map((part) => part[name]))]));
}

// Traces of more ranks than one machine can run. Each generator streams, a rank at a time.
import { allocateColumns, Flag, Kind } from '../dist/schema/events.js';
import { createTrace } from '../dist/src/store/create.js';

const BYTES = 64;
const ZEROS = { crc: 0x758d6336, sample: 0 };
const BUFFER_ROWS = 65_536;
const SEND_BUFFER = 2 ** 32;
const RECEIVE_BUFFER = 2 ** 33;
const NANOSECONDS_PER_EVENT = 1000;

/** Made-up data for a number. The mixing is one to one, so different numbers never share a CRC. */
function dataOf(number) {
  const mixed = Math.imul(number + 1, 0x9e3779b1);
  const crc = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 0;
  return { crc, sample: crc ^ 0x3ff00000 };
}

/** `script(rank, emit)` gives a rank's events in order, as `emit(kind, peer, address, data, tag)`. */
function generate(path, ranks, script) {
  const writer = createTrace(path);
  const events = allocateColumns(BUFFER_ROWS);
  events.flags.fill(Flag.Contiguous);
  events.bytes.fill(BYTES);
  events.busy.fill(NANOSECONDS_PER_EVENT / 2);
  const counts = Array.from({ length: ranks }, (_, rank) => {
    let count = 0;
    script(rank, (kind, peer, address, { crc, sample }, tag = 0) => {
      const row = count++ % BUFFER_ROWS;
      events.kind[row] = kind;
      events.peer[row] = peer;
      events.tag[row] = tag;
      events.stack[row] = kind === Kind.Send ? 0 : 1;
      events.address[row] = address;
      events.crc[row] = crc;
      events.headLow[row] = events.headHigh[row] = events.tailLow[row] = events.tailHigh[row] = sample;
      events.posted[row] = events.completed[row] = count;
      events.time[row] = count * NANOSECONDS_PER_EVENT;
      if (row === BUFFER_ROWS - 1) writer.append(rank, events, BUFFER_ROWS);
    });
    writer.append(rank, events, count % BUFFER_ROWS);
    return count;
  });
  writer.finish(tablesFor(counts));
  return path;
}

function tablesFor(counts) {
  const seconds = (counts.reduce((most, count) => Math.max(most, count)) + 1) * NANOSECONDS_PER_EVENT * 1e-9;
  const frame = (name, line) => ({ module: 'generated', offset: 16 * line, function: name, file: 'generated.c', line });
  return {
    run: { command: ['generated'], mpiLibrary: '', seconds, complete: true, hasSamples: true, warnings: [] },
    ranks: counts.map((events) => ({ host: 'generated', events, finalized: true, waiting: null })),
    communicators: [{ name: 'MPI_COMM_WORLD', creator: '', members: [...counts.keys()], remoteMembers: null }],
    stacks: [
      [0, 2],
      [1, 2],
    ],
    frames: [frame('exchange', 10), frame('exchange', 11), frame('main', 20)],
    types: [{ element: 'MPI_DOUBLE', elementSize: 8, size: 8, extent: 8, derived: false, definition: '{}' }],
    calls: [],
  };
}

/** Broadcasts down a binary tree. */
export function broadcasts(path, ranks, iterations) {
  return generate(path, ranks, (rank, emit) => {
    for (let iteration = 0; iteration < iterations; iteration++) {
      const data = dataOf(iteration);
      if (rank > 0) emit(Kind.Receive, (rank - 1) >> 1, SEND_BUFFER, data);
      for (const child of [2 * rank + 1, 2 * rank + 2]) if (child < ranks) emit(Kind.Send, child, SEND_BUFFER, data);
    }
  });
}

/** Alltoalls by shifts. */
export function alltoalls(path, ranks, iterations) {
  return generate(path, ranks, (rank, emit) => {
    for (let iteration = 0; iteration < iterations; iteration++) {
      const piece = (from, to) => dataOf((iteration * ranks + from) * ranks + to);
      for (let shift = 1; shift < ranks; shift++) {
        const [to, from] = [(rank + shift) % ranks, (rank - shift + ranks) % ranks];
        emit(Kind.Send, to, SEND_BUFFER + to * BYTES, piece(rank, to));
        emit(Kind.Receive, from, RECEIVE_BUFFER + from * BYTES, piece(from, rank));
      }
    }
  });
}

/** Halo exchanges of zeros on a periodic grid: 4 messages a rank in each step, all with one CRC. */
export function zeroHalos(path, side, steps) {
  const directions = [
    [1, 0],
    [-1, 0],
    [0, 1],
    [0, -1],
  ];
  return generate(path, side * side, (rank, emit) => {
    const at = (dx, dy) => ((Math.floor(rank / side) + dy + side) % side) * side + ((rank + dx + side) % side);
    for (let step = 0; step < steps; step++) {
      for (const [face, [dx, dy]] of directions.entries()) {
        emit(Kind.Send, at(dx, dy), SEND_BUFFER + face * 4096, ZEROS, face);
        emit(Kind.Receive, at(-dx, -dy), RECEIVE_BUFFER + face * 4096, ZEROS, face);
      }
    }
  });
}

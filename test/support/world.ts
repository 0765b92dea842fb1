import CRC32 from 'crc-32';
import { replay } from '../../dist/replay/index.js';
import { soloTeam } from '../../dist/replay/team.js';
import { allocateColumns, Flag, Kind } from '../../schema/events.ts';

const MEMORY_BYTES = 1 << 16;

/** A seeded source of choices. */
export function randomFrom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    return (Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  const shuffled = (list) =>
    list
      .map((item) => [next(), item])
      .sort((a, b) => a[0] - b[0])
      .map(([, item]) => item);
  return { next, below, shuffled, pick: (list) => list[below(list.length)] };
}

/** Ranks with real memory, whose messages give the events that the hook would record. Addresses count doubles. */
export class World {
  constructor(size, random) {
    this.size = size;
    this.random = random;
    this.ranks = [...Array(size).keys()];
    this.memory = this.ranks.map(() => new Float64Array(MEMORY_BYTES / 8));
    this.events = this.ranks.map(() => []);
    this.arrivals = this.ranks.map(() => []);
    this.lines = [];
  }

  fill(rank, at, count) {
    for (let i = 0; i < count; i++) this.memory[rank][at + i] = 0.5 + this.random.next();
  }

  /** `line` names the code, as "routine" or "routine:part". Returns the function that receives the message. */
  send(line, from, to, at, count) {
    const tag = line === 'noise' ? 1 : 0;
    const data = this.memory[from].slice(at, at + count);
    this.record(from, Kind.Send, line, at, count, { peer: to, tag });
    this.recordGaps(from, line, at, at + count);
    return (into) => {
      this.memory[to].set(data, into);
      const { crc } = this.record(to, Kind.Receive, line, into, count, { peer: from, tag });
      const others = this.arrivals[to].filter(({ start, end }) => end <= into || start >= into + count);
      this.arrivals[to] = [...others, { start: into, end: into + count, crc }].sort((a, b) => a.start - b.start);
    };
  }

  declare(line, rank, at, count) {
    this.record(rank, Kind.Declared, line, at, count);
  }

  digest(rank, at, count) {
    return CRC32.buf(new Uint8Array(this.memory[rank].buffer, 8 * at, 8 * count)) >>> 0;
  }

  record(rank, kind, line, at, count, envelope = { peer: -1 }) {
    const words = new Uint32Array(this.memory[rank].buffer, 8 * at, 2 * count);
    const name = `${line}:${kind === Kind.Gap ? Kind.Send : kind}`;
    if (!this.lines.includes(name)) this.lines.push(name);
    const order = this.events[rank].length + 1;
    const [headLow = 0, headHigh = 0] = words;
    const [tailLow = 0, tailHigh = 0] = words.subarray(-2);
    const event = {
      ...{ kind, flags: Flag.Contiguous, stack: this.lines.indexOf(name), bytes: 8 * count, address: 4096 + 8 * at },
      ...{ crc: this.digest(rank, at, count), headLow, headHigh, tailLow, tailHigh },
      ...{ posted: order, completed: order, time: 1000 * order, busy: 500, ...envelope },
    };
    this.events[rank].push(event);
    return event;
  }

  recordGaps(rank, line, start, end) {
    const gap = (from, to) =>
      from < to && (from !== start || to !== end) && this.record(rank, Kind.Gap, line, from, to - from);
    let explained = start;
    for (const arrival of this.arrivals[rank]) {
      if (arrival.end <= start || arrival.start >= end) continue;
      if (this.digest(rank, arrival.start, arrival.end - arrival.start) !== arrival.crc) continue;
      const [from, to] = [Math.max(start, arrival.start), Math.min(end, arrival.end)];
      gap(explained, from);
      if (from !== arrival.start || to !== arrival.end) {
        gap(arrival.start, from);
        gap(from, to);
        gap(to, arrival.end);
      }
      explained = to;
    }
    gap(explained, end);
  }

  tables() {
    const frame = (name, line) => ({ module: 'generated', offset: line, function: name, file: 'generated.c', line });
    const routineOf = (line) => line.split(':')[0];
    const routines = [...new Set(this.lines.map(routineOf))];
    return {
      run: { command: ['generated'], mpiLibrary: '', seconds: 1, complete: true, hasSamples: true, warnings: [] },
      ranks: this.events.map(({ length }) => ({ host: 'generated', events: length, finalized: true, waiting: null })),
      communicators: [{ name: 'MPI_COMM_WORLD', creator: '', members: this.ranks, remoteMembers: null }],
      stacks: this.lines.map((line, id) => [id, this.lines.length + routines.indexOf(routineOf(line))]),
      frames: [
        ...this.lines.map((line, id) => frame(routineOf(line), 100 + id)),
        ...routines.map((_, id) => frame('main', 1 + id)),
      ],
      types: [{ element: 'MPI_DOUBLE', elementSize: 8, size: 8, extent: 8, derived: false, definition: '{}' }],
      calls: [],
    };
  }

  columns(first = 0, end = this.size) {
    const own = this.events.slice(first, end);
    const rows = own.flat();
    const columns = allocateColumns(rows.length);
    rows.forEach((event, row) => {
      for (const name in event) columns[name][row] = event[name];
    });
    const rankStart = [0];
    for (const { length } of own) rankStart.push(rankStart.at(-1) + length);
    return { ...columns, firstRank: first, rankStart: Uint32Array.from(rankStart) };
  }

  replay() {
    return replay({ tables: this.tables(), open: (first, end) => ({ events: this.columns(first, end) }) }, soloTeam);
  }
}

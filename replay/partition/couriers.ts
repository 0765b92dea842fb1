/** The two ways in which the slices of a slab reach the member that replays it. */
import { bytesOfColumns, columnsIn, type EventTable, padded } from '../../schema/events.js';
import type { Team } from '../team.js';
import type { Arena } from '../util/arena.js';
import { append, join, lengthsOf, type Slice, startsOf, tableOf } from './slices.js';

export interface DealtSlab {
  /** Among the slabs of its round. */
  place: number;
  events: EventTable;
}

export interface Courier {
  /** Takes this member's slices of a round's slabs, which are at most as many as the members. All call it in step. */
  deliver(slices: Slice[], arena: Arena): void;
  /** A slab that is this member's to replay, valid until the next delivery. Null once there is none. */
  take(): DealtSlab | null;
}

/** Slabs differ a little in length, and fresh memory is dear. */
const HEADROOM = 1.05;
const NOTHING = new Uint8Array(0);

export function courierOf(team: Team): Courier {
  return team.sharesMemory && team.size > 1 ? new DirectCourier(team) : new PackingCourier(team);
}

const toEach = (team: Team, make: (member: number) => Uint8Array) =>
  Array.from({ length: team.size }, (_, member) => make(member));

/** Between processes. A parcel is its number of ranks, each rank's first row, the number of rows, and the columns. */
class PackingCourier implements Courier {
  /** Buffers that arrived in the last round, to be filled for the next. */
  private spare: Uint8Array[] = [];
  private slab: DealtSlab | null = null;

  constructor(private readonly team: Team) {}

  deliver(slices: Slice[], arena: Arena): void {
    const { team } = this;
    const own = slices[team.index];
    this.spare = team.exchange(
      toEach(team, (to) => (to === team.index || to >= slices.length ? NOTHING : pack(slices[to], this.spare[to]))),
    );
    if (!own) return;
    const arrived = this.spare.map((parcel, from) => (from === team.index ? own : unpack(parcel)));
    this.slab = { place: team.index, events: join(arrived, arena) };
  }

  take(): DealtSlab | null {
    const { slab } = this;
    this.slab = null;
    return slab;
  }
}

function pack(slice: Slice, spare: Uint8Array | undefined): Uint8Array {
  const rankStart = startsOf([lengthsOf(slice)]);
  const ranks = slice.from.length;
  const rows = rankStart[ranks];
  const headerBytes = padded(4 * (ranks + 2));
  const size = headerBytes + bytesOfColumns(rows);
  const fits = spare?.byteOffset === 0 && spare.buffer.byteLength >= size;
  const memory = fits ? spare.buffer : new SharedArrayBuffer(padded(size * HEADROOM));
  append(slice, columnsIn(memory, headerBytes, rows), 0);
  const header = new Uint32Array(memory, 0, ranks + 2);
  header[0] = ranks;
  header.set(rankStart, 1);
  return new Uint8Array(memory, 0, size);
}

function unpack({ buffer, byteOffset }: Uint8Array): Slice {
  const [ranks] = new Uint32Array(buffer, byteOffset, 1);
  const rankStart = new Uint32Array(buffer, byteOffset + 4, ranks + 1);
  return {
    columns: columnsIn(buffer, byteOffset + padded(4 * (ranks + 2)), rankStart[ranks]),
    from: rankStart.subarray(0, -1),
    to: rankStart.subarray(1),
  };
}

/** A slab's memory holds these words, the first row of each member's slice, `rankStart`, and the columns. */
const SlabAt = { isTaken: 0, ranks: 1, end: 2 } as const;

/**
 * Between threads, each writes its slices straight into the slabs, which spares a copy. A thread that is done with its
 * own slab takes any that is still there, so a slow core or a long share does not hold up the rest.
 */
class DirectCourier implements Courier {
  private readonly slabs: ArrayBufferLike[] = [];
  private delivered = 0;

  constructor(private readonly team: Team) {}

  deliver(slices: Slice[]): void {
    const { team, slabs } = this;
    const lengths = team
      .exchange(toEach(team, (to) => (to < slices.length ? new Uint8Array(lengthsOf(slices[to]).buffer) : NOTHING)))
      .map((bytes) => new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4));
    const grown = team.index < slices.length ? this.layOut(lengths) : NOTHING;
    team.exchange(toEach(team, () => grown)).forEach((bytes, member) => {
      if (bytes.length > 0) slabs[member] = bytes.buffer;
    });
    for (const [to, slice] of slices.entries())
      append(slice, this.eventsOf(to), this.wordsOf(to)[SlabAt.end + team.index]);
    team.exchange(toEach(team, () => NOTHING));
    this.delivered = slices.length;
  }

  take(): DealtSlab | null {
    for (let step = 0; step < this.delivered; step++) {
      const place = (this.team.index + step) % this.delivered;
      if (Atomics.exchange(this.wordsOf(place), SlabAt.isTaken, 1) === 0)
        return { place, events: this.eventsOf(place) };
    }
    return null;
  }

  /** Writes the header of this member's slab. Returns its memory if that is new. */
  private layOut(lengths: Uint32Array[]): Uint8Array {
    const { index, size } = this.team;
    const rankStart = startsOf(lengths);
    const ranks = rankStart.length - 1;
    const needed = this.headerBytes(ranks) + bytesOfColumns(rankStart[ranks]);
    const fits = this.slabs[index]?.byteLength >= needed;
    if (!fits) this.slabs[index] = new SharedArrayBuffer(padded(needed * HEADROOM));
    const words = this.wordsOf(index);
    words[SlabAt.isTaken] = 0;
    words[SlabAt.ranks] = ranks;
    for (let member = 0, rank = 0; member < size; rank += lengths[member++].length)
      words[SlabAt.end + member] = rankStart[rank];
    words.set(rankStart, SlabAt.end + size);
    return fits ? NOTHING : new Uint8Array(this.slabs[index]);
  }

  private eventsOf(place: number): EventTable {
    const words = this.wordsOf(place);
    const ranks = words[SlabAt.ranks];
    const rankStart = words.subarray(SlabAt.end + this.team.size).subarray(0, ranks + 1);
    return tableOf(columnsIn(this.slabs[place], this.headerBytes(ranks), rankStart[ranks]), rankStart);
  }

  private wordsOf(place: number): Uint32Array {
    return new Uint32Array(this.slabs[place]);
  }

  private headerBytes(ranks: number): number {
    return padded(4 * (SlabAt.end + this.team.size + ranks + 1));
  }
}

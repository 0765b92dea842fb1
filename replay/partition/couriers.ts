/** The two ways in which the slices of a slab reach the member that replays it. */
import { bytesOfColumns, columnsIn, type EventTable, padded } from '../../schema/events.js';
import type { Team } from '../team.js';
import type { Arena } from '../util/arena.js';
import { append, join, lengthsOf, type Slice, startsOf, tableOf } from './slices.js';

export interface Courier {
  /** Takes a slice for each of the first few members. Gives this member's slab, valid until the next call, or null. */
  deliver(slices: Slice[], arena: Arena): EventTable | null;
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

  constructor(private readonly team: Team) {}

  deliver(slices: Slice[], arena: Arena): EventTable | null {
    const { team } = this;
    const own = slices[team.index];
    this.spare = team.exchange(
      toEach(team, (to) => (to === team.index || to >= slices.length ? NOTHING : pack(slices[to], this.spare[to]))),
    );
    if (!own) return null;
    return join(
      this.spare.map((parcel, from) => (from === team.index ? own : unpack(parcel))),
      arena,
    );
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

/**
 * Between threads, each writes its slices straight into the others' slabs, which spares a copy. A slab's memory holds
 * the first row of each member's slice, the number of rows, and the columns.
 */
class DirectCourier implements Courier {
  private readonly slabs: ArrayBufferLike[] = [];
  private readonly headerBytes: number;

  constructor(private readonly team: Team) {
    this.headerBytes = padded(4 * (team.size + 1));
  }

  deliver(slices: Slice[]): EventTable | null {
    const { team, slabs } = this;
    const lengths = team
      .exchange(toEach(team, (to) => (to < slices.length ? new Uint8Array(lengthsOf(slices[to]).buffer) : NOTHING)))
      .map((bytes) => new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4));
    const rankStart = startsOf(lengths);
    const grown = team.index < slices.length ? this.layOut(lengths, rankStart) : NOTHING;
    team.exchange(toEach(team, () => grown)).forEach((bytes, member) => {
      if (bytes.length > 0) slabs[member] = bytes.buffer;
    });
    const headerOf = (member: number) => new Uint32Array(slabs[member], 0, team.size + 1);
    const columnsOf = (member: number) => columnsIn(slabs[member], this.headerBytes, headerOf(member)[team.size]);
    for (const [to, slice] of slices.entries()) append(slice, columnsOf(to), headerOf(to)[team.index]);
    team.exchange(toEach(team, () => NOTHING));
    return team.index < slices.length ? tableOf(columnsOf(team.index), rankStart) : null;
  }

  /** Writes the header of this member's slab. Returns its memory if that is new. */
  private layOut(lengths: Uint32Array[], rankStart: Uint32Array): Uint8Array {
    const { index, size } = this.team;
    const needed = this.headerBytes + bytesOfColumns(rankStart[rankStart.length - 1]);
    const fits = this.slabs[index]?.byteLength >= needed;
    const memory = fits ? this.slabs[index] : new SharedArrayBuffer(padded(needed * HEADROOM));
    const header = new Uint32Array(memory, 0, size + 1);
    let ranks = 0;
    for (const [member, { length }] of lengths.entries()) {
      ranks += length;
      header[member + 1] = rankStart[ranks];
    }
    return fits ? NOTHING : new Uint8Array(memory);
  }
}

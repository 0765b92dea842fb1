/** Turns the recorded pieces of a buffer into counts, displacements and datatypes. */

import type { Payload, Pieces } from '../../../replay/findings.js';
import { greatestCommonDivisor } from '../../../replay/util/lists.js';
import type { Datatype } from '../../../schema/tables.js';
import type { Bytes } from '../../../schema/units.js';
import { layoutKey } from './derived.js';
import type { DerivedType } from './plan.js';

/** The predefined type that counts are in. */
export interface Element {
  name: string;
  size: Bytes;
}

/** Piece i is `counts[i]` of `type`, at `displacements[i]` extents of it. */
export interface Layout {
  type: string;
  derived: DerivedType | null;
  counts: number[];
  displacements: number[];
  /** The pieces are equal and follow one another, so a count alone describes them. */
  regular: boolean;
  /** The recorded places cannot be passed on, and the pieces must be copied into one buffer. */
  repacked: boolean;
}

export function elementOf({ element, elementSize, bytes }: Payload): Element {
  const usable = element !== null && /^MPI_\w+$/.test(element) && elementSize > 0 && bytes % elementSize === 0;
  return usable ? { name: element, size: elementSize } : { name: 'MPI_BYTE', size: 1 };
}

/** A piece that never travels is taken to be `unseenBytes` long. */
export function layoutOf(
  pieces: Pieces,
  name: string,
  element: Element,
  unseenBytes: Bytes,
  types: Datatype[],
): Layout {
  const sizes = pieces.bytes.map((bytes) => bytes ?? unseenBytes);
  const offsets = pieces.offsets && placeUnseen(pieces, pieces.offsets, unseenBytes);
  const isStrided = pieces.stridedTypes.some((id, piece) => id >= 0 && pieces.bytes[piece]);
  const counts = sizes.map((bytes) => Math.ceil(bytes / element.size));
  if (offsets && isStrided) {
    const layout = stridedLayout(pieces, name, sizes, offsets, types);
    if (layout) return layout;
  } else if (offsets?.every((offset) => fitsInt(offset / element.size))) {
    return describe(element.name, null, counts, scaled(offsets, element.size), false);
  }
  let end = 0;
  const packed = counts.map((count) => {
    end += count;
    return end - count;
  });
  return describe(element.name, null, counts, packed, true);
}

/** One type serves if every piece is a whole number of copies of it, as with the columns of a matrix. */
function stridedLayout(
  pieces: Pieces,
  name: string,
  sizes: Bytes[],
  offsets: Bytes[],
  types: Datatype[],
): Layout | null {
  const ids = [...new Set(pieces.stridedTypes.filter((_, piece) => pieces.bytes[piece]))];
  const layouts = new Set(ids.map((id) => (id < 0 ? null : layoutKey(types[id]))));
  if (layouts.size > 1 || layouts.has(null)) return null;

  const recorded = types[ids[0]];
  const counts = scaled(sizes, recorded.size);
  // Where no piece has a second copy, the extent is free to be the distance between pieces.
  const step = offsets.reduce(greatestCommonDivisor);
  const extent = counts.every((count) => count <= 1) && step > 0 ? step : recorded.extent;
  const displacements = scaled(offsets, extent);
  if (![...counts, ...displacements].every(fitsInt)) return null;
  return describe(name, { name, recorded, extent }, counts, displacements, false);
}

function fitsInt(value: number): boolean {
  return Number.isInteger(value) && value >= 0 && value < 2 ** 31;
}

/** Gives an unseen piece the place that evenly spaced neighbours leave for it, and keeps the lowest offset at 0. */
function placeUnseen({ bytes }: Pieces, offsets: Bytes[], unseenBytes: Bytes): Bytes[] {
  const unseen = bytes.indexOf(null);
  if (unseen < 0) return offsets;
  if (unseenBytes === 0) return offsets.map((offset, piece) => (bytes[piece] === null ? 0 : offset));
  const [first, second] = bytes.flatMap((size, piece) => (size === null ? [] : [piece]));
  const step = second === undefined ? unseenBytes : (offsets[second] - offsets[first]) / (second - first);
  const placed = offsets.map((offset, piece) =>
    bytes[piece] === null ? offsets[first] + (piece - first) * step : offset,
  );
  const lowest = placed.reduce((least, offset) => Math.min(least, offset));
  return placed.map((offset) => offset - lowest);
}

function describe(
  type: string,
  derived: DerivedType | null,
  counts: number[],
  displacements: number[],
  repacked: boolean,
): Layout {
  const regular = counts.every((count, piece) => count === counts[0] && displacements[piece] === piece * count);
  return { type, derived, counts, displacements, regular, repacked };
}

function scaled(values: Bytes[], unit: Bytes): number[] {
  return values.map((value) => value / unit);
}

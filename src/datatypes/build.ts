/** The source code for a type of the trace, for the replacement calls that `detect` suggests. */
import type { Datatype } from '../../schema/tables.js';
import type { Bytes } from '../../schema/units.js';
import { withBounds } from './constructors.js';
import { readDefinition } from './definition.js';
import { type Code, type Language, printType } from './print.js';
import { firstByte, fitsInt, moved, simplify } from './simplify.js';
import { extentOf } from './tree.js';

export interface BuildOptions {
  language: Language;
  /** The variable that receives the type. Other variables start with this name. */
  name: string;
  /** Instead of the type's own extent, as when the pieces of a scatter interleave. */
  extent?: Bytes;
  /** Puts the first byte at displacement 0, so that the buffer to pass is an event's `address`. */
  fromFirstByte?: boolean;
}

/**
 * Builds and commits the simplest type with the same typemap and extent. Null if the trace lacks its constructors, or
 * it needs MPI-4's large counts.
 */
export function buildDatatype(type: Datatype, { language, name, extent, fromFirstByte }: BuildOptions): Code | null {
  const { tree } = readDefinition(type);
  if (!tree) return null;
  const shift = fromFirstByte && tree.size > 0 ? firstByte(tree) : 0;
  const lowerBound = fromFirstByte ? 0 : (tree.bounds?.lowerBound ?? 0);
  const bytes = shift === 0 ? simplify(tree) : moved(tree, -shift);
  const result = withBounds(bytes, { lowerBound, extent: extent ?? extentOf(tree) });
  return fitsInt(result) ? printType(result, language, name) : null;
}

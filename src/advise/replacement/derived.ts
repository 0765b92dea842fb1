/** The code for the types of strided pieces, in their simplest form. */
import type { Datatype } from '../../../schema/tables.js';
import { buildDatatype } from '../../datatypes/build.js';
import type { Code, Language } from '../../datatypes/print.js';
import type { DerivedType } from './plan.js';

/** Equal for types that lay data out alike, wherever they start. Null for one that cannot be rebuilt. */
export function layoutKey(type: Datatype): string | null {
  const code = buildDatatype(type, { language: 'c', name: 'type', fromFirstByte: true });
  return code && JSON.stringify(code);
}

export function codeFor(types: DerivedType[], language: Language): Code {
  const codes = types.flatMap(
    ({ name, recorded, extent }) => buildDatatype(recorded, { language, name, extent, fromFirstByte: true }) ?? [],
  );
  return {
    declarations: codes.flatMap((code) => code.declarations),
    statements: codes.flatMap((code) => code.statements),
  };
}

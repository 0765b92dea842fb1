import type { Frame } from '../../schema/tables.js';

const FORTRAN_FILE = /\.(f|for|ftn|fpp|f\d\d)$/i;
/** What compilers add to the name of a specialised, split or nested function. */
const CLONE_SUFFIX = /(\.(constprop|isra|part|cold|lto_priv|llvm|localalias|_omp_fn|\d+))+$|( \[clone [^\]]*\])+$/;

/** A function's name as its source has it. `file` is empty where there is no debug information. */
export function readableName(symbol: string, file: string): string {
  const name = symbol.replace(CLONE_SUFFIX, '');
  const inGnuModule = /^__(\w+?)_MOD_(\w+)$/.exec(name);
  if (inGnuModule) return `${inGnuModule[1]}::${inGnuModule[2]}`;
  // A C function may end in an underscore too.
  if (!FORTRAN_FILE.test(file) || name === 'MAIN__') return name;
  const inIntelModule = /^(\w+?)_mp_(\w+)_$/.exec(name);
  return inIntelModule ? `${inIntelModule[1]}::${inIntelModule[2]}` : name.replace(/_$/, '');
}

/** The C `main` that a Fortran compiler writes to call the main program. Its line is no call in the source. */
export function isFortranEntry(frame: Frame): boolean {
  return frame.function === 'main' && FORTRAN_FILE.test(frame.file);
}

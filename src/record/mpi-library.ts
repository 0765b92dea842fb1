import { realpathSync } from 'node:fs';
import { isFile, runTool } from './tools.js';

/** MPICH stands for all that share its ABI, such as Intel MPI, MVAPICH and Cray MPICH. */
export type MpiFamily = 'Open MPI' | 'MPICH';

export interface MpiLibrary {
  soname: string;
  /** With links resolved; null if the loader cannot find it. */
  path: string | null;
}

const CORE_LIBRARY = /^lib(mpi|mpich|mpi_abi|mpi_ibm|mpi(ch)?_(cray|gnu|intel|nvidia|aocc|amd)\w*)\.so\b/;

/** The MPI library that a binary loads, directly or through other libraries. */
export async function linkedMpi(binary: string): Promise<MpiLibrary | null> {
  const { stdout } = await runTool('ldd', [binary]);
  for (const [, soname, path] of stdout.matchAll(/^\s*(\S+) => (.*?)(?: \(0x\w+\))?$/gm)) {
    if (CORE_LIBRARY.test(soname)) return { soname, path: isFile(path) ? realpathSync(path) : null };
  }
  return null;
}

export function familyOf({ soname }: MpiLibrary): MpiFamily | null {
  if (/^libmpich|^libmpi(_\w+)?\.so\.12$/.test(soname)) return 'MPICH';
  return /^libmpi\.so\.[2-9]0$/.test(soname) ? 'Open MPI' : null;
}

export function describeLibrary(library: MpiLibrary): string {
  const family = familyOf(library);
  return family ? `${family} (${library.soname})` : library.soname;
}

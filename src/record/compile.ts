import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { CollfindError } from '../errors.js';
import { cached, digest } from './cache.js';
import { type Inspection, inspectCommand } from './inspect.js';
import { chooseMpi, type Mpi, mismatches } from './mpicc.js';
import { fileIdentity, forEachAtOnce, runTool } from './tools.js';

const LINK_ONLY = /^-(l|Wl,|shared$)/;

export interface CompileRequest {
  /** The file to make, such as `calibrate` or `bridge.node`. */
  name: string;
  /** Paths of C files. The headers beside them count as sources too. */
  sources: string[];
  /** They follow the sources, so they may name libraries. -O2 is given already. */
  flags?: string[];
  /** The program or launcher to fit, as a command line. Without one, the default mpicc is used. */
  command?: string[] | Inspection;
  mpicc?: string;
  /** Called when the cache has no such build, before the compiler starts. */
  onBuild?: (mpicc: string) => void;
}

export interface Build extends Mpi {
  path: string;
  /** Where the program, the launcher and the wrapper do not belong together. */
  warnings: string[];
}

/** Builds C sources with the mpicc that fits a command, or finds them built in the cache. */
export async function compileCached(request: CompileRequest): Promise<Build> {
  const { name, sources, command = [] } = request;
  const inspection = Array.isArray(command) ? await inspectCommand(command) : command;
  const mpi = await chooseMpi(inspection, request.mpicc);
  const flags = [...(request.flags ?? []), ...mpi.linkFlags, ...(process.env.COLLFIND_CFLAGS?.match(/\S+/g) ?? [])];
  const key = digest([
    process.arch,
    mpi.library?.path ? fileIdentity(mpi.library.path) : `${mpi.mpicc} ${fileIdentity(mpi.mpicc)}`,
    ...flags,
    ...[...sources, ...headersBeside(sources)].flatMap((path) => [basename(path), readFileSync(path)]),
  ]);
  const path = await cached(`${key}-${name}`, async (output) => {
    request.onBuild?.(mpi.mpicc);
    await compileAndLink(sources, flags, output, async (args) => {
      const { ok, stderr } = await runTool(mpi.mpicc, ['-O2', ...args]);
      if (!ok) throw buildFailed(mpi.mpicc, name, stderr);
    });
  });
  return { ...mpi, path, warnings: mismatches(inspection, mpi) };
}

/** The user waits for this before their first run, so the sources are compiled side by side. */
async function compileAndLink(sources: string[], flags: string[], output: string, mpicc: (args: string[]) => unknown) {
  const directory = mkdtempSync(`${output}-`);
  const objects = sources.map((_, index) => join(directory, `${index}.o`));
  const compileFlags = flags.filter((flag) => !LINK_ONLY.test(flag));
  try {
    await forEachAtOnce(sources, (source, index) => mpicc(['-c', '-o', objects[index], source, ...compileFlags]));
    await mpicc(['-o', output, ...objects, ...flags]);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

function buildFailed(mpicc: string, name: string, stderr: string): CollfindError {
  const diagnostics = stderr.trim().split('\n').slice(0, 30).join('\n');
  return new CollfindError('BUILD_FAILED', `${mpicc} could not build ${name}:\n${diagnostics}`, [
    'Check that it compiles C11 on this machine, or name another compiler wrapper with --mpicc.',
    ...(process.env.COLLFIND_CFLAGS ? ['Check the flags in COLLFIND_CFLAGS.'] : []),
  ]);
}

/** The files in a directory whose names end in `suffix`, in a fixed order. */
export function filesIn(directory: string, suffix: string): string[] {
  const names = readdirSync(directory).filter((name) => name.endsWith(suffix));
  return names.sort().map((name) => join(directory, name));
}

function headersBeside(sources: string[]): string[] {
  return [...new Set(sources.map((path) => dirname(path)))].flatMap((directory) => filesIn(directory, '.h'));
}

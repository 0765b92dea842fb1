/** Builds bridge/bridge.c with the MPI whose launcher started this process, and loads it. */
import { readFileSync, readlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { basename } from 'node:path';
import { CollfindError } from '../errors.js';
import { packagePath } from '../package-path.js';
import { compileCached } from '../record/compile.js';
import { LAUNCHED_BY, type Launcher } from '../record/launcher.js';

/** bridge/bridge.c describes each function. */
export interface Bridge {
  start(place: Int32Array): void;
  announce(outgoing: Float64Array): void;
  hear(incoming: Float64Array): boolean;
  transfer(outgoing: Uint8Array[], incoming: Uint8Array[]): void;
  finish(): void;
}

const NAME_THE_WRAPPER = 'Set COLLFIND_MPICC to the mpicc of the MPI that your launcher starts.';

/** Starts MPI in this process. */
export async function startBridge(): Promise<{ bridge: Bridge; rank: number; size: number }> {
  const launched = LAUNCHED_BY.find(({ mark }) => process.env[mark]);
  const launcher = launched ? { kind: launched.kind, path: ancestor(launched.parent), position: 0 } : null;
  const { path, mpicc } = await build(launcher);
  const bridge = load(path, mpicc);
  const place = new Int32Array(2);
  bridge.start(place);
  const [rank, size] = place;

  const expected = launched && Number(process.env[launched.size]);
  if (size === 1 && expected && expected > 1) {
    bridge.finish();
    throw new CollfindError(
      'WRONG_MPI',
      `The launcher started ${expected} processes, but with the MPI of ${mpicc} each of them runs alone.`,
      [NAME_THE_WRAPPER, ...(launched.kind === 'slurm' ? ['Or tell srun how to start it, as with --mpi=pmix.'] : [])],
    );
  }
  return { bridge, rank, size };
}

/** The launcher's program or its daemon, beside which its mpicc lies even on a node that has none on PATH. */
function ancestor(name: RegExp): string {
  try {
    for (let pid = process.ppid; pid > 0; ) {
      const path = readlinkSync(`/proc/${pid}/exe`);
      if (name.test(basename(path))) return path;
      pid = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
    }
  } catch {
    // It is another user's process.
  }
  return process.execPath;
}

async function build(launcher: Launcher | null) {
  try {
    return await compileCached({
      name: 'bridge.node',
      sources: [packagePath('bridge/bridge.c')],
      flags: ['-fPIC', '-shared'],
      command: { launcher, program: null, staticProgram: null, setsEnvList: false },
      mpicc: process.env.COLLFIND_MPICC || undefined,
    });
  } catch (error) {
    if (!(error instanceof CollfindError)) throw error;
    // What is a flag when recording is a variable here.
    const reword = (text: string) => text.replace('--mpicc', 'COLLFIND_MPICC');
    throw new CollfindError(error.code, reword(error.message), error.suggestions.map(reword));
  }
}

function load(path: string, mpicc: string): Bridge {
  const addon = { exports: {} as Bridge };
  // As it loads, UCX tries its memory hooks by growing and shrinking the heap. Where V8's code range keeps the heap from
  // growing, that cuts off a page in use, and about one process in a hundred crashes.
  process.env.UCX_MEM_EVENTS ??= 'no';
  try {
    // MPI's plug-ins may look for the library's symbols in the global scope.
    process.dlopen(addon, path, constants.dlopen.RTLD_LAZY | constants.dlopen.RTLD_GLOBAL);
  } catch (error) {
    throw new CollfindError('NO_MPI', `Cannot load the MPI bridge that ${mpicc} built: ${(error as Error).message}`, [
      "Load your MPI's module on every node.",
      NAME_THE_WRAPPER,
    ]);
  }
  return addon.exports;
}

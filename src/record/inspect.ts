/**
 * Finds the MPI program in a command line without running it. No launcher's or shell's grammar is needed: any word
 * that names a binary is a suspect, and a script or a quoted command brings its own words in.
 *
 *   env A=1 sh job.sh  ->  job.sh: mpirun -n 4 ./app in.dat  ->  ./app loads libmpich.so.12
 */
import { readFileSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { ElfFile } from '../symbols/elf.js';
import { findLauncher, type Launcher } from './launcher.js';
import { linkedMpi, type MpiLibrary } from './mpi-library.js';
import { isExecutable, isFile, runTool, which } from './tools.js';

export interface Inspection {
  launcher: Launcher | null;
  program: { path: string; library: MpiLibrary } | null;
  /** A binary that holds its own copy of MPI. */
  staticProgram: string | null;
  /** Whether a script has its own list of the variables that Open MPI passes on. */
  setsEnvList: boolean;
}

const MAX_SCRIPT_BYTES = 64 * 1024;
const MAX_SCRIPT_DEPTH = 3;
const MAX_BINARIES = 40;
const MAX_WORD_LENGTH = 4096;
const VARIABLE = /\$\{(\w+)(?::?[-=]([^}]*))?\}|\$(\w+)/g;
const PYTHON = /^(python|pypy)[\d.]*$/;
const NAMES_DIRECTORY = /^(cd|pushd|--?(wdir|wd|chdir|path))$/;
const SHELL = /^(ba|da|z|k|t?c)?sh$/;
/** Not worth a look, which costs a subprocess. */
const EVERYDAY_TOOL =
  /^\/(usr\/)?bin\/((ba|da)?sh|env|time|timeout|nice|nohup|taskset|numactl|stdbuf|echo|printf|cat|cp|mv|rm|mkdir|test|\[|sleep|tee|grep|sed|awk|dirname|date|true|false)$/;
/** Importing the package does not start MPI; only importing mpi4py.MPI does. */
const LOCATE_MPI4PY = 'import importlib.util as u; print(u.find_spec("mpi4py.MPI").origin)';

export async function inspectCommand(command: string[]): Promise<Inspection> {
  const inspector = new Inspector();
  await inspector.visit(command, ['.'], 0);
  return inspector.found;
}

class Inspector {
  readonly found: Inspection = { launcher: null, program: null, staticProgram: null, setsEnvList: false };
  private readonly seen = new Set<string>();
  private binaries = 0;

  async visit(words: string[], parentDirectories: string[], depth: number): Promise<void> {
    const launcher = findLauncher(words);
    this.found.launcher ??= launcher;
    this.found.setsEnvList ||= depth > 0 && words.some((word) => word.includes('mca_base_env_list'));
    const directories = [...words.filter((_, at) => NAMES_DIRECTORY.test(words[at - 1])), ...parentDirectories];
    // What follows the launcher comes first: before it, a script may run other tools.
    const start = launcher ? launcher.position + 1 : 0;
    for (let step = 0; step < words.length && !this.found.program; step++) {
      const at = (start + step) % words.length;
      if (at === launcher?.position) continue;
      const path = locate(words[at], directories);
      if (path) await this.visitFile(path, SHELL.test(basename(words[at - 1] ?? '')), directories, depth);
      else if (depth < MAX_SCRIPT_DEPTH && /\s/.test(words[at])) {
        await this.visit(scriptWords(words[at]), directories, depth + 1);
      }
    }
  }

  private async visitFile(path: string, afterShell: boolean, directories: string[], depth: number): Promise<void> {
    if (this.seen.has(path) || EVERYDAY_TOOL.test(path) || this.binaries >= MAX_BINARIES) return;
    this.seen.add(path);
    const isPython = PYTHON.test(basename(path));
    if (isExecutable(path) && (isPython || ElfFile.read(path, () => true))) {
      this.binaries++;
      const library = isPython ? await mpi4pyLibrary(path) : await linkedMpi(path);
      if (library) this.found.program = { path, library };
      else if (!isPython && definesMpi(path)) this.found.staticProgram ??= path;
    } else if (depth < MAX_SCRIPT_DEPTH && (afterShell || isExecutable(path) || path.endsWith('sh'))) {
      await this.visit(scriptWords(readScript(path)), [...directories, dirname(path)], depth + 1);
    }
  }
}

function locate(word: string, directories: string[]): string | null {
  if (word === '' || word.startsWith('-')) return null;
  const nearby = directories.map((directory) => resolve(directory, word)).find(isFile);
  return (word.includes('/') ? nearby : (which(word) ?? nearby)) ?? null;
}

function readScript(path: string): string {
  try {
    return statSync(path).size <= MAX_SCRIPT_BYTES ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}

/**
 * A rough split, which keeps the interpreter after `#!` and the values of assignments. Variables take the value last
 * assigned, or the environment's; an unknown one, or a command before a slash, stands for the current directory.
 */
function scriptWords(script: string): string[] {
  const variables = new Map(Object.entries(process.env));
  const text = script
    .replace(/^#!/, '')
    .replace(/(^|\s)#.*/g, '$1')
    .replace(/\$\([^()]*\)"?\//g, (path) => (path.includes(')"') ? '"./' : './'));
  return (text.match(/(?:"[^"\n]*"|'[^'\n]*'|[^\s"';|&<>()`])+/g) ?? []).flatMap((quoted) => {
    const word = quoted
      .replace(/["']/g, '')
      .replace(VARIABLE, (_, braced, fallback, bare) => variables.get(braced ?? bare) ?? fallback ?? '.')
      .slice(0, MAX_WORD_LENGTH);
    const [, name, value] = /^([\w-]+)=(.*)$/.exec(word) ?? [];
    if (name === undefined) return word;
    variables.set(name, value);
    return [name, value];
  });
}

async function mpi4pyLibrary(python: string): Promise<MpiLibrary | null> {
  const { ok, stdout } = await runTool(python, ['-c', LOCATE_MPI4PY]);
  return ok ? linkedMpi(stdout.trim()) : null;
}

function definesMpi(path: string): boolean {
  return (
    ElfFile.read(path, (file) => file.functions().some(({ name }) => /^PMPI_Init(_thread)?$/.test(name()))) ?? false
  );
}

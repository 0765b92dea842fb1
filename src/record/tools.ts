/** Finding and running the system's programs. */
import { spawn } from 'node:child_process';
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { delimiter, resolve } from 'node:path';

/** A login node has many cores, and many users. */
const MAX_TOOLS_AT_ONCE = 8;

interface ToolOptions {
  input?: string;
  signal?: AbortSignal;
}

export interface ToolResult {
  ok: boolean;
  stdout: string;
  stderr: string;
}

/** Runs a tool to its end. One that cannot be started has failed, with the reason as its stderr. */
export function runTool(tool: string, args: string[], { input = '', signal }: ToolOptions = {}): Promise<ToolResult> {
  return new Promise((done) => {
    // The user's preload is meant for the job, and would show among the libraries that ldd lists.
    const child = spawn(tool, args, { signal, env: { ...process.env, LC_ALL: 'C', LD_PRELOAD: undefined } });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream].setEncoding('utf8').on('data', (text: string) => {
        output[stream] += text;
      });
    }
    child.on('error', (error) => done({ ok: false, stdout: '', stderr: error.message }));
    child.on('close', (status) => done({ ok: status === 0, ...output }));
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Does `work` for several items at a time. After a failure it starts no more, and waits for those under way. */
export async function forEachAtOnce<Item>(items: Item[], work: (item: Item, index: number) => unknown): Promise<void> {
  const queue = items.entries();
  const failures: unknown[] = [];
  const drain = async () => {
    for (const [index, item] of queue) if (failures.length === 0) await work(item, index);
  };
  const lanes = Math.min(availableParallelism(), MAX_TOOLS_AT_ONCE);
  await Promise.all(Array.from({ length: lanes }, () => drain().catch((error) => failures.push(error))));
  if (failures.length > 0) throw failures[0];
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Also false on a file system that is mounted noexec. */
export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return isFile(path);
  } catch {
    return false;
  }
}

export function searchPath(): string[] {
  return (process.env.PATH ?? '/usr/bin:/bin').split(delimiter);
}

/** Where a shell would find a command. Links are kept, as MPI's wrappers act on the name that they are called by. */
export function which(name: string): string | null {
  const places = name.includes('/') ? [resolve(name)] : searchPath().map((directory) => resolve(directory, name));
  return places.find(isExecutable) ?? null;
}

/** Changes whenever the file behind a path does. */
export function fileIdentity(path: string): string {
  if (!isFile(path)) return path;
  const { size, mtimeMs } = statSync(path);
  return `${realpathSync(path)} ${size} ${mtimeMs}`;
}

export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

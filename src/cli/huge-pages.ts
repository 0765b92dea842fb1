/**
 * Filling fresh arrays of events spends more time on page faults than on the events. Where the kernel gives huge pages
 * only on request, glibc will request them, but only if it is told when the process starts. So for a large trace the
 * command starts itself again.
 */
import { spawn } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';

const TUNABLE = 'glibc.malloc.hugetlb';
const COMMANDS_THAT_LOAD = ['detect', 'report', 'check'];
/** Below this, a second start of Node.js costs more than it saves. */
const LARGE_TRACE_BYTES = 6 * 2 ** 20;
const FORWARDED_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Whether this process is about to load a large trace by itself. */
export function loadsLargeTrace([command, ...args]: string[]): boolean {
  if (!COMMANDS_THAT_LOAD.includes(command) || args.includes('--distributed')) return false;
  try {
    return args.some((arg) => (statSync(arg, { throwIfNoEntry: false })?.size ?? 0) >= LARGE_TRACE_BYTES);
  } catch {
    return false;
  }
}

export function wantsHugePages(words: string[]): boolean {
  if (!loadsLargeTrace(words) || process.env.GLIBC_TUNABLES?.includes(TUNABLE)) return false;
  // A child would not inherit the descriptors that a shell's <(...) hands to this process.
  if (words.some((arg) => /\/(dev|proc\/self)\/fd\//.test(arg))) return false;
  try {
    return readFileSync('/sys/kernel/mm/transparent_hugepage/enabled', 'utf8').includes('[madvise]');
  } catch {
    return false;
  }
}

/** Runs this same command line in a child, and ends as the child ends. */
export function restartOnHugePages(): void {
  const GLIBC_TUNABLES = [process.env.GLIBC_TUNABLES, `${TUNABLE}=1`].filter(Boolean).join(':');
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    // Node.js would parse these certificates again, although collfind opens no connection.
    env: { ...process.env, GLIBC_TUNABLES, NODE_EXTRA_CA_CERTS: undefined },
    stdio: 'inherit',
  });
  for (const signal of FORWARDED_SIGNALS) process.on(signal, () => child.kill(signal));
  child.on('exit', (status, signal) => {
    for (const forwarded of FORWARDED_SIGNALS) process.removeAllListeners(forwarded);
    if (signal) process.kill(process.pid, signal);
    process.exitCode = status ?? 2;
  });
}

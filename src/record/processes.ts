/**
 * The processes of a job, on this host. They cannot be put in a process group: the launcher must stay in the terminal's
 * to read its input, and gives each rank another. But all inherit the spool directory's name, which no other job has.
 */
import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

const POLL_MILLISECONDS = 25;

function readProc(pid: number | 'self', file: string): Buffer {
  try {
    return readFileSync(`/proc/${pid}/${file}`);
  } catch {
    return Buffer.alloc(0);
  }
}

/** The fields of /proc/pid/stat that follow the name. */
function statusOf(pid: number | 'self') {
  const text = readProc(pid, 'stat').toString('latin1');
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  const [state, parent, group, , , terminalGroup] = fields;
  return { alive: text !== '' && state !== 'Z', parent: Number(parent), group, terminalGroup, started: fields[19] };
}

/** If so, Ctrl-C has reached the job as well as this process. */
export function isInForeground(): boolean {
  const { group, terminalGroup } = statusOf('self');
  return group === terminalGroup;
}

export class JobProcesses {
  /** Start times by process id, so that an id that was reused is not mistaken for the job's. */
  private readonly known = new Map<number, string>();

  /** `marker` is an entry of the job's environment, as NAME=value. */
  constructor(private readonly marker: string) {}

  /** Those that carry the marker, and their descendants, which may have cleared it. */
  list(): number[] {
    const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
    const running = pids.map((pid) => ({ pid, ...statusOf(pid) })).filter(({ alive }) => alive);
    const found = new Set<number>();
    for (let before = -1; before < found.size; ) {
      const isFirstPass = before < 0;
      before = found.size;
      for (const { pid, parent, started } of running) {
        if (found.has(parent) || this.known.get(pid) === started || (isFirstPass && this.isMarked(pid))) {
          found.add(pid);
          this.known.set(pid, started);
        }
      }
    }
    return [...found];
  }

  signal(name: NodeJS.Signals): void {
    for (const pid of this.list()) {
      try {
        process.kill(pid, name);
      } catch {
        // It ended in the meantime.
      }
    }
  }

  /** Whether all have ended within the time. */
  async waitForEnd(milliseconds: number): Promise<boolean> {
    const deadline = Date.now() + milliseconds;
    while (this.list().length > 0) {
      if (Date.now() > deadline) return false;
      await setTimeout(POLL_MILLISECONDS);
    }
    return true;
  }

  /** Ends the job if this process is killed outright, by waiting on a pipe that then closes. Returns its dismissal. */
  startWatchdog(): () => Promise<void> {
    const script = `read -r dismissed && exit
      signal() { for file in $(grep -lsxzF -e "$2" /proc/[0-9]*/environ); do pid=\${file#/proc/}; kill "-$1" "\${pid%/*}"; done; }
      signal TERM "$1"; sleep 3; signal KILL "$1"`;
    const env = { PATH: '/usr/bin:/bin', LC_ALL: 'C' };
    const watchdog = spawn('/bin/sh', ['-c', script, 'collfind-watchdog', this.marker], {
      env,
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    const ended = new Promise<void>((done) => watchdog.on('error', () => done()).on('exit', () => done()));
    return () => {
      watchdog.stdin.on('error', () => {}).end('\n');
      return ended;
    };
  }

  private isMarked(pid: number): boolean {
    return readProc(pid, 'environ').includes(`${this.marker}\0`);
  }
}

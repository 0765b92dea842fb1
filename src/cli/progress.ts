import { printable } from '../text.js';

export interface Progress {
  /** `share` runs from 0 to 1. Cheap enough to call often, and works in the midst of synchronous work. */
  update(share: number, label?: string): void;
  /** Erases the line. Call it before printing anything else. */
  stop(): void;
}

type Terminal = Pick<NodeJS.WriteStream, 'isTTY' | 'columns' | 'write'>;

/** Work that is over this soon shows no line at all. */
const QUIET_MILLISECONDS = 400;
const REDRAW_MILLISECONDS = 100;
const BAR_CELLS = 20;
const ERASE_LINE = '\r\x1b[K';

/** One line on stderr that redraws itself. Anywhere but on a terminal it writes nothing. */
export function startProgress(firstLabel: string, terminal: Terminal = process.stderr): Progress {
  let active = terminal.isTTY && process.env.TERM !== 'dumb';
  let drawn = false;
  let label = firstLabel;
  let share = 0;
  let nextDraw = Date.now() + QUIET_MILLISECONDS;
  let timer: NodeJS.Timeout | undefined;
  const draw = () => {
    if (Date.now() < nextDraw) return;
    nextDraw = Date.now() + REDRAW_MILLISECONDS;
    drawn = true;
    // A line that wrapped could not be erased.
    terminal.write(ERASE_LINE + progressLine(label, share).slice(0, (terminal.columns || 80) - 1));
  };
  return {
    update(newShare, newLabel = label) {
      if (!active) return;
      [share, label] = [newShare, newLabel];
      // For a step that starts within the quiet time, and then waits long on another process.
      timer ??= setInterval(draw, QUIET_MILLISECONDS).unref();
      draw();
    },
    stop() {
      clearInterval(timer);
      if (active && drawn) terminal.write(ERASE_LINE);
      active = false;
    },
  };
}

function progressLine(label: string, share: number): string {
  const done = Math.min(1, Math.max(0, share || 0));
  const bar = '#'.repeat(Math.round(done * BAR_CELLS)).padEnd(BAR_CELLS, '-');
  return `${printable(label)} [${bar}] ${Math.floor(done * 100)}%`;
}

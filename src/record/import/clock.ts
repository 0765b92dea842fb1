import type { Nanoseconds } from '../../../schema/units.js';
import { HIGH_WORD } from '../spool/format.js';
import type { Spool } from '../spool/header.js';

/** Turns one rank's ticks into nanoseconds since the earliest rank started. */
export class RankClock {
  private readonly startLow: number;
  private readonly startHigh: number;

  constructor(
    startTicks: bigint,
    private readonly start: Nanoseconds,
    readonly nanosecondsPerTick: number,
    /** The rank's last reading. */
    readonly end: Nanoseconds,
  ) {
    this.startLow = Number(startTicks & 0xffffffffn);
    this.startHigh = Number(startTicks >> 32n);
  }

  /** Subtracting by halves stays exact where the ticks themselves are past 2^53. */
  time(low: number, high: number): Nanoseconds {
    const ticks = (high - this.startHigh) * HIGH_WORD + (low - this.startLow);
    return Math.max(0, Math.round(this.start + ticks * this.nanosecondsPerTick));
  }
}

export function clocksOf(spools: Spool[], origin: bigint): Map<Spool, RankClock> {
  const rates = spools.map(rateOf);
  const known = rates.filter((rate) => rate !== null).sort((a, b) => a - b);
  const usual = known[known.length >> 1] ?? 1;
  return new Map(
    spools.map((spool, index) => {
      const { started, latest } = spool;
      const start = Number(started.realtimeNanoseconds - origin);
      const end = rates[index] === null ? start : Number(latest.realtimeNanoseconds - origin);
      return [spool, new RankClock(started.ticks, start, rates[index] ?? usual, end)];
    }),
  );
}

/** Null if the rank died before its second reading, or the wall clock was set back. Counters run at 1 MHz to 20 GHz. */
function rateOf({ started, latest }: Spool): number | null {
  const ticks = Number(latest.ticks - started.ticks);
  const rate = Number(latest.realtimeNanoseconds - started.realtimeNanoseconds) / ticks;
  return ticks > 0 && rate >= 0.05 && rate <= 1001 ? rate : null;
}

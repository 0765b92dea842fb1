/** The axes of the charts. Those of a diagram keep the order of events, and give no room to stretches where none occurs. */
import { formatCount, formatSeconds } from '../../text.js';

export interface Scale {
  /** From 0 to 1. */
  at(value: number): number;
  /** Lines across the lanes. */
  grid: number[];
  labels: { at: number; text: string }[];
  /** Where a stretch was left out, and what it was. */
  cuts: { at: number; text: string }[];
}

function distinctAscending(values: number[]): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}

/** 1, 2 or 5 times a power of ten, and at least `span`. */
export function roundStep(span: number): number {
  const power = 10 ** Math.floor(Math.log10(span));
  return power * ([1, 2, 5].find((factor) => factor * power >= span) ?? 10);
}

/** Step k lies between the boundaries k - 1 and k. */
export function stepScale(boundaries: number[]): Scale {
  const used = distinctAscending(boundaries);
  const width = 1 / Math.max(1, used.length - 1);
  const scale: Scale = { at: (value) => used.indexOf(value) * width, grid: [], labels: [], cuts: [] };
  used.forEach((boundary, place) => {
    scale.grid.push(place * width);
    if (place === 0) return;
    const middle = (place - 0.5) * width;
    if (boundary - used[place - 1] === 1) scale.labels.push({ at: middle, text: formatCount(boundary) });
    else scale.cuts.push({ at: middle, text: '…' });
  });
  return scale;
}

const MAX_CUTS = 8;
/** What a cut is drawn as, relative to all the time that is kept. */
const CUT_WIDTH = 0.05;

/** The few gaps that would squeeze all else into slivers, as when a rank waits for a core. Each maps its end to its length. */
function longGaps(times: number[]): Map<number, number> {
  const gaps = times.slice(1).map((time, before): [number, number] => [time, time - times[before]]);
  gaps.sort((a, b) => b[1] - a[1]);
  let rest = times[times.length - 1] - times[0];
  let cuts = 0;
  gaps.slice(0, Math.min(MAX_CUTS, Math.floor(gaps.length / 2))).forEach(([, length], place) => {
    rest -= length;
    if (length > rest) cuts = place + 1;
  });
  return new Map(gaps.slice(0, cuts));
}

export function timeScale(nanoseconds: number[]): Scale {
  const times = distinctAscending(nanoseconds);
  const [first, last] = [times[0], times[times.length - 1]];
  const gaps = [...longGaps(times)];
  const kept = gaps.reduce((rest, [, length]) => rest - length, last - first) || 1;
  const at = (time: number): number => {
    const clamped = Math.min(last, Math.max(first, time));
    const removed = gaps.reduce((sum, [end, length]) => {
      const passed = Math.min(1, Math.max(0, 1 - (end - clamped) / length));
      return sum + passed * (length - kept * CUT_WIDTH);
    }, 0);
    return (clamped - first - removed) / (kept * (1 + gaps.length * CUT_WIDTH));
  };

  // Round times would fall into the cuts, so a cut axis is labelled where it resumes.
  const step = roundStep(Math.max(1, kept / 8));
  const ticks = gaps.length
    ? distinctAscending([first, last, ...gaps.map(([end]) => end)])
    : Array.from({ length: Math.floor(kept / step) + 1 }, (_, tick) => first + tick * step);
  return {
    at,
    grid: gaps.length ? [0, 1] : ticks.map(at),
    labels: ticks.map((time) => ({ at: at(time), text: formatSeconds((time - first) / 1e9) })),
    cuts: gaps
      .map(([end, length]) => ({ at: at(end - length / 2), text: `+${formatSeconds(length / 1e9)}` }))
      .sort((a, b) => a.at - b.at),
  };
}

/** Savings that span more than this factor are drawn in powers of ten, or all but the last would lie on the axis. */
const LINEAR_RANGE = 30;
const MAX_LEVELS = 5;

/** The upright axis for savings, of which one at least is above 0. The lowest level is the axis itself. */
export function savingScale(savings: number[]): { at(seconds: number): number; levels: number[] } {
  const positive = savings.filter((saving) => saving > 0);
  const [least, most] = [Math.min(...positive), Math.max(...positive)];
  const upTo = (last: number): number[] => Array.from({ length: last + 1 }, (_, level) => level);
  if (most <= LINEAR_RANGE * least) {
    const step = roundStep(most / 4);
    const top = Math.ceil(most / step);
    return { at: (seconds) => seconds / (top * step), levels: upTo(top).map((level) => level * step) };
  }
  const lowest = Math.floor(Math.log10(least));
  const stride = Math.ceil((Math.log10(most) - lowest) / MAX_LEVELS);
  const powers = upTo(Math.ceil((Math.log10(most) - lowest) / stride)).map((level) => 10 ** (lowest + level * stride));
  // No power of ten is 0, so that gets a level of its own.
  const zero = positive.length < savings.length ? [0] : [];
  const levels = [...zero, ...powers];
  const at = (seconds: number): number =>
    seconds && (zero.length + (Math.log10(seconds) - lowest) / stride) / (levels.length - 1);
  return { at, levels };
}

/** Drops the labels that would run into the one before, on an axis of `width` pixels. */
export function spaced<Label extends { at: number; text: string }>(labels: Label[], width: number): Label[] {
  let free = Number.NEGATIVE_INFINITY;
  return labels.filter(({ at, text }) => {
    const half = text.length * 3.5 + 4;
    if (at * width - half < free) return false;
    free = at * width + half;
    return true;
  });
}

import type { Range } from "./types";

/** About one for each pixel of a lane. */
export const BUCKETS = 700;

/** Both ends are included. */
export interface Span {
  from: number;
  to: number;
}

export function bucketSpan(range: Range, index: number): Span {
  return { from: range.first_ticks[index] ?? 0, to: (range.first_ticks[index + 1] ?? range.last_tick + 1) - 1 };
}

export function envelope(range: Range | undefined, name: string | undefined): Range["series"][number] | undefined {
  return range?.series.find((series) => series.name === name);
}

/** Whether the daemon is known to have nothing for this tick. */
export function isLost(range: Range, tick: number): boolean {
  const index = range.first_ticks.findLastIndex((first) => first <= tick);
  const { from, to } = bucketSpan(range, index);
  return tick <= to && range.missing[index] === to - from + 1;
}

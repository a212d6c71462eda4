import { link } from "../data/address";
import { post, runPath } from "../data/api";
import { exactTime, toNumber } from "../data/format";
import type { Run, Setup } from "../data/types";

/** Late enough for a plant to go visibly wrong, and well clear of a boundary. */
export const LATE_WCRTS = 7.5;

export interface StartRequest {
  rig: string;
  set: Record<string, string>;
  ticks: number;
  wcrt: string;
  time_unit: string;
  pace: string;
  on_miss: string;
  fail_fast: boolean;
  paused: boolean;
}

/** The request that repeats a setup. */
export function requestFor({ rig, constants, overrides, settings }: Setup): StartRequest {
  const { wcrt_ns, ticks = 0, pace, on_miss, fail_fast } = settings;
  const timeUnitNs = Math.round(wcrt_ns / toNumber(constants[0]?.value ?? "1"));
  const set = Object.fromEntries(overrides.map(({ name, value }) => [name, value]));
  return {
    rig,
    set,
    ticks,
    wcrt: exactTime(wcrt_ns),
    time_unit: exactTime(timeUnitNs),
    pace,
    on_miss,
    fail_fast,
    paused: false,
  };
}

export async function start(request: StartRequest): Promise<void> {
  location.hash = link({ run: (await post<Run>("runs", request)).id });
}

/** Repeats a run with its virtual boards late from the first tick, and a plant that does not wait for them. */
export async function startLate(setup: Setup): Promise<void> {
  const { id } = await post<Run>("runs", { ...requestFor(setup), on_miss: "continue", fail_fast: false, paused: true });
  location.hash = link({ run: id });
  const delay = exactTime(Math.round(setup.settings.wcrt_ns * LATE_WCRTS));
  for (const { half, delay_on } of setup.boards.filter((board) => board.link === "virtual")) {
    await post(runPath(id, "delay"), { half, delay, signal: delay_on });
  }
  await post(runPath(id, "resume"));
}

import type { Command, RunEvent, Signal, TickState } from "./types";

const grouped = new Intl.NumberFormat("en-US");

export function count(number: number): string {
  return grouped.format(number);
}

export function rounded(number: number, digits = 3): string {
  return String(Number.isInteger(number) && Math.abs(number) < 1e6 ? number : Number(number.toPrecision(digits)));
}

function scaled(number: number, units: string[], digits: number): string {
  const step = Math.min(units.length - 1, Math.max(0, Math.floor(Math.log10(Math.abs(number)) / 3)));
  return `${rounded(number / 1000 ** step, digits).replace("-", "−")} ${units[step]}`;
}

export function time(ns: number | undefined, digits = 3): string {
  return ns === undefined ? "–" : ns === 0 ? "0" : scaled(ns, ["ns", "µs", "ms", "s"], digits);
}

/** As a rig file has it, with nothing rounded. */
export function exactTime(ns: number): string {
  return ns === 0 ? "0" : time(ns, 15).replace(" ", "");
}

export function bytes(size: number): string {
  return scaled(size, ["B", "kB", "MB", "GB"], 3);
}

export function date(rfc3339: string): string {
  return rfc3339 && new Date(rfc3339).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

/** An exact value, such as "-1/3" or "true", as a double. */
export function toNumber(exact: string): number {
  const [numerator, denominator = "1"] = exact.split("/");
  return exact === "true" ? 1 : exact === "false" ? 0 : Number(numerator) / Number(denominator);
}

export function valueIn(state: TickState, name: string): string | undefined {
  return Object.hasOwn(state.values, name) ? state.values[name] : undefined;
}

/** The name of the series that holds its value. */
export function valueSeries(signal: Signal): string | undefined {
  return signal.type === "pure" ? undefined : signal.has_status ? `?${signal.name}` : signal.name;
}

export function describeCommand({ action, signal, value, present, ticks, delay_ns }: Command): string {
  if (action === "delay") return `delay ${time(delay_ns)}${signal && ` on ${signal}`}`;
  const status = present === undefined ? "" : present ? "present" : "absent";
  return [action, signal, value && `= ${value}`, status, ticks].filter(Boolean).join(" ");
}

export function describeEvent({ command, log, firmware, gap }: RunEvent): string {
  if (command) return describeCommand(command);
  if (log) return `${log.half}: ${log.text}`;
  if (firmware) return `${firmware.half} runs ${firmware.name}`;
  return gap ? `ticks ${count(gap.first_tick)} to ${count(gap.last_tick)} were not recorded` : "an event";
}

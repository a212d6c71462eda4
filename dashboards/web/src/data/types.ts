// The API's messages, as far as the page reads them. The .proto files define them.

/** JSON has no NaN, so it comes as text. */
export type Double = number | string;
export type Misses = Record<"controller" | "link" | "host" | "unknown", number>;
export interface Times {
  p50_ns: number;
  p99_ns: number;
  max_ns: number;
}
interface Constant {
  name: string;
  value: string;
}
export interface Place {
  line: number;
  start: number;
  end: number;
}

export interface Command {
  action: string;
  signal: string;
  value?: string;
  present?: boolean;
  ticks: number;
  half: string;
  delay_ns: number;
}

export interface CoveredItem {
  line: number;
  text: string;
  reactions: number;
  worst_ns?: number;
  worst_tick?: number;
}

export interface BoardSummary {
  half: string;
  link: string;
  firmware?: string;
  reaction?: Times;
  round_trip?: Times;
  margin_ns?: number;
  link_counters: Record<string, number>;
  latency?: { at_most?: Times };
  coverage?: { items: CoveredItem[] };
}

interface Summary {
  misses: Misses;
  findings: { verdict: string; tick?: number; text: string }[];
  host?: { lateness?: Times; dropped_ticks: number };
  boards: BoardSummary[];
  notes: string[];
  outlook?: { text: string };
}

export interface Run {
  id: string;
  rig: string;
  state: "connecting" | "running" | "paused" | "ended" | "interrupted" | "unreadable";
  started_at: string;
  ticks: number;
  verdict: string;
  reason: string;
  recording_bytes: number;
  forced: Command[];
  delays: Command[];
  summary?: Summary;
}

export interface Signal {
  name: string;
  type: "pure" | "boolean" | "int" | "ratio" | "real";
  has_status: boolean;
  half: string;
  is_input: boolean;
  from_shadow: boolean;
}

export interface Board {
  half: string;
  link: string;
  inputs: string[];
  delay_on: string;
  free_running: boolean;
}

export interface Setup {
  rig: string;
  model_name: string;
  model_source: string;
  constants: Constant[];
  overrides: Constant[];
  settings: { wcrt_ns: number; ticks?: number; pace: string; on_miss: string; fail_fast: boolean };
  signals: Signal[];
  boards: Board[];
  scene: string;
}

export interface Rig {
  name: string;
  problem: string;
  setup?: Setup;
  live_runs: string[];
  can_start: boolean;
}

export interface Range {
  first_ticks: number[];
  last_tick: number;
  missing: number[];
  series: { name: string; min: Double[]; max: Double[] }[];
}

export interface TickState {
  tick: number;
  present: string[];
  values: Record<string, string>;
  resting: Place[];
  lateness_ns: number;
  boards: { request_tick: number; round_trip_ns: number; measured: boolean; reaction_ns: number }[];
}

export interface RunEvent {
  number: number;
  tick: number;
  command?: Command;
  log?: { half: string; text: string };
  firmware?: { half: string; name: string };
  gap?: { first_tick: number; last_tick: number };
}

export interface Events {
  events: RunEvent[];
  has_more: boolean;
}

export interface Distribution extends Times {
  count: number;
  buckets: { from_ns: number; to_ns: number; count: number }[];
  worst: { tick: number; time_ns: number }[];
}

export interface Timing {
  lateness?: Distribution;
  boards: { half: string; reaction?: Distribution; round_trip?: Distribution }[];
}

export function isLive(run: Run): boolean {
  return run.state === "connecting" || run.state === "running" || run.state === "paused";
}

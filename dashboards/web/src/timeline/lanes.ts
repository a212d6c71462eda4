import { count, time, valueIn, valueSeries } from "../data/format";
import type { Setup, Signal, TickState } from "../data/types";

/** Keeps a request within the daemon's limit, and the page quick. */
export const MOST_SIGNALS = 40;

export interface Lane {
  group: string;
  name: string;
  note: string;
  colour: "blue" | "orange" | "green";
  /** The series of its presence, and of its value. */
  status?: string;
  value?: string;
  isTime?: boolean;
  isBoolean?: boolean;
  isAnalogue?: boolean;
  /** A line that the value must stay under. */
  limit?: number;
  read(state: TickState): string;
}

export function signalLanes(setup: Setup, filter: string): Lane[] {
  const isOnBoard = (signal: Signal): boolean => setup.boards.some((board) => board.half === signal.half);
  const lane = (signal: Signal): Lane => ({
    group: signal.half ? `${signal.half} · ${isOnBoard(signal) ? "on the board" : "on the host"}` : "inputs",
    name: signal.name,
    note: signal.from_shadow ? "shadow" : "",
    colour: isOnBoard(signal) ? "orange" : "blue",
    status: signal.has_status ? signal.name : undefined,
    value: valueSeries(signal),
    isBoolean: signal.type === "boolean",
    isAnalogue: signal.type === "ratio" || signal.type === "real",
    read(state) {
      const [isPresent, value] = [state.present.includes(signal.name), valueIn(state, signal.name)];
      return value === undefined ? (isPresent ? "● present" : "absent") : `${isPresent ? "● " : ""}${value}`;
    },
  });
  const rank = (signal: Signal): string => (signal.half ? `${isOnBoard(signal) ? 2 : 1}${signal.half}` : "0");
  return setup.signals
    .filter((signal) => signal.name.toLowerCase().includes(filter.trim().toLowerCase()))
    .toSorted((a, b) => rank(a).localeCompare(rank(b)))
    .map(lane);
}

export function timeLanes({ boards, settings }: Setup): Lane[] {
  const shared = { group: `times · WCRT ${time(settings.wcrt_ns)}`, colour: "green", isTime: true } as const;
  const ofBoards = boards.flatMap(({ half, free_running }, index): Lane[] => [
    {
      ...shared,
      name: boards.length > 1 ? half : "board",
      note: free_running ? "latency, at least" : "reaction",
      value: `${half}/reaction_ns`,
      limit: settings.wcrt_ns,
      read({ boards: exchanges, tick }) {
        const exchange = exchanges[index];
        if (!exchange?.request_tick) return free_running ? "no response" : "busy";
        const late = tick - exchange.request_tick;
        return (
          (exchange.measured ? time(exchange.reaction_ns, 6) : "unmeasured") + (late ? `, ${count(late)} late` : "")
        );
      },
    },
    {
      ...shared,
      name: boards.length > 1 ? `${half} link` : "link",
      note: free_running ? "latency, at most" : "round trip",
      value: `${half}/round_trip_ns`,
      read: (state) => (state.boards[index]?.request_tick ? time(state.boards[index].round_trip_ns, 6) : "no reply"),
    },
  ]);
  return [
    ...ofBoards,
    {
      ...shared,
      name: "host",
      note: "lateness",
      value: "host/lateness_ns",
      read: (state) => time(state.lateness_ns, 6),
    },
  ];
}

export function seriesOf(lanes: Lane[]): string[] {
  return lanes.flatMap((lane) => [lane.status, lane.value]).filter((name) => name !== undefined);
}

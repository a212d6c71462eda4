import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { get, runPath } from "../data/api";
import { count, time, valueIn } from "../data/format";
import { useQuery } from "../data/query";
import {
  type Board,
  type Distribution,
  isLive,
  type Run,
  type Setup,
  type TickState,
  type Timing,
} from "../data/types";
import { Histogram } from "./Histogram";

interface Measure {
  name: string;
  times?: Distribution;
  board?: Board;
}
interface Props {
  run: Run;
  setup: Setup;
  onJump(tick: number): void;
}

/** A board reads the state of the tick before its request's. */
function Cause({ run, board, tick }: { run: string; board: Board; tick: number }): VNode {
  const { data, error } = useQuery("", async () => {
    if (tick <= 1) return "the initial state";
    const state = await get<TickState>(runPath(run, `ticks/${tick - 1}`));
    const read = board.inputs.flatMap((name) => {
      const [value, label] = [valueIn(state, name), state.present.includes(name) ? `● ${name}` : name];
      return value === undefined ? (label === name ? [] : label) : `${label} = ${value}`;
    });
    return read.join(", ") || "none present";
  });
  return <td class="mono">{error ? "not recorded" : data}</td>;
}

export function Times({ run, setup, onJump }: Props): VNode {
  const { data: timing } = useQuery(
    run.state,
    () => get<Timing>(runPath(run.id, "timing")),
    isLive(run) ? 1000 : undefined,
  );
  const [chosen, choose] = useState(0);
  const { wcrt_ns } = setup.settings;
  const measures = setup.boards.flatMap((board): Measure[] => {
    const [found, which] = [
      timing?.boards.find(({ half }) => half === board.half),
      setup.boards.length > 1 ? ` (${board.half})` : "",
    ];
    const [least, most] = board.free_running
      ? ["Latency on the bus, at least", "At most"]
      : ["Board: reaction", "Link: round trip"];
    return [
      { name: `${least}${which}`, times: found?.reaction, board },
      { name: `${most}${which}`, times: found?.round_trip, board },
    ];
  });
  measures.push({ name: "Host: lateness", times: timing?.lateness });
  const { times: listed, board } = measures[chosen] ?? {};
  const worst = listed?.worst.filter((sample) => sample.time_ns > 0) ?? [];
  return (
    <section class="panel times">
      <header>
        <h2>Reaction times</h2>
        <span class="hint">the whole run, on log scales</span>
      </header>
      <div class="measures">
        {measures.map(({ name, times }) => (
          <figure key={name}>
            <figcaption>{name}</figcaption>
            {times?.count ? (
              <>
                <Histogram times={times} wcrtNs={wcrt_ns} />
                <dl>
                  {(["p50", "p99", "max"] as const).map((key) => (
                    <div key={key}>
                      <dt>{key}</dt>
                      <dd>{time(times[`${key}_ns`])}</dd>
                    </div>
                  ))}
                </dl>
              </>
            ) : (
              <p class="hint">Nothing was measured.</p>
            )}
          </figure>
        ))}
      </div>
      <header>
        <h2>Worst ticks</h2>
        <select aria-label="Worst by" value={chosen} onChange={(event) => choose(Number(event.currentTarget.value))}>
          {measures.map(({ name }, index) => (
            <option key={name} value={index}>
              {name}
            </option>
          ))}
        </select>
      </header>
      <table class="worst">
        <thead>
          <tr>
            <th>Tick</th>
            <th>Time</th>
            <th>Of the WCRT</th>
            {board && <th>What the board read</th>}
          </tr>
        </thead>
        <tbody>
          {worst.map(({ tick, time_ns }) => (
            <tr key={`${chosen} ${tick}`}>
              <td>
                <button class="link" onClick={() => onJump(tick)}>
                  {count(tick)}
                </button>
              </td>
              <td>{time(time_ns, 4)}</td>
              <td class={time_ns > wcrt_ns ? "bad" : ""}>
                {count(Math.round((100 * time_ns) / wcrt_ns))}%{time_ns > wcrt_ns && " ▲ over"}
              </td>
              {board && <Cause run={run.id} board={board} tick={tick} />}
            </tr>
          ))}
        </tbody>
      </table>
      {worst.length === 0 && <p class="hint">No tick took any measurable time.</p>}
      {run.summary?.notes.map((note) => (
        <p key={note} class="hint">
          Note: {note}.
        </p>
      ))}
    </section>
  );
}

import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { link } from "../data/address";
import { get, runPath } from "../data/api";
import { BUCKETS, isLost } from "../data/buckets";
import { count, date, time } from "../data/format";
import { useQuery } from "../data/query";
import type { Range, Run, Setup, TickState, Times } from "../data/types";
import { Problem } from "../Problem";
import { Verdict } from "../run/Verdict";
import { MOST_SIGNALS, seriesOf, signalLanes, timeLanes } from "../timeline/lanes";
import { Timeline } from "../timeline/Timeline";
import { Toolbar } from "../timeline/Toolbar";
import { opening, spanOf, useViewport, usualWidth } from "../timeline/viewport";

/** Every tick must be fetched to be compared, so the search has an end. */
const SEARCHED_TICKS = 50_000;
const TICKS_AT_ONCE = 2000;

interface Side {
  run: Run;
  setup: Setup;
}

function facts({ run: { ticks, summary }, setup }: Side): Map<string, string> {
  const spread = (times: Times | undefined): string =>
    [times?.p50_ns, times?.p99_ns, times?.max_ns].map((ns) => time(ns)).join(" / ");
  return new Map([
    ["Ticks", count(ticks)],
    ["WCRT", time(setup.settings.wcrt_ns)],
    ["Pace, on a miss", `${setup.settings.pace}, ${setup.settings.on_miss}`],
    ["Constants", setup.constants.map(({ name, value }) => `${name} = ${value}`).join(", ")],
    [
      "Misses",
      Object.entries(summary?.misses ?? {})
        .map(([cause, times]) => `${cause} ${count(times)}`)
        .join(", "),
    ],
    ...(summary?.boards ?? []).flatMap((board): [string, string][] => [
      [`${board.half}: firmware`, `${board.firmware ?? "–"} on ${board.link}`],
      [`${board.half}: margin`, time(board.margin_ns)],
      [`${board.half}: reaction, p50 / p99 / max`, spread(board.reaction)],
      [`${board.half}: round trip`, spread(board.round_trip)],
    ]),
    ["Host lateness", spread(summary?.host?.lateness)],
  ]);
}

async function firstDifference(
  sides: Side[],
  series: string[],
  until: number,
): Promise<{ tick: number; name: string } | undefined> {
  for (let from_tick = 1; from_tick <= until; from_tick += TICKS_AT_ONCE) {
    const query = {
      series,
      from_tick,
      to_tick: Math.min(until, from_tick + TICKS_AT_ONCE - 1),
      buckets: TICKS_AT_ONCE,
    };
    const [a, b] = await Promise.all(sides.map(({ run }) => get<Range>(runPath(run.id, "range"), query)));
    for (const [index, tick] of a?.first_ticks.entries() ?? []) {
      const differing = a?.series.find((each, which) => each.max[index] !== b?.series[which]?.max[index]);
      if (differing && !a?.missing[index] && !b?.missing[index]) return { tick, name: differing.name };
    }
  }
  return undefined;
}

function Overlay({ a, b }: { a: Side; b: Side }): VNode {
  const [last, usual] = [Math.max(a.run.ticks, b.run.ticks), usualWidth(a.setup.settings.wcrt_ns)];
  const [viewport, mover] = useViewport(usual, opening(usual, last, false));
  const [filter, setFilter] = useState("");
  const [hover, setHover] = useState<number>();
  const { matching, signals, lanes } = useMemo(() => {
    const theirs = seriesOf(signalLanes(b.setup, filter));
    const shared = signalLanes(a.setup, filter).filter((lane) =>
      seriesOf([lane]).every((name) => theirs.includes(name)),
    );
    const [ours, others] = [a, b].map(({ setup }) => setup.boards.map((board) => board.half).join());
    const times = timeLanes(a.setup).slice(ours === others ? 0 : -1);
    return {
      matching: shared.length,
      signals: shared.slice(0, MOST_SIGNALS),
      lanes: [...shared.slice(0, MOST_SIGNALS), ...times],
    };
  }, [a, b, filter]);
  const [span, move, cursor] = [spanOf(viewport, last), mover(last), hover ?? viewport.pinned ?? 1];
  const { data: ranges } = useQuery(`${span.from} ${span.to} ${filter}`, () => {
    const query = { series: seriesOf(lanes), from_tick: span.from, to_tick: span.to, buckets: BUCKETS };
    return Promise.all([a, b].map(({ run }) => get<Range>(runPath(run.id, "range"), query)));
  });
  const { data: states } = useQuery(String(cursor), () =>
    Promise.all(
      [a, b].map(async ({ run }, side) => {
        const range = ranges?.[side];
        return cursor > run.ticks || (range && isLost(range, cursor))
          ? undefined
          : get<TickState>(runPath(run.id, `ticks/${cursor}`));
      }),
    ),
  );
  const until = Math.min(a.run.ticks, b.run.ticks, SEARCHED_TICKS);
  const { data: search } = useQuery(filter, async () =>
    signals.length > 0 ? { found: await firstDifference([a, b], seriesOf(signals), until) } : undefined,
  );
  const found = search?.found;
  return (
    <section class="panel diagram compared">
      <Toolbar move={move} cursor={cursor} signals={matching} onFilter={setFilter} />
      <p>
        A is solid and B is dashed, and the WCRT is A's.{" "}
        {found ? (
          <>
            They first differ in <code>{found.name}</code>.{" "}
            <button class="link" onClick={() => move.jump(found.tick)}>
              Go to tick {count(found.tick)}
            </button>
          </>
        ) : (
          search && `The signals on show are equal wherever both were recorded, in ticks 1 to ${count(until)}.`
        )}
      </p>
      <Timeline
        lanes={lanes}
        span={span}
        last={last}
        cursor={cursor}
        move={move}
        onHover={setHover}
        range={ranges?.[0]}
        state={states?.[0]}
        other={{ range: ranges?.[1], state: states?.[1] }}
      />
    </section>
  );
}

export function ComparePage({ ids }: { ids: string[] }): VNode {
  const load = async (id: string): Promise<Side> => ({
    run: await get<Run>(runPath(id)),
    setup: await get<Setup>(runPath(id, "setup")),
  });
  const { data, error } = useQuery("", () => Promise.all(ids.map(load)));
  const [a, b] = data ?? [];
  if (!a || !b) return <main>{error ? <Problem text={error} /> : <p class="hint">Loading…</p>}</main>;
  const [left, right] = [facts(a), facts(b)];
  return (
    <main>
      <section class="panel">
        <header>
          <h1>Two runs</h1>
          <span class="hint">≠ marks what differs</span>
        </header>
        <table class="facts">
          <thead>
            <tr>
              <td />
              {[a, b].map(({ run }, side) => (
                <th key={side}>
                  {"AB"[side]}:{" "}
                  <a href={link({ run: run.id })}>
                    {run.rig}, {date(run.started_at)}
                  </a>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            <tr>
              <th>Verdict</th>
              {[a, b].map(({ run }, side) => (
                <td key={side}>
                  <Verdict run={run} /> <span class="hint">{run.reason}</span>
                </td>
              ))}
            </tr>
            {a.setup.model_source !== b.setup.model_source && (
              <tr>
                <th>≠ Model's text</th>
                <td>{a.setup.model_name}</td>
                <td>{b.setup.model_name}</td>
              </tr>
            )}
            {[...new Set([...left.keys(), ...right.keys()])].map((name) => (
              <tr key={name} class={left.get(name) === right.get(name) ? "muted" : ""}>
                <th>
                  {left.get(name) !== right.get(name) && "≠ "}
                  {name}
                </th>
                <td>{left.get(name) ?? "–"}</td>
                <td>{right.get(name) ?? "–"}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </section>
      <Overlay a={a} b={b} />
    </main>
  );
}

import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { address, showTick } from "../data/address";
import { get, runPath } from "../data/api";
import { BUCKETS, isLost } from "../data/buckets";
import { useAction, useQuery } from "../data/query";
import { type Events, isLive, type Range, type Run, type Setup, type TickState } from "../data/types";
import { Problem } from "../Problem";
import { Controls } from "../run/Controls";
import { Header } from "../run/Header";
import { Log } from "../run/Log";
import { Picture } from "../run/Picture";
import { Source } from "../run/Source";
import { Times } from "../run/Times";
import { standing } from "../run/Verdict";
import { MOST_SIGNALS, seriesOf, signalLanes, timeLanes } from "../timeline/lanes";
import { exactTick, MARK_KINDS, MARK_SERIES } from "../timeline/marks";
import { Timeline } from "../timeline/Timeline";
import { Toolbar } from "../timeline/Toolbar";
import { opening, spanOf, useViewport, usualWidth } from "../timeline/viewport";

const NO_EVENTS: Events = { events: [], has_more: false };

function tickIn(parts: URLSearchParams): number | undefined {
  const tick = Number(parts.get("tick"));
  return Number.isSafeInteger(tick) && tick >= 1 ? tick : undefined;
}

function Loaded({ run, setup }: { run: Run; setup: Setup }): VNode {
  const [live, usual] = [isLive(run), usualWidth(setup.settings.wcrt_ns)];
  const [viewport, mover] = useViewport(usual, opening(usual, run.ticks, live, tickIn(address.value)));
  const [filter, setFilter] = useState("");
  const [hover, setHover] = useState<number>();
  const matching = useMemo(() => signalLanes(setup, filter), [setup, filter]);
  const lanes = useMemo(() => [...matching.slice(0, MOST_SIGNALS), ...timeLanes(setup)], [setup, matching]);
  const follows = viewport.from === undefined;

  // The page holds only the buckets on show, so its memory does not depend on the run's length or pace.
  const newest = useRef(0);
  const { data: shown, error } = useQuery(
    `${viewport.from} ${viewport.width} ${filter} ${run.state}`,
    async () => {
      const { from, to } = spanOf(viewport, Math.max(run.ticks, newest.current));
      // In real time, leaving the end open brings the ticks since the run's figures were made.
      const isOpen = follows && setup.settings.pace === "realtime" && to - newest.current < viewport.width;
      const query = {
        series: [...seriesOf(lanes), ...MARK_SERIES],
        from_tick: from,
        to_tick: isOpen ? 0 : to,
        buckets: BUCKETS,
      };
      const [range, events] = await Promise.all([
        get<Range>(runPath(run.id, "range"), query),
        get<Events>(runPath(run.id, "events"), {
          from_tick: from > 1 ? from : 0,
          to_tick: Math.max(to, 1),
          limit: 100,
        }),
      ]);
      newest.current = Math.max(newest.current, range.last_tick);
      return { range, events };
    },
    !live ? undefined : follows && run.state === "running" ? 50 : 250,
  );
  const last = Math.max(run.ticks, shown?.range.last_tick ?? 0);
  const move = mover(last);
  const span = spanOf(viewport, shown?.range.last_tick ?? last);
  // Of a run that is whole, the last tick can be asked for before the plots have come.
  const end = live || run.summary?.host?.dropped_ticks ? (shown?.range.last_tick ?? 0) : Math.min(last, span.to);
  const cursor = Math.min(last, (follows ? undefined : hover) ?? viewport.pinned ?? end);
  const { data: state } = useQuery(String(cursor), async () =>
    cursor < 1 || (shown && isLost(shown.range, cursor))
      ? undefined
      : get<TickState>(runPath(run.id, `ticks/${cursor}`)),
  );

  useEffect(() => {
    // Browsers limit how often the address may change, and a held key would pass that.
    const timer = setTimeout(() => showTick(run.id, viewport.pinned), 150);
    return () => clearTimeout(timer);
  }, [run.id, viewport.pinned]);
  const jump = useRef(move.jump);
  jump.current = move.jump;
  useEffect(() => {
    const opened = address.value;
    return address.follow((parts) => {
      const tick = tickIn(parts);
      if (parts !== opened && tick) jump.current(tick);
    });
  }, []);

  const { act } = useAction();
  const events = shown?.events ?? NO_EVENTS;
  return (
    <main class="run">
      <Header run={run} setup={setup} onJump={move.jump} />
      <div class="column">
        <section class="panel diagram">
          <Toolbar move={move} cursor={cursor} signals={matching.length} onFilter={setFilter}>
            {live && (
              <button class={follows ? "" : "primary"} onClick={() => (follows ? move.pin(cursor) : move.follow())}>
                {follows ? "Freeze" : "Follow live"}
              </button>
            )}
          </Toolbar>
          <Problem text={error} />
          <Timeline
            lanes={lanes}
            span={span}
            last={last}
            cursor={cursor}
            move={move}
            range={shown?.range}
            state={state}
            onHover={setHover}
            marks={{ events, onClick: (mark) => act(async () => move.jump(await exactTick(run.id, mark))) }}
          />
          <p class="hint legend">
            {MARK_KINDS.map(({ glyph, label, tone }) => (
              <span key={label}>
                <b class={tone}>{glyph}</b> {label}
              </span>
            ))}
            <span>● or shaded: present</span>
            <span>
              <i class="lost" /> not recorded
            </span>
          </p>
          <p class="hint keys">
            Click to pin the cursor, drag to pan, Ctrl and wheel to zoom. Keys: ← → Home End, + − 0 to zoom, f to
            follow.
          </p>
        </section>
        <Times run={run} setup={setup} onJump={move.jump} />
      </div>
      <div class="column">
        <Picture run={run.id} setup={setup} state={state} />
        <Controls run={run} setup={setup} />
        <Source
          setup={setup}
          resting={state?.resting}
          covered={run.summary?.boards.flatMap((board) => board.coverage?.items ?? [])}
          onJump={move.jump}
        />
        <Log events={events} onJump={move.jump} />
      </div>
    </main>
  );
}

export function RunPage({ id }: { id: string }): VNode {
  const [hasEnded, setHasEnded] = useState(false);
  const { data, error } = useQuery(
    "",
    async () => {
      const run = await get<Run>(runPath(id));
      setHasEnded(!isLive(run));
      return run;
    },
    hasEnded ? undefined : 200,
  );
  const isReadable = data !== undefined && data.state !== "unreadable";
  const setup = useQuery(String(isReadable), async () => (isReadable ? get<Setup>(runPath(id, "setup")) : undefined));
  const title = data ? `${standing(data).word} · ${data.rig} · tickrig` : "tickrig";
  useEffect(() => {
    document.title = title;
    return () => void (document.title = "tickrig");
  }, [title]);

  if (data && setup.data) return <Loaded run={data} setup={setup.data} />;
  const problem = error ?? setup.error ?? (isReadable ? undefined : data?.reason);
  return (
    <main>
      {problem ? (
        <section class="panel">
          <h1>This run cannot be opened</h1>
          <Problem text={problem} />
          <a href="#runs">See the runs that this daemon has</a>
        </section>
      ) : (
        <p class="hint">Loading…</p>
      )}
    </main>
  );
}

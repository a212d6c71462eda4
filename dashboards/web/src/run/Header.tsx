import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { connection } from "../data/api";
import { count, date, time } from "../data/format";
import { useStore } from "../data/store";
import { type BoardSummary, isLive, type Run, type Setup } from "../data/types";
import { standing, Verdict } from "./Verdict";

function Figure({
  name,
  note,
  tone = "",
  children,
}: {
  name: string;
  note: string;
  tone?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <div data-figure={name}>
      <dt>{name}</dt>
      <dd class={`big ${tone}`}>{children}</dd>
      <dd class="hint">{note}</dd>
    </div>
  );
}

/** Whether `value` has stayed the same for this long. */
function useIsStuck(value: string, ms: number): boolean {
  const [stuck, setStuck] = useState<string>();
  useEffect(() => {
    const timer = setTimeout(() => setStuck(value), ms);
    return () => clearTimeout(timer);
  }, [value, ms]);
  return stuck === value;
}

function BoardFigures({
  run,
  setup,
  half,
  link,
  board,
}: {
  run: Run;
  setup: Setup;
  half: string;
  link: string;
  board?: BoardSummary;
}): VNode {
  const { wcrt_ns } = setup.settings;
  const {
    frames_received: received = 0,
    frames_sent: _sent,
    foreign_frames: _foreign,
    ...others
  } = board?.link_counters ?? {};
  const faults = Object.entries(others)
    .filter(([, times]) => times > 0)
    .map(([kind, times]) => `${kind.replaceAll("_", " ")} ${count(times)}`);
  const isSilent =
    useIsStuck(`${run.state} ${received}`, 2000 + wcrt_ns / 5e5) && run.state === "running" && !board?.latency;
  const isOnline = useStore(connection) === "online";
  const state = !isLive(run)
    ? "closed"
    : !isOnline
      ? "unknown"
      : run.state === "connecting"
        ? "connecting"
        : isSilent
          ? "silent"
          : "up";
  const [margin, prefix] = [board?.margin_ns, setup.boards.length > 1 ? `${half}: ` : ""];
  return (
    <>
      <Figure
        name={`${prefix}Margin to the WCRT`}
        tone={margin !== undefined && margin < 0 ? "bad" : ""}
        note={`longest ${time((board?.latency?.at_most ?? board?.reaction)?.max_ns)}, allowed ${time(wcrt_ns)}`}
      >
        {time(margin)}
      </Figure>
      <Figure
        name={`${prefix}Link`}
        tone={state === "silent" ? "bad" : ""}
        note={[link, ...faults.toSorted()].join(" · ")}
      >
        {state}
      </Figure>
      <Figure name={`${prefix}Firmware`} note={half}>
        <span class="name">{board?.firmware ?? (board?.latency ? "unmodified" : "–")}</span>
      </Figure>
    </>
  );
}

export function Header({ run, setup, onJump }: { run: Run; setup: Setup; onJump(tick: number): void }): VNode {
  const { summary } = run;
  const misses = Object.entries(summary?.misses ?? {});
  const findings = summary?.findings ?? [];
  const decides = findings.find((finding) => finding.text === run.reason);
  const jump = (tick: number | undefined): VNode | undefined =>
    tick ? (
      <button class="link" onClick={() => onJump(tick)}>
        Go to tick {count(tick)}
      </button>
    ) : undefined;
  return (
    <section class={`panel answer ${standing(run).tone}`} aria-label="Verdict">
      <div class="headline">
        <h1 aria-live="polite">
          <Verdict run={run} />
        </h1>
        <div>
          <p class="reason">
            {run.verdict || findings.length > 0 || run.state === "connecting"
              ? run.reason
              : "No failure so far. Only a run that has ended can pass."}{" "}
            {jump(decides?.tick)}
          </p>
          {findings
            .filter((finding) => finding !== decides)
            .map((finding, index) => (
              <p key={index} class="hint">
                Also: {finding.text} {jump(finding.tick)}
              </p>
            ))}
          {summary?.outlook && <p class="hint outlook">Model: {summary.outlook.text}</p>}
          <p class="hint">
            {run.rig} · {date(run.started_at)} · {setup.settings.pace} pace · on a miss: {setup.settings.on_miss}
          </p>
        </div>
      </div>
      <dl class="figures">
        <Figure name="Tick" note={`${run.state}${setup.settings.ticks ? `, of ${count(setup.settings.ticks)}` : ""}`}>
          {count(run.ticks)}
        </Figure>
        <Figure name="Misses" note={misses.map(([cause, times]) => `${cause}\u00a0${count(times)}`).join(" · ")}>
          {summary ? count(misses.reduce((sum, [, times]) => sum + times, 0)) : "–"}
        </Figure>
        {setup.boards.map(({ half, link }) => (
          <BoardFigures
            key={half}
            run={run}
            setup={setup}
            half={half}
            link={link}
            board={summary?.boards.find((board) => board.half === half)}
          />
        ))}
      </dl>
    </section>
  );
}

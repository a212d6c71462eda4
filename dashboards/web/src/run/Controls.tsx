import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { get, post, runPath } from "../data/api";
import { useAction, useQuery } from "../data/query";
import { isLive, type Rig, type Run, type Setup } from "../data/types";
import { Problem } from "../Problem";
import { Delay } from "./Delay";
import { Download } from "./Download";
import { Signals } from "./Signals";
import { requestFor, start, startLate } from "./start";

export function Controls({ run, setup }: { run: Run; setup: Setup }): VNode {
  const { act, error, isBusy } = useAction();
  const { data } = useQuery(run.state, () => get<{ rigs: Rig[] }>("rigs"));
  const canStart = data?.rigs.some((rig) => rig.name === run.rig && rig.can_start);
  const before = useRef<Promise<unknown>>(Promise.resolve());
  // Commands go in the order of the clicks. A stop must not wait for a step that a silent board holds up.
  function send(action: string, body?: object): void {
    const go = (): Promise<unknown> => post(runPath(run.id, action), body);
    before.current = action === "stop" ? go() : before.current.then(go, go);
    act(() => before.current);
  }
  const isPaused = run.state === "paused";
  return (
    <section class="panel controls">
      {isLive(run) ? (
        <>
          <header>
            <h2>Controls</h2>
            <button onClick={() => send(isPaused ? "resume" : "pause")}>{isPaused ? "Resume" : "Pause"}</button>
            <button onClick={() => send("step")}>Step</button>
            <button onClick={() => send("stop")}>Stop</button>
          </header>
          {run.delays.map((delay) => (
            <Delay key={delay.half} setup={setup} delay={delay} send={send} />
          ))}
          <Signals setup={setup} forced={run.forced} send={send} />
        </>
      ) : (
        <>
          <header>
            <h2>Controls</h2>
            {canStart && (
              <button disabled={isBusy} onClick={() => act(() => start(requestFor(setup)))}>
                Run again
              </button>
            )}
            <Download run={run.id} />
          </header>
          {canStart && setup.boards.some((board) => board.link === "virtual") && (
            <div class="row">
              <span class="hint grow">What if it misses its deadline?</span>
              <button class="primary" disabled={isBusy} onClick={() => act(() => startLate(setup))}>
                Run with a late board
              </button>
            </div>
          )}
        </>
      )}
      <Problem text={error} />
    </section>
  );
}

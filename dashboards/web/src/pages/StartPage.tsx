import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { link } from "../data/address";
import { get } from "../data/api";
import { useAction, useQuery } from "../data/query";
import type { Rig, Setup } from "../data/types";
import { Problem } from "../Problem";
import { requestFor, start, type StartRequest } from "../run/start";

function Settings({ setup, canStart }: { setup: Setup; canStart: boolean }): VNode {
  const [request, setRequest] = useState(requestFor(setup));
  const { act, error, isBusy } = useAction();
  const change = (part: Partial<StartRequest>): void => setRequest((old) => ({ ...old, ...part }));
  const text = (label: string, key: "wcrt" | "time_unit"): VNode => (
    <label>
      {label}
      <input required value={request[key]} onInput={(event) => change({ [key]: event.currentTarget.value })} />
    </label>
  );
  const choice = (label: string, key: "pace" | "on_miss", options: Record<string, string>): VNode => (
    <label>
      {label}
      <select value={request[key]} onChange={(event) => change({ [key]: event.currentTarget.value })}>
        {Object.entries(options).map(([value, words]) => (
          <option key={value} value={value}>
            {words}
          </option>
        ))}
      </select>
    </label>
  );
  const flag = (label: string, key: "paused" | "fail_fast"): VNode => (
    <label class="flag">
      <input
        type="checkbox"
        checked={request[key]}
        onChange={(event) => change({ [key]: event.currentTarget.checked })}
      />
      {label}
    </label>
  );
  // The first constant is the WCRT, which follows from the two times.
  const constants = setup.constants.slice(1);
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        act(() => start(request));
      }}
    >
      <p class="hint">
        {[setup.model_name, ...setup.boards.map((board) => `${board.half} on ${board.link}`)].join(" · ")}
      </p>
      <fieldset class="fields">
        <legend>Schedule</legend>
        {text("WCRT", "wcrt")}
        {text("Time unit", "time_unit")}
        <label>
          Ticks
          <input
            type="number"
            min={0}
            placeholder="until stopped"
            value={request.ticks || ""}
            onInput={(event) => change({ ticks: Number(event.currentTarget.value) })}
          />
        </label>
        {choice("Pace", "pace", { realtime: "real time", fast: "fast" })}
        {choice("On a miss", "on_miss", { wait: "wait", stop: "stop", continue: "continue" })}
      </fieldset>
      {constants.length > 0 && (
        <fieldset class="fields">
          <legend>Constants</legend>
          {constants.map(({ name, value }) => (
            <label key={name}>
              {name}
              <input
                required
                value={Object.hasOwn(request.set, name) ? request.set[name] : value}
                onInput={(event) => change({ set: { ...request.set, [name]: event.currentTarget.value } })}
              />
            </label>
          ))}
        </fieldset>
      )}
      <div class="row">
        <button class="primary" disabled={isBusy || !canStart}>
          Start
        </button>
        {flag("Start paused", "paused")}
        {flag("End at the first failure", "fail_fast")}
      </div>
      {!canStart && (
        <p class="hint">
          This rig was started from the command line. Use <code>tickrig serve</code> to start runs here.
        </p>
      )}
      <Problem text={error} />
    </form>
  );
}

export function StartPage(): VNode {
  const { data } = useQuery("", () => get<{ rigs: Rig[] }>("rigs"));
  const [chosen, choose] = useState<string>();
  const name = chosen ?? data?.rigs[0]?.name;
  const { data: rig, error } = useQuery(name ?? "", async () =>
    name ? get<Rig>(`rigs/${encodeURIComponent(name)}`) : undefined,
  );
  return (
    <main class="narrow">
      <section class="panel">
        <header>
          <h1>New run</h1>
          <select aria-label="Rig" value={name} onChange={(event) => choose(event.currentTarget.value)}>
            {data?.rigs.map((each) => (
              <option key={each.name} value={each.name}>
                {each.name}
              </option>
            ))}
          </select>
        </header>
        {data?.rigs.length === 0 && (
          <p>
            This daemon has no rigs. Name their files or folder: <code>tickrig serve examples</code>.
          </p>
        )}
        <Problem text={error ?? rig?.problem} />
        {rig?.live_runs.map((run) => (
          <p key={run}>
            Running now: <a href={link({ run })}>{run}</a>
          </p>
        ))}
        {rig?.setup && rig.name === name && <Settings key={name} setup={rig.setup} canStart={rig.can_start} />}
      </section>
    </main>
  );
}

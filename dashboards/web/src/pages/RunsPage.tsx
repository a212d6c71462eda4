import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { link } from "../data/address";
import { get } from "../data/api";
import { bytes, count, date } from "../data/format";
import { useQuery } from "../data/query";
import { isLive, type Run } from "../data/types";
import { Problem } from "../Problem";
import { Download } from "../run/Download";
import { Verdict } from "../run/Verdict";

export function RunsPage({ before }: { before: string }): VNode {
  const { data, error } = useQuery(
    before,
    () => get<{ runs: Run[]; has_more: boolean }>("runs", { limit: 50, before }),
    2000,
  );
  const [chosen, choose] = useState<string[]>([]);
  const toggle = (id: string): void =>
    choose(chosen.includes(id) ? chosen.filter((each) => each !== id) : [...chosen.slice(-1), id]);
  const [a, b] = chosen.toSorted();
  return (
    <main>
      <section class="panel">
        <header>
          <h1>Runs</h1>
          {a && b ? (
            <a class="button primary" href={link({ compare: a, with: b })}>
              Compare
            </a>
          ) : (
            <span class="hint">Choose two to compare them</span>
          )}
        </header>
        <Problem text={error} />
        {data?.runs.length === 0 && (
          <p>
            There are none yet. <a href="#new">Start one.</a>
          </p>
        )}
        <ul class="runs">
          {data?.runs.map((run) => (
            <li key={run.id}>
              <input
                type="checkbox"
                aria-label={`Compare ${run.id}`}
                disabled={isLive(run) || run.state === "unreadable"}
                checked={chosen.includes(run.id)}
                onChange={() => toggle(run.id)}
              />
              <a href={link({ run: run.id })}>
                <b>{run.rig || run.id}</b> <small>{date(run.started_at)}</small>
              </a>
              <Verdict run={run} />
              <span class="why">{isLive(run) && !run.verdict ? run.state : run.reason}</span>
              <span class="hint">
                {count(run.ticks)} ticks · {bytes(run.recording_bytes)}
              </span>
              {!isLive(run) && <Download run={run.id} />}
            </li>
          ))}
        </ul>
        <div class="row">
          {before && <a href="#runs">Newest</a>}
          {data?.has_more && <a href={link({ runs: data.runs.at(-1)?.id ?? "" })}>Older</a>}
        </div>
      </section>
    </main>
  );
}

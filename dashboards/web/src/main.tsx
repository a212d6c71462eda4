import "uplot/dist/uPlot.min.css";
import "./styles/base.css";
import "./styles/panels.css";
import "./styles/timeline.css";
import { render, type VNode } from "preact";
import { useEffect } from "preact/hooks";
import { address, link } from "./data/address";
import { connection, get } from "./data/api";
import { useQuery } from "./data/query";
import { useStore } from "./data/store";
import type { Run } from "./data/types";
import { ComparePage } from "./pages/ComparePage";
import { RunPage } from "./pages/RunPage";
import { RunsPage } from "./pages/RunsPage";
import { StartPage } from "./pages/StartPage";
import { TokenPage } from "./pages/TokenPage";
import { chosenTheme, theme } from "./theme";

function page(parts: URLSearchParams): VNode | undefined {
  const [run, a, b, before] = ["run", "compare", "with", "runs"].map((key) => parts.get(key));
  if (run) return <RunPage key={run} id={run} />;
  if (a && b) return <ComparePage key={`${a} ${b}`} ids={[a, b]} />;
  if (parts.has("runs")) return <RunsPage before={before ?? ""} />;
  return parts.has("new") ? <StartPage /> : undefined;
}

function App(): VNode {
  const [parts, state, shade] = [useStore(address), useStore(connection), useStore(theme)];
  // This also finds out that the daemon has gone, on a page that asks it nothing else.
  const { data } = useQuery(String(state === "locked"), () => get<{ runs: Run[] }>("runs", { limit: 1 }), 2000);
  const [shown, latest, otherShade] = [page(parts), data?.runs[0]?.id, shade === "dark" ? "light" : "dark"];
  const isUnplaced = !shown && data !== undefined;
  useEffect(() => {
    if (isUnplaced) location.replace(latest ? link({ run: latest }) : "#new");
  }, [isUnplaced, latest]);
  return (
    <>
      <nav>
        <a class="brand" href="#">
          <svg viewBox="0 0 16 16" aria-hidden="true">
            <path d="M0 13h4V3h8v10h4" />
          </svg>
          tickrig
        </a>
        <a href="#new" aria-current={parts.has("new") && "page"}>
          New run
        </a>
        <a href="#runs" aria-current={parts.has("runs") && "page"}>
          Runs
        </a>
        <button onClick={() => chosenTheme.set(otherShade)}>Use {otherShade} theme</button>
      </nav>
      {state === "offline" && (
        <p class="offline" role="alert">
          Offline: the daemon does not answer, so this may be out of date. Trying again…
        </p>
      )}
      {state === "locked" ? <TokenPage /> : shown}
    </>
  );
}

render(<App />, document.body);

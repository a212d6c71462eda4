import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { connection, Refusal } from "./api";

const RETRY_MS = 1000;

interface Answer<T> {
  data?: T;
  error?: string;
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Loads whenever `key` changes, and again after `everyMs` if that is given. The last answer stands until the next.
 * Only one load is ever under way, so a fast run or a slow daemon builds no queue.
 */
export function useQuery<T>(key: string, load: () => Promise<T>, everyMs?: number): Answer<T> {
  const [answer, setAnswer] = useState<Answer<T>>({});
  const latest = useRef({ load, everyMs });
  const reload = useRef<(() => void) | undefined>(undefined);
  latest.current = { load, everyMs };

  useLayoutEffect(() => {
    let [isBusy, isStale, isGone, timer] = [false, false, false, 0];
    async function run(): Promise<void> {
      isStale = isBusy;
      if (isBusy) return;
      clearTimeout(timer);
      isBusy = true;
      const started = performance.now();
      let wait: number | undefined;
      try {
        if (connection.value === "locked") throw new Error("the daemon needs its token");
        const data = await latest.current.load();
        if (!isGone) setAnswer({ data });
        // Resting as long as the load took leaves the daemon's host time for its ticks.
        wait = latest.current.everyMs && Math.max(latest.current.everyMs, performance.now() - started);
      } catch (error) {
        if (error instanceof Refusal) setAnswer({ error: error.message });
        else wait = RETRY_MS;
      }
      isBusy = false;
      if (isGone) return;
      if (isStale) void run();
      else if (wait) timer = window.setTimeout(run, document.hidden ? Math.max(wait, RETRY_MS) : wait);
    }
    reload.current = () => void run();
    return () => {
      isGone = true;
      clearTimeout(timer);
    };
  }, []);
  // A plain effect would wait for a paint, and one load often leads to the next.
  useLayoutEffect(() => reload.current?.(), [key, everyMs]);
  return answer;
}

/** Runs what a user asked for, and keeps the reason if it is refused. */
export function useAction(): { act: (action: () => Promise<unknown>) => void; error: string; isBusy: boolean } {
  const [error, setError] = useState("");
  const [pending, setPending] = useState(0);
  function act(action: () => Promise<unknown>): void {
    setError("");
    setPending((count) => count + 1);
    action()
      .catch((problem: unknown) => setError(messageOf(problem)))
      .finally(() => setPending((count) => count - 1));
  }
  return { act, error, isBusy: pending > 0 };
}

import { Store } from "./store";

/** What follows the `#`, such as `run=ID&tick=14`. */
export const address = new Store(read());
addEventListener("hashchange", () => address.set(read()));

function read(): URLSearchParams {
  return new URLSearchParams(location.hash.slice(1));
}

export function link(parts: Record<string, string>): string {
  return `#${new URLSearchParams(parts)}`;
}

/** Adds no step to the browser's history. */
export function showTick(run: string, tick: number | undefined): void {
  if (read().get("run") === run) history.replaceState(null, "", link(tick ? { run, tick: String(tick) } : { run }));
}

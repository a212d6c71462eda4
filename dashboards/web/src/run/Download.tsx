import type { VNode } from "preact";
import { request, runPath, token } from "../data/api";
import { useAction } from "../data/query";

/** A link cannot carry the token, so with one the file is fetched first. */
async function fetchAndSave(run: string): Promise<void> {
  const href = URL.createObjectURL(await (await request(runPath(run, "recording"))).blob());
  Object.assign(document.createElement("a"), { href, download: `${run}.mcap` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function Download({ run }: { run: string }): VNode {
  const { act, error, isBusy } = useAction();
  if (!token.value)
    return (
      <a class="button" href={`v1/${runPath(run, "recording")}`} download>
        Download
      </a>
    );
  return (
    <>
      <button disabled={isBusy} onClick={() => act(() => fetchAndSave(run))}>
        Download
      </button>
      {error && (
        <span class="bad" role="alert">
          {error}
        </span>
      )}
    </>
  );
}

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { get, token } from "../data/api";
import { useAction } from "../data/query";

export function TokenPage(): VNode {
  const [text, setText] = useState("");
  const { act, error } = useAction();
  async function unlock(): Promise<void> {
    // A header can hold nothing else, and the browser's refusal would look like being offline.
    if (!/^[ -~]+$/.test(text)) throw new Error("not a token");
    token.set(text.trim());
    await get("runs", { limit: 1 });
  }
  return (
    <main class="narrow">
      <form
        class="panel"
        onSubmit={(event) => {
          event.preventDefault();
          act(unlock);
        }}
      >
        <h1>This daemon needs its token</h1>
        <p class="hint">
          It is in the daemon's <code>--token-file</code> or <code>TICKRIG_TOKEN</code>. This tab keeps it until it is
          closed.
        </p>
        <div class="row">
          <input
            class="grow"
            type="password"
            aria-label="Token"
            autoComplete="off"
            autoFocus
            required
            value={text}
            onInput={(event) => setText(event.currentTarget.value)}
          />
          <button class="primary">Connect</button>
        </div>
        {error && (
          <p class="bad" role="alert">
            That token was not accepted.
          </p>
        )}
      </form>
    </main>
  );
}

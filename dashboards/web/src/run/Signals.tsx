import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { describeCommand } from "../data/format";
import type { Command, Setup } from "../data/types";

/** Sets inputs, and forces and releases signals. */
export function Signals({
  setup,
  forced,
  send,
}: {
  setup: Setup;
  forced: Command[];
  send(action: string, body: object): void;
}): VNode | null {
  const signals = setup.signals.filter((signal) => !signal.from_shadow);
  const [name, setName] = useState((signals.find((signal) => signal.is_input) ?? signals[0])?.name);
  const [text, setText] = useState("");
  const [status, setStatus] = useState("");
  const signal = signals.find((each) => each.name === name);
  if (!signal) return null;
  const isPure = signal.type === "pure";
  const value = text.trim() || undefined;
  const present = status === "" && !isPure ? undefined : status !== "absent";
  return (
    <fieldset>
      <legend>Set an input for one tick, or force a signal</legend>
      <div class="row">
        <select
          aria-label="Signal"
          value={name}
          onChange={(event) => {
            setName(event.currentTarget.value);
            setText("");
            setStatus("");
          }}
        >
          {signals.map((each) => (
            <option key={each.name} value={each.name}>
              {each.name}
            </option>
          ))}
        </select>
        {!isPure && (
          <input
            class="short"
            aria-label="Value"
            placeholder={signal.type === "boolean" ? "true or false" : signal.type}
            value={text}
            onInput={(event) => setText(event.currentTarget.value)}
          />
        )}
        {signal.is_input && <button onClick={() => send("input", { signal: name, value })}>Set</button>}
        {signal.has_status && (
          <select aria-label="Forced status" value={status} onChange={(event) => setStatus(event.currentTarget.value)}>
            {!isPure && <option value="">value only</option>}
            <option value={isPure ? "" : "present"}>present</option>
            <option value="absent">absent</option>
          </select>
        )}
        <button onClick={() => send("force", { signal: name, value, present })}>Force</button>
      </div>
      {forced.map((command) => (
        <div key={command.signal} class="row">
          <span class="mono warn">{describeCommand(command)}</span>
          <button onClick={() => send("release", { signal: command.signal })}>Release {command.signal}</button>
        </div>
      ))}
    </fieldset>
  );
}

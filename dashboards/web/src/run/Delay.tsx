import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { exactTime, time } from "../data/format";
import type { Command, Setup } from "../data/types";
import { LATE_WCRTS } from "./start";

/** A virtual board's reaction time. */
export function Delay({
  setup,
  delay,
  send,
}: {
  setup: Setup;
  delay: Command;
  send(action: string, body: object): void;
}): VNode {
  const { wcrt_ns, on_miss } = setup.settings;
  // While the slider is held, the daemon's answers must not pull it back.
  const [held, hold] = useState<{ wcrts: number; over: number }>();
  const wcrts = held?.over === delay.delay_ns ? held.wcrts : delay.delay_ns / wcrt_ns;
  const inputs = setup.boards.find((board) => board.half === delay.half)?.inputs ?? [];
  const signals = setup.signals.filter((signal) => signal.has_status && inputs.includes(signal.name));
  const [chosen, choose] = useState<string>();
  const signal = chosen ?? delay.signal;
  function set(to: number, on = signal): void {
    hold({ wcrts: to, over: delay.delay_ns });
    send("delay", { half: delay.half, delay: exactTime(Math.round(to * wcrt_ns)), signal: on });
  }
  if (held && held.over !== delay.delay_ns) hold(undefined);
  return (
    <fieldset>
      <legend>
        The virtual {delay.half} reacts in{" "}
        <b class={wcrts > 1 ? "bad" : ""}>
          {time(wcrts * wcrt_ns)}
          {wcrts > 1 && ", too late"}
        </b>
      </legend>
      <div class="row">
        <input
          type="range"
          aria-label="Delay"
          aria-valuetext={time(wcrts * wcrt_ns)}
          min={0}
          max={10}
          step={0.1}
          value={wcrts}
          onInput={(event) => hold({ wcrts: event.currentTarget.valueAsNumber, over: delay.delay_ns })}
          onChange={(event) => set(event.currentTarget.valueAsNumber)}
        />
        <select
          aria-label="Delayed ticks"
          value={signal}
          onChange={({ currentTarget: { value } }) => {
            choose(value);
            set(wcrts, value);
          }}
        >
          <option value="">every tick</option>
          {signals.map(({ name }) => (
            <option key={name} value={name}>
              on {name}
            </option>
          ))}
        </select>
        {wcrts > 1 ? (
          <button onClick={() => set(0)}>Make it prompt</button>
        ) : (
          <button class="primary" onClick={() => set(LATE_WCRTS)}>
            Make it late
          </button>
        )}
      </div>
      {on_miss !== "continue" && (
        <p class="hint">
          This run holds the plant for a late board. To see the harm, stop it and run again with a late board.
        </p>
      )}
    </fieldset>
  );
}

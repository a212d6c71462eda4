import type { VNode } from "preact";
import { count, describeEvent } from "../data/format";
import type { Events } from "../data/types";

export function Log({ events: { events, has_more }, onJump }: { events: Events; onJump(tick: number): void }): VNode {
  return (
    <section class="panel log">
      <header>
        <h2>Log and commands</h2>
        <span class="hint">in the ticks on show</span>
      </header>
      <ol>
        {events.map((event) => (
          <li key={event.number}>
            <button class="link" onClick={() => onJump(event.tick)}>
              {count(event.tick)}
            </button>
            <span class="mono">{describeEvent(event)}</span>
          </li>
        ))}
      </ol>
      {events.length === 0 && <p class="hint">None.</p>}
      {has_more && <p class="hint">These are the first {events.length}. Zoom in to see later ones.</p>}
    </section>
  );
}

import type { ComponentChildren, VNode } from "preact";
import { MOST_SIGNALS } from "./lanes";
import type { Mover } from "./viewport";

interface Props {
  move: Mover;
  cursor: number;
  signals: number;
  onFilter(text: string): void;
  children?: ComponentChildren;
}

export function Toolbar({ move, cursor, signals, onFilter, children }: Props): VNode {
  return (
    <header>
      <h2>Timing diagram</h2>
      <input
        type="search"
        class="short"
        placeholder="Filter"
        aria-label="Filter signals"
        onInput={(event) => onFilter(event.currentTarget.value)}
      />
      <input
        class="short"
        inputMode="numeric"
        placeholder="To tick"
        aria-label="Go to tick"
        onKeyDown={(event) => {
          const tick = Number(event.currentTarget.value.replace(/[,_ ]/g, ""));
          if (event.key === "Enter" && tick >= 1) move.jump(tick);
        }}
      />
      <button aria-label="Zoom out" onClick={() => move.zoom(2, cursor)}>
        −
      </button>
      <button aria-label="Zoom in" onClick={() => move.zoom(0.5, cursor)}>
        +
      </button>
      <button onClick={move.showAll}>Whole run</button>
      {children}
      {signals > MOST_SIGNALS && (
        <p class="hint">
          The first {MOST_SIGNALS} of {signals} signals are shown. Filter to find the others.
        </p>
      )}
    </header>
  );
}

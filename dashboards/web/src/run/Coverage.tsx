import type { VNode } from "preact";
import { count, time } from "../data/format";
import type { CoveredItem } from "../data/types";

export function Coverage({ items, onJump }: { items: CoveredItem[]; onJump(tick: number): void }): VNode {
  const reached = items.filter((item) => item.reactions > 0).length;
  return (
    <details class="coverage" open={items.length <= 12}>
      <summary>
        The run reached {reached} of the controller's {items.length} states and transitions
      </summary>
      <table>
        <thead>
          <tr>
            <th>Line</th>
            <th>State or transition</th>
            <th>Reactions</th>
            <th>Worst</th>
          </tr>
        </thead>
        <tbody>
          {items.map(({ line, text, reactions, worst_ns, worst_tick }, index) => (
            <tr key={index}>
              <td>{line}</td>
              <td class="mono">{text}</td>
              <td class={reactions === 0 ? "bad" : ""}>{reactions === 0 ? "○ never" : count(reactions)}</td>
              <td>
                {worst_tick && (
                  <button class="link" title={`Go to tick ${worst_tick}`} onClick={() => onJump(worst_tick)}>
                    {time(worst_ns)}
                  </button>
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </details>
  );
}

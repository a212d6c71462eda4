import type { VNode } from "preact";
import { isLive, type Run } from "../data/types";

/** Only a run that has ended can pass. */
export function standing(run: Run): { tone: string; glyph: string; word: string } {
  if (run.verdict === "fail") return { tone: "bad", glyph: "✕", word: "Fail" };
  if (isLive(run)) return { tone: "plain", glyph: "…", word: "No verdict yet" };
  if (run.verdict === "pass") return { tone: "good", glyph: "✓", word: "Pass" };
  return { tone: "warn", glyph: "?", word: run.state === "unreadable" ? "Unreadable" : "Inconclusive" };
}

export function Verdict({ run }: { run: Run }): VNode {
  const { tone, glyph, word } = standing(run);
  return (
    <span class={`verdict ${tone}`}>
      <span aria-hidden="true">{glyph}</span> {word}
    </span>
  );
}

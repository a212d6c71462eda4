import type { ComponentChildren, VNode } from "preact";
import { useEffect, useMemo, useRef } from "preact/hooks";
import type { CoveredItem, Place, Setup } from "../data/types";
import { Coverage } from "./Coverage";

interface Line {
  start: number;
  bytes: Uint8Array;
}

const decoder = new TextDecoder();

/** Places count bytes of UTF-8, so the text is cut as bytes. */
function splitLines(source: string): Line[] {
  let next = 0;
  return source
    .trimEnd()
    .split("\n")
    .map((text) => {
      const line = { start: next, bytes: new TextEncoder().encode(text) };
      next += line.bytes.length + 1;
      return line;
    });
}

function drawLine({ start, bytes }: Line, index: number, places: Place[], isMissed: boolean): VNode {
  const parts: ComponentChildren[] = [];
  let done = 0;
  for (const place of places.filter((each) => each.start < start + bytes.length && each.end > start)) {
    const [from, to] = [Math.max(done, place.start - start), Math.max(done, place.end - start)];
    parts.push(decoder.decode(bytes.subarray(done, from)), <mark>{decoder.decode(bytes.subarray(from, to))}</mark>);
    done = to;
  }
  const rest = decoder.decode(bytes.subarray(done));
  const comment = rest.includes("//") ? rest.indexOf("//") : rest.length;
  return (
    <div key={index} class={parts.length > 0 ? "rests" : isMissed ? "missed" : ""} data-line={index + 1}>
      {parts}
      {rest.slice(0, comment)}
      <span class="muted">{rest.slice(comment)}</span>
    </div>
  );
}

export function Source({
  setup,
  resting = [],
  covered = [],
  onJump,
}: {
  setup: Setup;
  resting?: Place[];
  covered?: CoveredItem[];
  onJump(tick: number): void;
}): VNode {
  const box = useRef<HTMLPreElement>(null);
  const lines = useMemo(() => splitLines(setup.model_source), [setup]);
  const places = JSON.stringify(resting.toSorted((a, b) => a.start - b.start));
  const missed = JSON.stringify(covered.filter((item) => item.reactions === 0).map((item) => item.line));
  const drawn = useMemo(() => {
    const sorted = JSON.parse(places) as Place[];
    const missedLines = new Set(JSON.parse(missed) as number[]);
    return lines.map((line, index) => drawLine(line, index, sorted, missedLines.has(index + 1)));
  }, [lines, places, missed]);
  const hasPlaces = resting.length > 0;
  // Only once: after that the scrolling is the reader's.
  useEffect(() => {
    const first = box.current?.querySelector<HTMLElement>(".rests");
    if (first) box.current?.scrollTo(0, first.offsetTop - 60);
  }, [hasPlaces]);
  return (
    <section class="panel source">
      <header>
        <h2>{setup.model_name}</h2>
        <span class="hint">▶ control rests here{missed !== "[]" && " · ○ not all reached"}</span>
      </header>
      <pre ref={box} tabIndex={0} aria-label="The model's source">
        {drawn}
      </pre>
      {covered.length > 0 && <Coverage items={covered} onJump={onJump} />}
    </section>
  );
}

import { Fragment, type VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { bucketSpan, type Span } from "../data/buckets";
import { count } from "../data/format";
import type { Events, Range, TickState } from "../data/types";
import type { Lane } from "./lanes";
import { findMarks, type Mark } from "./marks";
import { Plot, scaleOf } from "./Plot";
import { clamp, type Mover } from "./viewport";

const MARK_PIXELS = 17;
const DRAG_PIXELS = 4;

interface Props {
  lanes: Lane[];
  span: Span;
  last: number;
  cursor: number;
  move: Mover;
  range?: Range;
  state?: TickState;
  /** A second run, drawn over the first. */
  other?: { range?: Range; state?: TickState };
  marks?: { events: Events; onClick(mark: Mark): void };
  onHover(tick: number | undefined): void;
}

function axisTicks({ from, to }: Span, pixels: number): number[] {
  const rough = Math.max(1, ((to - from + 1) * (36 + 7 * count(to).length)) / pixels);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.ceil(from / step) * step;
  // The last label needs room to its right.
  return Array.from(
    { length: Math.floor((to - (rough > 1 ? rough * 0.6 : 0) - first) / step) + 1 },
    (_, index) => first + index * step,
  );
}

function lostSpans(range: Range | undefined): Span[] {
  const spans: Span[] = [];
  range?.missing.forEach((missing, index) => {
    if (missing === 0) return;
    const [bucket, before] = [bucketSpan(range, index), spans.at(-1)];
    if (before?.to === bucket.from - 1) before.to = bucket.to;
    else spans.push(bucket);
  });
  return spans;
}

/** The lanes, under one axis and one cursor. */
export function Timeline({ lanes, span, last, cursor, move, range, state, other, marks, onHover }: Props): VNode {
  const surface = useRef<HTMLDivElement>(null);
  const drag = useRef<{ x: number; from: number; hasMoved: boolean } | undefined>(undefined);
  const [pixels, setPixels] = useState(0);
  useEffect(() => {
    const observer = new ResizeObserver(([entry]) => setPixels(Math.floor(entry?.contentRect.width ?? 0)));
    if (surface.current) observer.observe(surface.current);
    return () => observer.disconnect();
  }, []);

  const width = span.to - span.from + 1;
  const share = (ticks: number): string => `${(ticks / width) * 100}%`;
  const centre = (tick: number): { left: string } => ({ left: share(tick + 0.5 - span.from) });
  function bar(from: number, to: number): { left: string; width: string } {
    const first = Math.max(from, span.from);
    return { left: share(first - span.from), width: share(Math.min(to, span.to) - first + 1) };
  }
  const isShown = (tick: number): boolean => span.from <= tick && tick <= span.to;
  function tickAt(event: MouseEvent): number {
    const along = (event.clientX - (surface.current?.getBoundingClientRect().left ?? 0)) / pixels;
    return clamp(Math.floor(span.from + along * width), span.from, Math.min(span.to, last));
  }

  function onPointerMove(event: PointerEvent): void {
    const held = drag.current;
    if (!held) return onHover(event.pointerType === "mouse" ? tickAt(event) : undefined);
    held.hasMoved ||= Math.abs(event.clientX - held.x) > DRAG_PIXELS;
    if (held.hasMoved) move.panTo(held.from - ((event.clientX - held.x) / pixels) * width);
  }

  function onWheel(event: WheelEvent): void {
    const sideways = event.shiftKey
      ? event.deltaX || event.deltaY
      : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
    if (event.ctrlKey || event.metaKey) move.zoom(event.deltaY > 0 ? 1.25 : 0.8, tickAt(event));
    else if (sideways) move.panTo(span.from + Math.sign(sideways) * Math.max(1, (Math.abs(sideways) / pixels) * width));
    else return;
    event.preventDefault();
  }

  function onKeyDown(event: KeyboardEvent): void {
    const stride = event.shiftKey ? 10 : 1;
    const actions: Record<string, () => void> = {
      ArrowLeft: () => move.pin(cursor - stride),
      ArrowRight: () => move.pin(cursor + stride),
      PageUp: () => move.pin(cursor - width),
      PageDown: () => move.pin(cursor + width),
      Home: () => move.pin(1),
      End: () => move.pin(last),
      "+": () => move.zoom(0.5, cursor),
      "=": () => move.zoom(0.5, cursor),
      "-": () => move.zoom(2, cursor),
      "0": move.showAll,
      f: move.follow,
    };
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    onHover(undefined);
    action();
  }

  const rows = range && marks && pixels > 0 ? findMarks(range, marks.events, (MARK_PIXELS * width) / pixels) : [];
  const reading = (lane: Lane, from: TickState | undefined): string => (from ? lane.read(from) : "–");
  return (
    <div class="timeline">
      <div class="lane axis">
        <div class="label">
          tick <output>{count(state?.tick ?? cursor)}</output>
        </div>
        <div class="plot">
          {pixels > 0 &&
            axisTicks(span, pixels).map((tick) => (
              <span key={tick} style={centre(tick)}>
                {count(tick)}
              </span>
            ))}
        </div>
      </div>
      {marks && (
        <div class="lane marks">
          <div class="label">marks</div>
          <div class="plot">
            {rows.flatMap((row, index) =>
              row
                .filter((mark) => mark.from <= span.to && (mark.until ?? mark.from) >= span.from)
                .map((mark) => {
                  const text = `Tick ${count(mark.from)}${mark.to > mark.from ? " or soon after" : ""}: ${mark.text}`;
                  // Pressing acts at once, since a live mark has moved on by the time of the release.
                  return (
                    <button
                      key={`${index} ${mark.from}`}
                      class={`mark ${mark.kind.tone} row-${index}`}
                      style={mark.until ? bar(mark.from, mark.until) : centre(mark.from)}
                      title={text}
                      aria-label={text}
                      onPointerDown={() => marks.onClick(mark)}
                      onClick={(event) => event.detail === 0 && marks.onClick(mark)}
                    >
                      {mark.kind.glyph}
                    </button>
                  );
                }),
            )}
          </div>
        </div>
      )}
      <div class="lanes">
        {lanes.map((lane, index) => (
          <Fragment key={lane.value ?? lane.status}>
            {lane.group !== lanes[index - 1]?.group && <h3>{lane.group}</h3>}
            <div
              class={`lane ${lane.limit ? "tall" : lane.isTime || lane.isAnalogue ? "middling" : lane.value ? "valued" : "pure"}`}
              data-lane={lane.name}
            >
              <div class="label">
                <span title={`${lane.name} ${lane.note}`}>
                  {lane.name}{" "}
                  <small>
                    {lane.note} {lane.isAnalogue && scaleOf(lane, [range, other?.range])}
                  </small>
                </span>
                <output
                  aria-live="off"
                  class={reading(lane, state) === "absent" ? "muted" : ""}
                  title={reading(lane, state)}
                >
                  {reading(lane, state)}
                  {other && reading(lane, other.state) !== reading(lane, state) && (
                    <b> ≠ {reading(lane, other.state)}</b>
                  )}
                </output>
              </div>
              {pixels > 0 && <Plot lane={lane} span={span} width={pixels} range={range} other={other?.range} />}
            </div>
          </Fragment>
        ))}
        <div
          class="surface"
          ref={surface}
          role="slider"
          tabIndex={0}
          aria-label="Cursor"
          aria-valuemin={1}
          aria-valuemax={last}
          aria-valuenow={cursor}
          onKeyDown={onKeyDown}
          onWheel={onWheel}
          onPointerMove={onPointerMove}
          onPointerLeave={() => onHover(undefined)}
          onPointerCancel={() => (drag.current = undefined)}
          onPointerDown={(event) => {
            event.currentTarget.setPointerCapture(event.pointerId);
            drag.current = { x: event.clientX, from: span.from, hasMoved: false };
          }}
          onPointerUp={(event) => {
            if (drag.current?.hasMoved === false) move.pin(tickAt(event));
            drag.current = undefined;
          }}
        >
          {lostSpans(range).map(({ from, to }) => (
            <div key={from} class="lost" title="These ticks were not all recorded" style={bar(from, to)} />
          ))}
          {isShown(cursor) && <div class="cursor" style={bar(cursor, cursor)} />}
        </div>
      </div>
      <input
        type="range"
        class="pan"
        aria-label="Place in the run"
        min={1}
        max={Math.max(1, last - width + 1)}
        value={span.from}
        disabled={last <= width}
        onInput={(event) => move.panTo(event.currentTarget.valueAsNumber)}
      />
    </div>
  );
}

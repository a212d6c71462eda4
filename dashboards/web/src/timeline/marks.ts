import { get, runPath } from "../data/api";
import { bucketSpan, envelope, type Span } from "../data/buckets";
import { describeEvent } from "../data/format";
import type { Events, Range } from "../data/types";

interface MarkKind {
  glyph: string;
  label: string;
  tone: "bad" | "warn" | "plain";
  series: string[];
}
export interface Mark extends Span {
  kind: MarkKind;
  text: string;
  /** The last tick of a state that lasts, which is drawn as a bar. */
  until?: number;
}

const EVENT: MarkKind = { glyph: "≡", label: "log line or command", tone: "plain", series: ["run/events"] };
const FORCED: MarkKind = { glyph: "F", label: "forced", tone: "warn", series: ["run/forced"] };
export const MARK_KINDS: MarkKind[] = [
  { glyph: "✕", label: "ERROR or assert", tone: "bad", series: ["run/failed"] },
  { glyph: "≠", label: "divergence", tone: "bad", series: ["run/diverged"] },
  {
    glyph: "▲",
    label: "miss",
    tone: "warn",
    series: ["controller", "link", "host", "unknown"].map((cause) => `misses/${cause}`),
  },
  FORCED,
  EVENT,
];
export const MARK_SERIES = MARK_KINDS.flatMap((kind) => kind.series);

function hits(range: Range, kind: MarkKind): Mark[] {
  const envelopes = kind.series.flatMap((name) => envelope(range, name) ?? []);
  return range.first_ticks.flatMap((_, index) => {
    const found = envelopes.find((series) => Number(series.max[index]) > 0);
    const cause = found?.name.startsWith("misses/") ? ` (${found.name.slice("misses/".length)})` : "";
    return found ? [{ ...bucketSpan(range, index), kind, text: kind.label + cause }] : [];
  });
}

function joined(marks: Mark[]): Mark[] {
  const bars: Mark[] = [];
  for (const mark of marks) {
    const before = bars.at(-1);
    if (before?.until === mark.from - 1) before.until = mark.to;
    else bars.push({ ...mark, until: mark.to });
  }
  return bars;
}

/** A row of marks for each kind. Those within `apart` ticks of one before are left to it, so that none is hidden. */
export function findMarks(range: Range, { events, has_more }: Events, apart: number): Mark[][] {
  const listed = events.map((event): Mark => {
    const tick = Math.max(1, event.tick);
    return { from: tick, to: tick, kind: EVENT, text: describeEvent(event) };
  });
  const unlisted = has_more ? hits(range, EVENT).filter((mark) => mark.from > (listed.at(-1)?.to ?? 0)) : [];
  return MARK_KINDS.map((kind) => {
    if (kind === FORCED) return joined(hits(range, kind));
    let free = -Infinity;
    return (kind === EVENT ? [...listed, ...unlisted] : hits(range, kind)).filter((mark) => {
      if (mark.from < free) return false;
      free = mark.from + apart;
      return true;
    });
  });
}

/** A mark may stand for thousands of ticks. This finds the first that earned it. */
export async function exactTick(run: string, mark: Mark): Promise<number> {
  if (mark.from === mark.to) return mark.from;
  const within = { from_tick: mark.from, to_tick: mark.to };
  if (mark.kind === EVENT) {
    return (await get<Events>(runPath(run, "events"), { ...within, limit: 1 })).events[0]?.tick ?? mark.from;
  }
  const [first] = hits(await get<Range>(runPath(run, "range"), { ...within, series: mark.kind.series }), mark.kind);
  return first ? exactTick(run, first) : mark.from;
}

import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import uPlot from "uplot";
import { bucketSpan, envelope, type Span } from "../data/buckets";
import { rounded, time } from "../data/format";
import { useStore } from "../data/store";
import type { Double, Range } from "../data/types";
import { colour, theme } from "../theme";
import type { Lane } from "./lanes";

type Column = (number | null)[];

function finite(value: Double | undefined): number | null {
  return typeof value === "number" ? value : null;
}

/** Gives each level a point at both its edges, so that a step or a gap is exactly as wide as its ticks. */
function columns(range: Range, lane: Lane): [number[], Column, Column, Column, Column] {
  const [line, status] = [envelope(range, lane.value ?? lane.status), envelope(range, lane.status)];
  const [edges, present, most, least]: [number[], Column, Column, Column] = [[], [], [], []];
  range.first_ticks.forEach((first, index) => {
    const [shade, high, low] = [finite(status?.max[index]), finite(line?.max[index]), finite(line?.min[index])];
    const end = bucketSpan(range, index).to + 1;
    if (shade === present.at(-1) && high === most.at(-1) && low === least.at(-1)) {
      edges[edges.length - 1] = end;
    } else {
      edges.push(first, end);
      present.push(shade, shade);
      most.push(high, high);
      least.push(low, low);
    }
  });
  // The band is costly to draw, and has no height where a bucket is one tick.
  const hasBand = least.some((low, index) => low !== most[index]);
  return [edges, present, most, hasBand ? least : least.fill(null), edges.map(() => lane.limit ?? null)];
}

function extent(lane: Lane, ranges: (Range | undefined)[]): [number, number] {
  if (!lane.value || lane.isBoolean) return [0, 1];
  const envelopes = ranges.flatMap((range) => envelope(range, lane.value) ?? []);
  const values = envelopes
    .reduce<Double[]>((all, { min, max }) => all.concat(min, max), [])
    .filter((value) => typeof value === "number");
  if (lane.isTime) return [0, Math.max(1, lane.limit ?? 0, ...values)];
  return values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 0];
}

export function scaleOf(lane: Lane, ranges: (Range | undefined)[]): string {
  const [least, most] = extent(lane, ranges);
  return least < most ? `${rounded(least)} to ${rounded(most)}` : "";
}

function options(lane: Lane, isOther: boolean): uPlot.Options {
  const stroke = colour(isOther ? "ink" : lane.colour);
  const line: uPlot.Series = { stroke, width: isOther ? 1 : 1.5, dash: isOther ? [4, 3] : [], points: { show: false } };
  return {
    width: 1,
    height: 1,
    padding: [3, 0, 3, 0],
    legend: { show: false },
    cursor: { show: false },
    axes: [{ show: false }, { show: false }],
    scales: { x: { time: false, auto: false }, y: { auto: false }, status: { range: [0, 1] } },
    series: [
      {},
      { scale: "status", width: 0, fill: `${stroke}${isOther ? "18" : "48"}`, points: { show: false } },
      line,
      { ...line },
      { stroke: colour("red"), width: 1, dash: [6, 4], points: { show: false } },
    ],
    bands: [{ series: [2, 3], fill: `${stroke}50` }],
  };
}

interface Props {
  lane: Lane;
  span: Span;
  width: number;
  range?: Range;
  other?: Range;
}

function Curve({
  lane,
  span,
  width,
  range,
  least,
  most,
  isOther,
}: Props & { least: number; most: number; isOther: boolean }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const shade = useStore(theme);
  const data = useMemo(() => range && columns(range, lane), [range, lane]);

  useLayoutEffect(() => {
    if (!box.current) return;
    const made = new uPlot(
      { ...options(lane, isOther), width, height: box.current.clientHeight },
      [[], [], [], [], []],
      box.current,
    );
    plot.current = made;
    return () => made.destroy();
  }, [lane, isOther, shade, width]);

  useLayoutEffect(() => {
    const drawn = plot.current;
    const room = least === most ? 1 : 0;
    drawn?.batch(() => {
      if (data) drawn.setData(data, false);
      drawn.setScale("x", { min: span.from, max: span.to + 1 });
      drawn.setScale("y", { min: least - room, max: most + room });
    });
  }, [data, isOther, span.from, span.to, least, most, shade, width]);
  return <div class="curve" ref={box} />;
}

export function Plot(props: Props): VNode {
  const { lane, range, other } = props;
  const [least, most] = useMemo(() => extent(lane, [range, other]), [lane, range, other]);

  return (
    <div class="plot">
      <Curve {...props} least={least} most={most} isOther={false} />
      {other && <Curve {...props} range={other} least={least} most={most} isOther />}
      {lane.isTime && most !== lane.limit && <span class="scale">{time(most)}</span>}
      {lane.limit && (
        <span class="limit" style={{ top: `${(1 - lane.limit / most) * 84}%` }}>
          WCRT
        </span>
      )}
    </div>
  );
}

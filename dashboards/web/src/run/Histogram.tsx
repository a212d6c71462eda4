import type { VNode } from "preact";
import { count, time } from "../data/format";
import type { Distribution } from "../data/types";

const [WIDTH, HEIGHT, EDGE] = [240, 78, 18];

/** Both axes are logarithmic, so that one slow tick in millions still shows. */
export function Histogram({ times, wcrtNs }: { times: Distribution; wcrtNs: number }): VNode {
  const least = Math.min(times.buckets.find((bucket) => bucket.from_ns > 0)?.from_ns ?? wcrtNs, wcrtNs / 10);
  // Zero has no place on this axis, so it gets room of its own at the left.
  const hasZero = times.buckets[0]?.from_ns === 0;
  const lowest = Math.floor(Math.log10(least));
  const high = Math.log10(Math.max(times.buckets.at(-1)?.to_ns ?? 0, wcrtNs)) + 0.1;
  const low = lowest - (high - lowest) * (hasZero ? 0.2 : 0.05);
  const x = (ns: number): number => EDGE + (Math.max(0, Math.log10(ns) - low) / (high - low)) * (WIDTH - 2 * EDGE);
  const tallest = Math.log1p(Math.max(...times.buckets.map((bucket) => bucket.count)));
  const stride = Math.ceil((high - lowest) / 3.9);
  const decades = Array.from({ length: 4 }, (_, index) => lowest + index * stride).filter((power) => power <= high);
  return (
    <svg
      class="histogram"
      viewBox={`0 0 ${WIDTH} ${HEIGHT + 16}`}
      role="img"
      aria-label={`Histogram of ${count(times.count)} ticks`}
    >
      {times.buckets.map(({ from_ns, to_ns, count: ticks }) => {
        const height = Math.max(3, (Math.log1p(ticks) / tallest) * (HEIGHT - 14));
        return (
          <rect
            key={from_ns}
            class={from_ns > wcrtNs ? "over" : ""}
            x={x(from_ns)}
            y={HEIGHT - height}
            width={from_ns === 0 ? 2 : Math.max(2, x(to_ns) - x(from_ns))}
            height={height}
          >
            <title>{`${time(from_ns)} to ${time(to_ns)}: ${count(ticks)}`}</title>
          </rect>
        );
      })}
      <line x1={0} x2={WIDTH} y1={HEIGHT} y2={HEIGHT} />
      {hasZero && (
        <text x={EDGE} y={HEIGHT + 13}>
          0
        </text>
      )}
      {decades.map((power) => (
        <text key={power} x={x(10 ** power)} y={HEIGHT + 13}>
          {time(10 ** power)}
        </text>
      ))}
      <line class="over" x1={x(wcrtNs)} x2={x(wcrtNs)} y1={13} y2={HEIGHT} />
      <text class="over" x={x(wcrtNs)} y={10}>
        WCRT
      </text>
    </svg>
  );
}

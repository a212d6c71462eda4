import type { VNode } from "preact";
import { useErrorBoundary, useMemo } from "preact/hooks";
import { get, runPath } from "../data/api";
import { count, valueSeries } from "../data/format";
import { useQuery } from "../data/query";
import type { Range, Setup, TickState } from "../data/types";
import { lookBack, Moment, type Quantity, type Scene, type Shape } from "./scene";

/** A recording may come from anywhere, so only a plain word reaches the style. */
function paint(name: string): string {
  return name !== "none" && /^[a-z]+$/.test(name) ? `var(--${name})` : "none";
}

function draw(shape: Shape, moment: Moment): VNode | undefined {
  if (!moment.holds(shape.when)) return undefined;
  let isKnown = true;
  function number(quantity: Quantity = 0): number {
    const value = moment.number(quantity);
    isKnown &&= Number.isFinite(value);
    return value;
  }
  const size = (quantity?: Quantity): number => Math.max(0, number(quantity));
  const [x, y] = [number(shape.x), number(shape.y)];
  const style = {
    fill: paint(shape.fill ?? "ink"),
    stroke: paint(shape.stroke ?? (shape.shape === "line" ? "ink" : "none")),
    strokeWidth: `${size(shape.thickness ?? 1)}px`,
  };
  const drawn = {
    rect: () => (
      <rect x={x} y={y} width={size(shape.width)} height={size(shape.height)} rx={size(shape.radius)} style={style} />
    ),
    circle: () => <circle cx={x} cy={y} r={size(shape.radius)} style={style} />,
    line: () => <line x1={x} y1={y} x2={number(shape.x2)} y2={number(shape.y2)} style={style} />,
    text: () => (
      <text x={x} y={y} font-size={size(shape.size ?? 14)} text-anchor={shape.align ?? "middle"} style={style}>
        {moment.text(shape.text ?? "")}
      </text>
    ),
  }[shape.shape]();
  return isKnown ? drawn : undefined;
}

interface Props {
  run: string;
  setup: Setup;
  state?: TickState;
}

function Drawing({ run, setup, state }: Props): VNode {
  const scene = useMemo(() => JSON.parse(setup.scene) as Scene, [setup]);
  if (scene.version !== 1) throw new Error("unknown version");
  const { names, ticks } = useMemo(() => lookBack(scene), [scene]);
  const { data: moment } = useQuery(String(state?.tick), async () => {
    if (!state) return undefined;
    const series = names.filter((name) =>
      setup.signals.some((signal) => signal.name === name || valueSeries(signal) === name),
    );
    const query = { series, from_tick: Math.max(1, state.tick - ticks + 1), to_tick: state.tick };
    return new Moment(setup, state, series.length > 0 ? await get<Range>(runPath(run, "range"), query) : undefined);
  });
  return (
    <>
      {moment && <span class="hint at">at tick {count(moment.state.tick)}</span>}
      <svg
        class="scene"
        viewBox={`0 0 ${scene.width} ${scene.height}`}
        role="img"
        aria-label={scene.title ?? "The plant"}
        data-tick={moment?.state.tick}
      >
        {moment && scene.shapes.map((shape) => draw(shape, moment))}
      </svg>
    </>
  );
}

export function Picture(props: Props): VNode {
  const [error] = useErrorBoundary();
  return (
    <section class="panel picture">
      <h2>Plant</h2>
      {!props.setup.scene ? (
        <p class="hint">
          To see a picture here, name a scene file in the rig: <code>scene = "scene.json"</code>.
        </p>
      ) : error ? (
        <p class="hint">This recording's scene is damaged, or of a later version.</p>
      ) : (
        <Drawing {...props} />
      )}
    </section>
  );
}

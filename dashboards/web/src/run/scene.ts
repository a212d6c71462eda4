// The scene format, and what its numbers and conditions come to in one tick. The daemon checks a scene's form.
import { envelope } from "../data/buckets";
import { rounded, toNumber, valueIn } from "../data/format";
import type { Range, Setup, TickState } from "../data/types";

type Operand = number | boolean | string;
export type Quantity = Operand | { of: Operand; from: [Operand, Operand]; to: [Operand, Operand] };
type Test = Operand | { not?: Operand; above?: Operand; below?: Operand; within?: number };

export interface Shape extends Partial<
  Record<"x" | "y" | "x2" | "y2" | "width" | "height" | "radius" | "size" | "thickness", Quantity>
> {
  shape: "rect" | "circle" | "line" | "text";
  text?: string;
  align?: "start" | "middle" | "end";
  fill?: string;
  stroke?: string;
  when?: Record<string, Test>;
}

export interface Scene {
  version: number;
  title?: string;
  width: number;
  height: number;
  shapes: Shape[];
}

/** The names whose past the scene reads, and how far back. */
export function lookBack(scene: Scene): { names: string[]; ticks: number } {
  const tests = scene.shapes.flatMap((shape) => Object.entries(shape.when ?? {}));
  const found = tests.flatMap(([name, test]) =>
    typeof test === "object" && test.within ? [{ name, ticks: test.within }] : [],
  );
  return { names: [...new Set(found.map(({ name }) => name))], ticks: Math.max(1, ...found.map(({ ticks }) => ticks)) };
}

export class Moment {
  constructor(
    private readonly setup: Setup,
    readonly state: TickState,
    private readonly past?: Range,
  ) {}

  /** Undefined for a name that the run did not record. */
  private exact(name: string): string | undefined {
    if (name.startsWith("?")) return valueIn(this.state, name.slice(1));
    const signal = this.setup.signals.find((each) => each.name === name);
    if (signal?.has_status) return this.state.present.includes(name) ? "1" : "0";
    return valueIn(this.state, name) ?? this.setup.constants.find((each) => each.name === name)?.value;
  }

  number(quantity: Quantity): number {
    if (typeof quantity === "string") return toNumber(this.exact(quantity) ?? "NaN");
    if (typeof quantity !== "object") return Number(quantity);
    const [low, high] = [this.number(quantity.from[0]), this.number(quantity.from[1])];
    const [start, end] = [this.number(quantity.to[0]), this.number(quantity.to[1])];
    const along = low === high ? 0 : (this.number(quantity.of) - low) / (high - low);
    return start + Math.max(0, Math.min(1, along)) * (end - start);
  }

  text(template: string): string {
    return template.replace(/\{([^{}]*)\}/g, (_, name: string) => {
      const exact = this.exact(name) ?? "–";
      return /[./e]\d/.test(exact) ? rounded(toNumber(exact), 4) : exact;
    });
  }

  holds(when: Shape["when"] = {}): boolean {
    return Object.entries(when).every(([name, test]) => {
      const value = this.number(name);
      if (typeof test !== "object") return value === this.number(test);
      return (
        !Number.isNaN(value) &&
        (test.not === undefined || value !== this.number(test.not)) &&
        (test.above === undefined || value > this.number(test.above)) &&
        (test.below === undefined || value < this.number(test.below)) &&
        (test.within === undefined ||
          value !== 0 ||
          (envelope(this.past, name)?.max.slice(-test.within).some(Number) ?? false))
      );
    });
  }
}

import { useState } from "preact/hooks";
import type { Span } from "../data/buckets";

const NARROWEST = 10;

interface Viewport {
  /** How many ticks are on show. */
  width: number;
  /** The first of them, or undefined to keep up with the run's end. */
  from?: number;
  /** The tick that the user chose. */
  pinned?: number;
}

/** The ways to move through a run. */
export interface Mover {
  pin(tick: number): void;
  /** Also zooms in, if single ticks are too small to see. */
  jump(tick: number): void;
  panTo(from: number): void;
  zoom(factor: number, around: number): void;
  showAll(): void;
  follow(): void;
}

export function clamp(number: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, number));
}

export function spanOf({ width, from }: Viewport, last: number): Span {
  const first = from ?? Math.max(1, last - width + 1);
  return { from: first, to: first + width - 1 };
}

/** About three seconds, within what can be read. */
export function usualWidth(wcrtNs: number): number {
  return clamp(Math.round(3e9 / wcrtNs), 60, 300);
}

/** The mover is made for the run's last tick, which the caller learns by loading the viewport. */
export function useViewport(usual: number, initial: Viewport): [Viewport, (last: number) => Mover] {
  const [viewport, set] = useState(initial);
  function mover(last: number): Mover {
    const place = (from: number, width: number, pinned: number | undefined): Viewport => ({
      width,
      pinned,
      from: clamp(Math.round(from), 1, last - width + 1),
    });
    const reveal = (old: Viewport, wanted: number, width: number): Viewport => {
      const [tick, { from, to }] = [clamp(Math.round(wanted), 1, last), spanOf(old, last)];
      const isShown = width === old.width && from <= tick && tick <= to;
      return isShown ? { width, from, pinned: tick } : place(tick - width / 2, width, tick);
    };
    return {
      pin: (tick) => set((old) => reveal(old, tick, old.width)),
      jump: (tick) => set((old) => reveal(old, tick, Math.min(old.width, usual))),
      panTo: (from) => set((old) => place(from, old.width, old.pinned)),
      zoom: (factor, around) =>
        set((old) => {
          const width = clamp(Math.round(old.width * factor), NARROWEST, Math.max(last, usual));
          if (old.from === undefined) return { ...old, width };
          return place(around - clamp((around - old.from) / old.width, 0, 1) * width, width, old.pinned);
        }),
      showAll: () => set((old) => place(1, Math.max(last, NARROWEST), old.pinned)),
      follow: () => set((old) => ({ width: old.width })),
    };
  }
  return [viewport, mover];
}

export function opening(usual: number, last: number, isLive: boolean, tick?: number): Viewport {
  if (tick) return { width: usual, from: clamp(tick - Math.floor(usual / 2), 1, last - usual + 1), pinned: tick };
  return isLive ? { width: usual } : { width: Math.max(last, NARROWEST), from: 1 };
}

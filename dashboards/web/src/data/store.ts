import { useEffect, useState } from "preact/hooks";

/** A value that components can follow. */
export class Store<T> {
  private readonly listeners = new Set<(value: T) => void>();
  constructor(public value: T) {}

  set(value: T): void {
    if (value === this.value) return;
    this.value = value;
    this.listeners.forEach((listener) => listener(value));
  }

  follow(listener: (value: T) => void): () => void {
    this.listeners.add(listener);
    listener(this.value);
    return () => this.listeners.delete(listener);
  }
}

export function useStore<T>(store: Store<T>): T {
  const [value, setValue] = useState(store.value);
  useEffect(() => store.follow(setValue), [store]);
  return value;
}

/** Storage throws where the browser blocks site data, and the page works without it. */
export function remembered(storage: "localStorage" | "sessionStorage", key: string, otherwise: string): Store<string> {
  try {
    const store = new Store(window[storage].getItem(key) ?? otherwise);
    store.follow((value) =>
      value === otherwise ? window[storage].removeItem(key) : window[storage].setItem(key, value),
    );
    return store;
  } catch {
    return new Store(otherwise);
  }
}

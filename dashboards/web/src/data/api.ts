import { remembered, Store } from "./store";

export const connection = new Store<"online" | "offline" | "locked">("online");
export const token = remembered("sessionStorage", "tickrig-token", "");

/** A cable that is pulled gives no error, only silence. */
const PATIENCE_MS = 15_000;

/** The daemon answered, and said no. */
export class Refusal extends Error {}

type Query = Record<string, string | number | string[]>;

export async function request(path: string, init: RequestInit = {}): Promise<Response> {
  const sent = token.value;
  const headers: HeadersInit = sent ? { Authorization: `Bearer ${sent}` } : {};
  const response = await fetch(`v1/${path}`, { ...init, headers }).catch(() => undefined);
  // A proxy answers with these for a daemon that is down.
  if (!response || response.status === 502 || response.status === 504) {
    connection.set("offline");
    throw new Error("the daemon cannot be reached");
  }
  if (response.status === 401) {
    if (sent === token.value) connection.set("locked");
    throw new Error("the daemon needs its token");
  }
  connection.set("online");
  if (response.ok) return response;
  // A proxy's refusal is not JSON.
  const body = (await response.json().catch(() => ({}))) as { message?: string };
  const message = body.message ?? `the server answered ${response.status} ${response.statusText}`;
  throw response.status === 429 || response.status === 503 ? new Error(message) : new Refusal(message);
}

export async function get<T>(path: string, query: Query = {}): Promise<T> {
  const pairs = Object.entries(query).flatMap(([key, values]) => [values].flat().map((value) => [key, String(value)]));
  const response = await request(`${path}?${new URLSearchParams(pairs)}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  return (await response.json()) as T;
}

export async function post<T>(path: string, body: object = {}): Promise<T> {
  return (await (await request(path, { method: "POST", body: JSON.stringify(body) })).json()) as T;
}

export function runPath(id: string, rest = ""): string {
  return `runs/${encodeURIComponent(id)}${rest && `/${rest}`}`;
}

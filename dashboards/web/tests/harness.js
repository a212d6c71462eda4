// A real daemon, and a headless Chromium that looks at it.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const root = fileURLToPath(new URL("../../..", import.meta.url));
const binary = process.env.TICKRIG ?? join(root, "target/release/tickrig");
/** Only ever reached by a hang. */
const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 120_000);

function findChromium() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  return (
    process.env.CHROMIUM ?? onPath.find(existsSync) ?? assert.fail("no `chromium` is on PATH; `tests/run` installs it")
  );
}

export class Bench {
  folder = mkdtempSync(join(tmpdir(), "tickrig-page-"));
  data = join(this.folder, "data");
  children = [];
  errors = [];
  /** The one notice that Chromium itself may log, while a test has made requests fail on purpose. */
  excused;

  write(name, text) {
    writeFileSync(join(this.folder, name), text);
    return join(this.folder, name);
  }

  /** Starts `tickrig`, and waits for it to say something that matches. */
  start(words, pattern, env = {}) {
    const child = spawn(binary, words, {
      cwd: root,
      env: { ...process.env, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    this.children.push(child);
    return new Promise((resolve, reject) => {
      let said = "";
      const hear = (text) => {
        said = (said + text).slice(-10_000);
        if (pattern.test(said)) resolve({ child, found: pattern.exec(said)[1] });
      };
      child.stdout.on("data", hear);
      child.stderr.on("data", hear);
      child.on("error", reject).on("exit", () => reject(new Error(said)));
    });
  }

  /** A second call takes the first one's port and recordings. */
  async serve(rigs = ["examples"], token = "") {
    const words = ["serve", ...rigs, "--data", this.data, "--listen", this.url ? new URL(this.url).port : "0"];
    const { child, found } = await this.start(words, /^(http:\S+)\n/m, { TICKRIG_TOKEN: token });
    Object.assign(this, { daemon: child, url: found, token });
  }

  async killDaemon() {
    this.daemon.kill("SIGKILL");
    await once(this.daemon, "exit");
  }

  async api(path, body) {
    const sent = body ? { method: "POST", body: JSON.stringify(body) } : {};
    const response = await fetch(`${this.url}/v1/${path}`, {
      ...sent,
      headers: { Authorization: `Bearer ${this.token}` },
    });
    assert.ok(response.ok, await response.clone().text());
    return response.json();
  }

  /** Runs a rig to its end. */
  async record(request) {
    const { id } = await this.api("runs", { pace: "fast", ...request });
    return this.api(`runs/${id}?wait=true`);
  }

  async open(hash, options = {}) {
    this.browser ??= await chromium.launch({
      executablePath: findChromium(),
      args: ["--disable-gpu", "--disable-quic"],
    });
    const page = await this.browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("pageerror", (error) => this.errors.push(error.stack));
    page.on("console", (message) => {
      if (["error", "warning"].includes(message.type()) && !this.excused?.test(message.text()))
        this.errors.push(message.text());
    });
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== this.url) this.errors.push(`asked for ${request.url()}`);
    });
    await page.goto(`${this.url}/${hash}`);
    return page;
  }

  async close() {
    await this.browser?.close();
    const running = this.children.filter((child) => child.exitCode === null && child.signalCode === null);
    await Promise.all(running.map((child) => child.kill("SIGKILL") && once(child, "exit")));
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** Fails if the page logged any error, or reached for another host. */
export async function onBench(use) {
  const bench = new Bench();
  try {
    await use(bench);
  } finally {
    await bench.close();
    bench.errors.forEach((error) => console.error(error));
  }
  assert.deepEqual(bench.errors, []);
}

export function press(page, name) {
  return page
    .getByRole("button", { name, exact: typeof name === "string" })
    .first()
    .click();
}

export function shows(page, selector, hasText) {
  return page.locator(selector, { hasText }).first().waitFor();
}

/** Waits until the readings and the picture are those of `tick`. */
export async function cursorAt(page, tick) {
  await shows(page, ".axis output", new RegExp(`^${tick.toLocaleString("en-US")}$`));
  await page.locator(`.scene[data-tick="${tick}"]`).waitFor();
}

export function reading(page, lane) {
  return page.locator(`[data-lane="${lane}"] output`).textContent();
}

export function runOf(page) {
  return new URLSearchParams(new URL(page.url()).hash.slice(1)).get("run");
}

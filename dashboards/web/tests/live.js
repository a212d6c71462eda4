import assert from "node:assert/strict";
import { test } from "node:test";
import { cursorAt, onBench, press, reading, runOf, shows } from "./harness.js";

async function plotsMove(page) {
  await page.locator('[data-lane="x"] canvas').waitFor();
  for (let changes = 0; changes < 2; changes++) {
    const before = await page.locator('[data-lane="x"] canvas').evaluate((canvas) => canvas.toDataURL());
    await page.waitForFunction((old) => document.querySelector('[data-lane="x"] canvas').toDataURL() !== old, before);
  }
}

test("start, watch, make the board late, go to the failing tick, reload, restart the daemon", () =>
  onBench(async (bench) => {
    await bench.serve();
    const page = await bench.open("");
    await page.getByLabel("Ticks").fill("");
    await page.getByLabel("WCRT").fill("50ms");
    await page.getByLabel("Time unit").fill("50ms");
    await press(page, "Start");
    await plotsMove(page);
    await shows(page, "h1", "No verdict yet");
    await shows(page, '[data-figure="Firmware"]', "tickrig virtual board");
    await shows(page, '[data-figure="Link"] .big', "up");
    assert.equal(await page.locator(".answer.good, .answer .good").count(), 0);

    await page.getByLabel("Delayed ticks").selectOption("TAG");
    await shows(page, ".log", "delay 0 on TAG");
    await press(page, "Make it late");
    await shows(page, "h1", "Fail");
    await shows(page, '[data-figure="Margin to the WCRT"]', "−325 ms");
    await press(page, "Make it prompt");
    await shows(page, "legend", /reacts in 0$/);
    const { tick } = (await bench.api(`runs/${runOf(page)}`)).summary.findings[0];
    await press(page, `Go to tick ${tick.toLocaleString("en-US")}`);
    await cursorAt(page, tick);
    assert.equal(await reading(page, "board"), "375 ms");
    await shows(page, ".worst tbody tr:first-child", "● TAG = ");

    await page.waitForURL(new RegExp(`&tick=${tick}$`));
    await page.reload();
    await cursorAt(page, tick);
    await press(page, "Follow live");
    await plotsMove(page);

    bench.excused = /^Failed to load resource: net::ERR_(CONNECTION_|EMPTY_RESPONSE|CONTENT_LENGTH|SOCKET_NOT)/;
    await bench.killDaemon();
    await shows(page, "[role=alert]", "Offline");
    await shows(page, '[data-figure="Link"] .big', "unknown");
    await bench.serve();
    await shows(page, '[data-figure="Tick"]', "interrupted");
    await page.locator(".offline").waitFor({ state: "detached" });
    bench.excused = undefined;
    await press(page, "Run again");
    await shows(page, "h1", "No verdict yet");
    await plotsMove(page);
  }));

test("constants, steps, inputs and forcing reach the run", () =>
  onBench(async (bench) => {
    await bench.serve();
    const page = await bench.open("#new");
    await page.getByLabel("beta").fill("twelve");
    bench.excused = /status of 400/;
    await press(page, "Start");
    await shows(page, "[role=alert]", "twelve");
    bench.excused = undefined;
    await page.getByLabel("beta").fill("12");
    await page.getByLabel("Ticks").fill("");
    await page.getByLabel("Start paused").check();
    await press(page, "Start");
    await shows(page, '[data-figure="Tick"]', "paused");
    await press(page, "Step");
    await cursorAt(page, 1);
    await shows(page, ".scene", "x = 1 of 12");

    await page.getByLabel("Value").fill("2");
    await press(page, "Set");
    await press(page, "Step");
    await cursorAt(page, 2);
    assert.equal(await reading(page, "NEXT"), "● 2");

    await page.getByLabel("Signal", { exact: true }).selectOption("y");
    await page.getByLabel("Value").fill("1/3");
    await press(page, "Force");
    await shows(page, ".controls", "force y = 1/3");
    await press(page, "Step");
    await cursorAt(page, 3);
    assert.equal(await reading(page, "y"), "1/3");
    await page.getByLabel("Tick 3: forced").waitFor();
    await press(page, "Release y");
    await page.getByText("Release y", { exact: true }).waitFor({ state: "detached" });

    await press(page, "Resume");
    await plotsMove(page);
    await press(page, "Pause");
    await shows(page, '[data-figure="Tick"]', "paused");
    await press(page, "Stop");
    await shows(page, '[data-figure="Tick"]', "ended");
  }));

test("the address that `demo` prints shows the carousel", () =>
  onBench(async (bench) => {
    // `demo` ends by itself, which a slow machine could let it do first.
    const { found } = await bench.start(["demo", "--listen", "0"], /Watch it at (\S+)\n/);
    const address = new URL(found);
    bench.url = address.origin;
    await bench.api(`runs/${address.hash.slice("#run=".length)}/step`, {});
    await shows(await bench.open(address.hash), ".scene", "storage 1");
  }));

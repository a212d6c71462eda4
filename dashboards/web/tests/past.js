import assert from "node:assert/strict";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { ReadStream } from "node:tty";
import { cursorAt, onBench, press, reading, root, runOf, shows } from "./harness.js";

const CAROUSEL = readFileSync(join(root, "examples/carousel/carousel.hsj"), "utf8");

test("a late board sends the item to the wrong storage, and the two runs compare", () =>
  onBench(async (bench) => {
    await bench.serve();
    const good = await bench.record({ rig: "carousel", ticks: 30 });
    const page = await bench.open(`#run=${good.id}&tick=12`);
    await cursorAt(page, 12);
    await shows(page, "h1", "Pass");
    assert.match(await page.locator(".scene").textContent(), /✓ right/);
    assert.doesNotMatch(await page.locator(".scene").textContent(), /wrong/);
    // The comments above these hold Greek letters, so this shows that places count bytes.
    const resting = await page.locator(".source mark").allTextContents();
    assert.deepEqual(resting, ["await (TAG)", "do {x' = 1} until (x <= alpha)", "pause", "pause"]);

    await page.getByRole("slider", { name: "Cursor" }).focus();
    await page.keyboard.press("ArrowRight");
    await cursorAt(page, 13);
    assert.deepEqual([await reading(page, "TAG"), await reading(page, "DONE")], ["● 2", "absent"]);

    await press(page, "Run with a late board");
    await shows(page, "h1", "Fail");
    await shows(page, '[data-figure="Tick"]', "ended");
    await press(page, "Tick 11: ERROR or assert");
    await cursorAt(page, 11);
    await shows(page, ".scene", "The item went to the wrong storage");

    const late = runOf(page);
    await page.getByRole("link", { name: "Runs" }).click();
    for (const id of [good.id, late]) await page.getByLabel(`Compare ${id}`).check();
    await page.getByRole("link", { name: "Compare" }).click();
    await shows(page, ".facts", "≠ Misses");
    await press(page, "Go to tick 3");
    await shows(page, '[data-lane="TO_1"] output', "● present ≠ absent");
  }));

test("a mark in a long run leads to its exact tick, lost ticks are a gap, and a phone fits it all", () =>
  onBench(async (bench) => {
    await bench.serve();
    const { id } = await bench.api("runs", { rig: "tank", pace: "fast", ticks: 5000, paused: true });
    await bench.api(`runs/${id}/step`, { ticks: 3210 });
    const { tick } = await bench.api(`runs/${id}/force`, { signal: "level", value: "50" });
    await bench.api(`runs/${id}/resume`, {});
    await bench.api(`runs/${id}?wait=true`);
    const page = await bench.open(`#run=${id}`, { viewport: { width: 390, height: 800 } });
    await press(page, /forced$/);
    await cursorAt(page, tick);

    // Only a recorder that falls behind loses ticks, which no test can arrange, so the answer is edited.
    await page.route(/\/range\?.*buckets/, async (route) => {
      const json = await (await route.fetch()).json();
      json.missing.fill(1, 100, 200);
      json.series.forEach(({ min, max }) => [min, max].forEach((values) => values.fill("NaN", 100, 200)));
      await route.fulfill({ json });
    });
    await page.getByLabel("Place in the run").fill("1");
    await page.locator(".surface .lost").waitFor();
    await page.waitForFunction(() => {
      const canvas = document.querySelector('[data-lane="level"] canvas');
      const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d", { willReadFrequently: true });
      copy.drawImage(canvas, 0, 0);
      const isInked = (along) => copy.getImageData(canvas.width * along, 0, 2, canvas.height).data.some(Boolean);
      return isInked(0.2) && !isInked(0.5) && isInked(0.8);
    });
    await page.unrouteAll({ behavior: "wait" });

    for (const [hash, part] of [
      [`#run=${id}`, ".histogram"],
      ["#runs", ".runs li"],
      ["#new", ".fields"],
      [`#compare=${id}&with=${id}`, ".compared canvas"],
    ]) {
      await page.goto(`${bench.url}/${hash}`);
      await page.locator(part).first().waitFor();
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390, hash);
    }
    await press(page, "Use dark theme");
    await page.reload();
    await page.locator("html[data-theme=dark]").waitFor();
  }));

test("markup in a log line, a name, a model or a scene stays text, and a divergence is marked", (context) =>
  onBench(async (bench) => {
    const markup = (where) => `<img src=x id=${where}>`;
    const swapped = bench.write("swapped.hsj", CAROUSEL.replace("?TAG == 1", "?TAG == 2"));
    const { found: pty } = await bench.start(["board", swapped], /^(\/dev\/\S+)\n/m);
    const cable = createServer({ noDelay: true }, (host) => {
      const board = new ReadStream(openSync(pty, "r+"));
      host.on("data", (bytes) => board.write(bytes));
      board.on("data", (bytes) =>
        host.write(
          Buffer.concat([bytes, Buffer.from(bytes.length > 1 && bytes.at(-1) === 0 ? `${markup("log")}\r\n` : "")]),
        ),
      );
      for (const end of [host, board])
        end.on("error", () => end.destroy()).on("close", () => [host, board].forEach((each) => each.destroy()));
    });
    context.after(() => cable.close());
    await once(cable.listen(0, "127.0.0.1"), "listening");

    const model = `${markup("name")}.hsj`;
    bench.write(model, `// ${markup("source")}\n${CAROUSEL}`);
    const shapes = [{ shape: "text", x: 50, y: 20, text: markup("scene") }];
    bench.write("scene.json", JSON.stringify({ version: 1, width: 100, height: 40, shapes }));
    const board = `[board.controller]\nlink = "tcp:127.0.0.1:${cable.address().port}"\nreply_timeout = "never"\nhandshake_timeout = "2min"`;
    await bench.serve([bench.write("noisy.toml", `model = "${model}"\nscene = "scene.json"\nwcrt = "1s"\n${board}`)]);

    const page = await bench.open(`#run=${(await bench.record({ rig: "noisy", ticks: 10 })).id}`);
    for (const [part, where] of [
      [".log", "log"],
      [".source", "source"],
      [".scene", "scene"],
      [".source h2", "name"],
      [".answer", "name"],
    ]) {
      await shows(page, part, markup(where));
    }
    await press(page, "Tick 3: divergence");
    await cursorAt(page, 3);
    assert.equal(await page.locator("img").count(), 0);
  }));

test("it asks for the token, and downloads with it", () =>
  onBench(async (bench) => {
    await bench.serve(["examples"], "a-token-for-this-test-only");
    const run = await bench.record({ rig: "thermostat", ticks: 20 });
    bench.excused = /^Failed to load resource: .* 401/;
    const page = await bench.open(`#run=${run.id}&tick=7`);
    await page.getByLabel("Token").fill("wrong");
    await press(page, "Connect");
    await shows(page, "[role=alert]", "not accepted");
    await page.getByLabel("Token").fill(bench.token);
    await press(page, "Connect");
    await cursorAt(page, 7);
    bench.excused = undefined;
    await page.reload();
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download")]);
    assert.equal(readFileSync(await download.path()).length, run.recording_bytes);
  }));

test("the source shows what a run never reached, and a counterexample opens as a run", () =>
  onBench(async (bench) => {
    await bench.serve();
    const { id } = await bench.record({ rig: "carousel", ticks: 13 });
    const page = await bench.open(`#run=${id}&tick=5`);
    await shows(page, ".coverage summary", "7 of the controller's 8");
    assert.match(await page.locator(".coverage tr", { hasText: "never" }).textContent(), /^20\?TAG == 1 is false/);
    assert.match(await page.locator(".source .missed").textContent(), /if \(\?TAG == 1\)/);

    const whole = bench.write("whole.hsj", "const alpha = 1; cont x; do {x' = 1} until (x <= 3); assert(x == 0)");
    for (const [name, model, reason] of [
      ["late", "examples/carousel/rig.toml", "ERROR was emitted in tick 6"],
      ["whole", whole, "an assert failed in tick 2"],
    ]) {
      await bench.start(
        ["verify", model, "--wcrt", "2", "--set", "alpha=2", "--counterexample", join(bench.data, name)],
        /(Wrote)/,
      );
      const opened = await bench.open(`#run=${name}`);
      await shows(opened, ".reason", reason);
      await shows(opened, ".times", "no board took part");
      await opened.locator('[data-lane="x"]').waitFor();
    }
  }));

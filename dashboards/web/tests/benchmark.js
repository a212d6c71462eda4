// Measures the page during a run of 10,000 ticks a second, and the time to open a run of 10 million ticks.
import { setTimeout as sleep } from "node:timers/promises";
import { onBench, shows } from "./harness.js";

const TICKS = Number(process.env.TICKS ?? 10_000_000);
const SECONDS = Number(process.env.LIVE_SECONDS ?? 60);

function spread(times) {
  const sorted = times.toSorted((a, b) => a - b);
  return `median ${sorted[sorted.length >> 1].toFixed(0)} ms, p99 ${sorted[Math.floor(sorted.length * 0.99)].toFixed(0)} ms, longest ${sorted.at(-1).toFixed(0)} ms, of ${sorted.length}`;
}

async function live(bench) {
  // A little over 10,000 a second, since a host that also runs the browser stretches some ticks.
  const { id } = await bench.api("runs", { rig: "carousel", wcrt: "80us", time_unit: "80us", ticks: 0 });
  const page = await bench.open(`#run=${id}`);
  await shows(page, ".scene text");
  const tools = await page.context().newCDPSession(page);
  await page.evaluate(() => {
    window.frames_ms = [];
    let before = performance.now();
    requestAnimationFrame(function next(now) {
      window.frames_ms.push(now - before);
      before = now;
      requestAnimationFrame(next);
    });
  });
  const [frames, started, first] = [[], performance.now(), (await bench.api(`runs/${id}`)).ticks];
  for (let part = 1; part <= 6; part++) {
    await sleep((SECONDS * 1000) / 6);
    frames.push(...(await page.evaluate(() => window.frames_ms.splice(0))));
    await tools.send("HeapProfiler.collectGarbage");
    const [{ usedSize }, { nodes }] = [
      await tools.send("Runtime.getHeapUsage"),
      await tools.send("Memory.getDOMCounters"),
    ];
    console.log(
      `at tick ${await page.locator(".axis output").textContent()}: heap ${(usedSize / 1e6).toFixed(1)} MB, ${nodes} nodes`,
    );
  }
  const { ticks } = await bench.api(`runs/${id}/stop`, {});
  console.log(`${Math.round(((ticks - first) * 1000) / (performance.now() - started))} ticks a second`);
  console.log(`between frames: ${spread(frames)}`);
  await page.close();
}

async function opening(bench) {
  const kept = (await bench.api("runs")).runs.find((run) => run.ticks === TICKS);
  const { id } = kept ?? (await bench.api("runs", { rig: "carousel", pace: "fast", ticks: TICKS }));
  // `fetch` would give up on one long wait.
  while ((await bench.api(`runs/${id}`)).state !== "ended") await sleep(1000);
  const times = [];
  for (let round = 0; round < 5; round++) {
    await bench.killDaemon();
    await bench.serve();
    const page = await bench.open(`#run=${id}`);
    // Locators poll slowly, so the page watches itself. Marks are drawn with the plots.
    await page.waitForFunction(
      (tick) => document.querySelector(".mark") && document.querySelector(`.scene[data-tick="${tick}"]`),
      TICKS,
    );
    times.push(await page.evaluate(() => performance.now()));
    await page.close();
  }
  console.log(`opening ${TICKS} ticks: ${spread(times)}`);
}

await onBench(async (bench) => {
  // The long run takes minutes to record, so a folder may be named to keep it in.
  bench.data = process.argv[2] ?? bench.data;
  await bench.serve();
  if (SECONDS > 0) await live(bench);
  if (TICKS > 0) await opening(bench);
});

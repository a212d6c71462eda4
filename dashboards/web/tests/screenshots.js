// Takes every view in both themes and at both widths, into the folder that is named.
import { join } from "node:path";
import { onBench, root, shows } from "./harness.js";

const folder = process.argv[2] ?? join(root, "target/screenshots");

await onBench(async (bench) => {
  await bench.serve();
  const slow = { rig: "carousel", wcrt: "100ms", time_unit: "100ms", on_miss: "continue", pace: "realtime" };
  const [good, tank, thermostat] = await Promise.all(
    [{ rig: "carousel", ticks: 60 }, { rig: "tank" }, { rig: "thermostat" }].map((run) => bench.record(run)),
  );
  const { id } = await bench.api("runs", { ...slow, ticks: 0, paused: true });
  for (const [delay, ticks] of [
    ["12ms", 33],
    ["750ms", 11],
    ["12ms", 16],
  ]) {
    await bench.api(`runs/${id}/delay`, { delay, signal: "TAG" });
    await bench.api(`runs/${id}/step`, { ticks });
  }
  await bench.api(`runs/${id}/stop`, {});
  const live = await bench.api("runs", { ...slow, ticks: 0 });
  await bench.api(`runs/${live.id}/force`, { signal: "NEXT", value: "2" });

  const views = {
    failed: [`#run=${id}&tick=47`, ".scene text"],
    tank: [`#run=${tank.id}`, ".scene text"],
    thermostat: [`#run=${thermostat.id}&tick=250`, ".scene text"],
    compare: [`#compare=${good.id}&with=${id}`, "canvas"],
    runs: ["#runs", ".runs li"],
    new: ["#new", ".fields"],
    live: [`#run=${live.id}`, ".scene text"],
  };
  for (const colorScheme of ["light", "dark"]) {
    for (const width of [1280, 390]) {
      const page = await bench.open("#new", { colorScheme, viewport: { width, height: 800 } });
      for (const [name, [hash, part]] of Object.entries(views)) {
        await page.goto(`${bench.url}/${hash}`);
        await page.waitForTimeout(500);
        await shows(page, part);
        await page.screenshot({ path: join(folder, `${name}-${colorScheme}-${width}.png`), fullPage: true });
      }
      await page.close();
    }
  }

  const page = await bench.open(views.failed[0], { viewport: { width: 1280, height: 1000 } });
  await shows(page, ".worst td.mono", "TAG");
  await shows(page, ".scene text");
  await page.screenshot({ path: join(folder, "dashboard.png") });
  bench.excused = /^Failed to load resource/;
  await bench.killDaemon();
  await shows(page, ".offline");
  await page.screenshot({ path: join(folder, "offline.png") });
  await bench.serve(["examples"], "a-token-for-a-screenshot");
  await shows(page, "h1", "token");
  await page.screenshot({ path: join(folder, "token.png") });
});

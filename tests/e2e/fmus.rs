//! FMUs as the plant, and beside one.

use std::fs::File;
use std::path::Path;

use serde_json::{Value, json};
use tickrig_test_support::fmus::{repack, tank};

use crate::clients::python;
use crate::cortex_m::qemu;
use crate::daemon::Daemon;
use crate::harness::{Files, build, tickrig};
use crate::images::{EMULATED, make};

const DECLARATIONS: &str = "const pump_rate = 7;
input real signal LEVEL; input signal LOW; input int signal STARTS; input ratio signal DEMAND = 2.5; boolean signal PUMP;";
const CONTROLLER: &str =
    "controller: loop { await (immediate LOW); emit PUMP(true); await (?LEVEL >= 80); emit PUMP(false); pause }";
const MAPPING: &str = "[fmu.tank.inputs]\npump = '?PUMP'\ndemand = '?DEMAND'\n[fmu.tank.outputs]\nlevel = 'LEVEL'\nis_low = 'LOW'\nstarts = 'STARTS'";

struct Bench(Files, u8);

impl Bench {
    fn new(version: u8) -> Self {
        let files = Files::new();
        tank(version, Path::new(&files.path("")));
        files.write("model.hsj", &format!("{DECLARATIONS}\n{CONTROLLER}"));
        files.write("demand.csv", "tick,DEMAND\n100,4\n200,0.5\n");
        Self(files, version)
    }

    /// A tick is half a second of the FMU.
    fn rig(&self, parameters: &str, board: &str) -> String {
        let top =
            "model = 'model.hsj'\nwcrt = '10ms'\ntime_unit = '20ms'\nticks = 300\npace = 'fast'\ninputs = 'demand.csv'";
        let fmu = format!(
            "[fmu.tank]\nfile = 'tank{}.fmu'\n{MAPPING}\n[fmu.tank.parameters]\ninflow = 'pump_rate'\n{parameters}",
            self.1
        );
        self.0.write("rig.toml", &format!("{top}\n{fmu}\n[board.controller]\nlink = 'virtual'\n{board}"))
    }

    fn edit_rig(&self, from: &str, to: &str) -> String {
        self.0.write("rig.toml", &std::fs::read_to_string(self.rig("", "")).unwrap().replace(from, to))
    }
}

fn rows(lines: &str) -> Vec<Value> {
    // FMPy also prints what the FMU logs.
    lines.lines().filter(|line| line.starts_with('{')).map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
#[ignore = "needs Python's FMPy"]
fn both_versions_give_the_values_that_they_give_under_fmpy() {
    for version in [2, 3] {
        let bench = Bench::new(version);
        let rig = bench.rig("start_level = 40", "");
        let trace = rows(&tickrig(&format!("run {rig}")).expect(0, "PASS").expect_trace_of_sim(&rig).trace);
        // Each step gets what the tick before it ended with.
        let before = [json!({"PUMP": false, "DEMAND": 2.5})]
            .into_iter()
            .chain(trace[..299].iter().map(|row| row["values"].clone()));
        let inputs: String =
            before.map(|it| format!("{}\n", json!({"pump": it["PUMP"], "demand": it["DEMAND"].as_f64()}))).collect();
        let mut fmpy = python("fmpy_run.py");
        fmpy.arg(bench.0.path(&format!("tank{version}.fmu"))).args(["0.5", "inflow=7", "start_level=40"]);
        let theirs = rows(&build(fmpy.stdin(File::open(bench.0.write("inputs.jsonl", &inputs)).unwrap())));
        assert_eq!((theirs.len(), trace[299]["values"]["STARTS"].as_u64() >= Some(2)), (301, true));
        for (ours, theirs) in trace.iter().zip(&theirs[1..]) {
            let is_low = ours["present"].as_array().unwrap().contains(&"LOW".into());
            let ours = (ours["values"]["LEVEL"].as_f64(), &ours["values"]["STARTS"], Some(is_low));
            assert_eq!(ours, (theirs["level"].as_f64(), &theirs["starts"], theirs["is_low"].as_bool()));
        }
    }
}

#[test]
#[ignore = "needs QEMU"]
fn an_fmu_closes_the_loop_with_generated_firmware_on_an_emulated_board() {
    let bench = Bench::new(3);
    let (rig, folder) = (bench.rig("", EMULATED), bench.0.path("firmware"));
    tickrig(&format!("gen {rig} --lang c --out {folder}")).expect(0, "Wrote");
    let (_qemu, link) =
        qemu(&make("firmware-bridge/boards/mps2-an385", folder.as_ref(), "controller.elf", Some(folder.as_ref())));
    let done = tickrig(&format!("run {rig} --link {link}"));
    let trace = rows(&done.expect(0, "matched the model for 300 ticks").expect_trace_of_sim(&rig).trace);
    assert!(trace.iter().all(|row| (25.0..90.0).contains(&row["values"]["LEVEL"].as_f64().unwrap())));
    assert!(trace[299]["values"]["STARTS"].as_u64() >= Some(2));
}

#[test]
fn a_plant_beside_an_fmu_reads_its_start_and_then_its_previous_tick_and_replays_without_it() {
    let bench = Bench::new(2);
    let plant = "plant: { real signal SEEN; loop { ?SEEN = ?LEVEL; assert(?LEVEL < 70, \"it spills\"); pause } }";
    bench.0.write("model.hsj", &format!("{DECLARATIONS}\n{CONTROLLER} || {plant}"));
    let (rig, record) =
        (bench.rig("", "[[fault]]\nkind = 'noisy'\nsignal = 'LEVEL'\nby = 0.5"), bench.0.path("run.mcap"));
    let done = tickrig(&format!("run {rig} --record {record}"));
    assert_eq!(done.expect(1, "it spills").expect(1, "had matched the model until then").board()["verdict"], "pass");
    let values =
        |name: &str| rows(&done.trace).iter().map(|row| row["values"][name].as_f64().unwrap()).collect::<Vec<_>>();
    assert_eq!((values("SEEN")[0], &values("SEEN")[1..]), (50.0, &values("LEVEL")[..299]));

    std::fs::remove_file(bench.0.path("tank2.fmu")).unwrap();
    tickrig(&format!("replay {record}")).expect(0, "AGREES: 300 ticks").expect(0, "no FMU was run");
    tickrig(&format!("report {record}")).expect(0, "tank2.fmu").expect(0, "inflow = 7.0");
}

#[test]
fn an_fmu_is_the_whole_plant_of_a_controller_that_has_no_model() {
    let bench = Bench::new(3);
    let (_board, link) = crate::harness::board(&bench.0.path("model.hsj"));
    let signals = "output real signal LEVEL; output signal LOW; input int signal STARTS; input boolean signal PUMP;";
    let expected = tickrig(&format!("run {}", bench.edit_rig("inputs = 'demand.csv'", ""))).trace;
    bench.0.write("model.hsj", &format!("const pump_rate = 7; {signals} const DEMAND = 2.5;"));
    let rig = std::fs::read_to_string(bench.0.path("rig.toml")).unwrap().replace("?DEMAND", "DEMAND");
    let done = tickrig(&format!("run {} --link {link} --no-shadow", bench.0.write("rig.toml", &rig)));
    let levels = |trace: &str| rows(trace).iter().map(|row| row["values"]["LEVEL"].clone()).collect::<Vec<_>>();
    assert_eq!(levels(&done.expect(0, "300 ticks").trace), levels(&expected));
}

#[test]
fn an_fmu_that_fails_ends_or_is_slow_is_named_and_the_board_is_not_blamed() {
    for version in [2, 3] {
        let bench = Bench::new(version);
        for command in ["run", "sim"] {
            let done = tickrig(&format!("{command} {}", bench.rig("fail_at = 2", "")));
            done.expect(2, "the FMU `tank` stopped in tick 5")
                .expect(2, &format!("fmi{version}DoStep returned Error; it said"));
        }
        tickrig(&format!("run {}", bench.rig("end_at = 2", ""))).expect(2, "end the simulation");
        let done = tickrig(&format!("run {} --pace realtime --ticks 5", bench.rig("step_sleep_ms = 25", "")));
        let misses = &done.expect(0, "the FMU `tank` is too slow for the period of 10 ms in 5 steps").summary["misses"];
        assert!(misses["host"].as_u64() >= Some(5) && misses["controller"] == 0 && misses["link"] == 0, "{misses}");
    }
}

#[test]
fn an_archive_or_a_mapping_that_cannot_work_is_refused_at_its_place() {
    let bench = Bench::new(3);
    let (good, bad) = (bench.0.path("tank3.fmu"), bench.0.path("bad.fmu"));
    repack(good.as_ref(), bad.as_ref(), |entries| entries.push(("../escaped".into(), b"x".into())));
    tickrig(&format!("run {}", bench.edit_rig("tank3.fmu", "bad.fmu")))
        .expect(2, "../escaped")
        .expect(2, "rig.toml:8:8");
    repack(good.as_ref(), bad.as_ref(), |entries| entries.retain(|(name, _)| !name.ends_with(".so")));
    tickrig(&format!("check {}", bench.edit_rig("tank3.fmu", "bad.fmu"))).expect(2, "binary");
    for (from, to, words) in [
        ("level =", "levle =", "did you mean `level`?"),
        ("pump =", "level =", "the FMU has no input `level`"),
        ("'?PUMP'", "'PUMP'", "write `?PUMP` for the value"),
        ("'?PUMP'", "'?LEVEL'", "expected a boolean"),
        ("level = 'LEVEL'", "level = 'DEMAND'", "declare it `input real signal DEMAND`"),
        ("'STARTS'", "'DEMAND'", "something else gives `DEMAND` too"),
        ("'pump_rate'", "'?LEVEL'", "has no value before the run"),
        ("level =", "tank.level =", "put quotes around a name that has a dot"),
    ] {
        tickrig(&format!("run {}", bench.edit_rig(from, to))).expect(2, words);
    }
    for command in ["verify", "promela", "sweep --vary pump_rate=1,2"] {
        tickrig(&format!("{command} {}", bench.rig("", ""))).expect(2, "a proof cannot cover the FMU `tank`");
    }
}

#[test]
fn the_daemon_runs_a_rigs_own_fmu_and_takes_none_from_a_client() {
    let bench = Bench::new(2);
    std::fs::rename(bench.rig("", ""), bench.0.path("tank.toml")).unwrap();
    let daemon = Daemon::start(&format!("{} --data {}", bench.0.path("tank.toml"), bench.0.path("data")));
    daemon.ask("POST /v1/runs", r#"{"rig": "tank", "fmu": {"tank": {"file": "other.fmu"}}}"#).expect(400, "fmu");
    let run = daemon.run(json!({"rig": "tank", "paused": true}));
    daemon
        .ask(&format!("POST /v1/{run}/input"), r#"{"signal": "LEVEL", "value": 1}"#)
        .expect(400, "not an input from outside");
    daemon.post(&format!("{run}/resume"), json!({}));
    assert_eq!(daemon.get(&format!("{run}?wait"))["verdict"], "pass");
}

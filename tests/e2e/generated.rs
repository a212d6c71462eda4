//! Generated C and Rust, built for the host, against the machine.

use std::fs;
use std::path::Path;
use std::process::Command;

use tickrig_test_support::{Writers, random_inputs, random_program};

use crate::harness::{Files, build, start_board, tickrig};

const PROGRAMS: u64 = 200;
const TICKS: usize = 40;
pub const STRICT_C: [&str; 8] = [
    "-std=c99",
    "-Wall",
    "-Wextra",
    "-Wpedantic",
    "-Werror",
    "-fsanitize=address,undefined",
    "-fno-sanitize-recover=all",
    "-g",
];

/// Writes a model with its inputs and its rig, and gives the rig.
fn write_case(files: &Files, seed: u64) -> String {
    let program = random_program(seed, Writers::OneHalf);
    files.write(&format!("{seed}.hsj"), &program.to_string());
    let cell = |inputs: &[(&str, Option<i64>)], name| {
        inputs.iter().find(|input| input.0 == name).map_or(String::new(), |input| input.1.unwrap_or(1).to_string())
    };
    let rows = (1..)
        .zip(random_inputs(seed, TICKS))
        .map(|(tick, inputs)| format!("{tick},{}\n", ["I", "J", "K"].map(|name| cell(&inputs, name)).join(",")));
    files.write(&format!("{seed}.csv"), &format!("tick,I,J,K\n{}", rows.collect::<String>()));
    // A process's reaction time depends on the machine, so the WCRT is made too long to matter.
    let (wcrt, unit) = (program.wcrt.0 * 600, program.wcrt.1 * 600);
    let rig = format!(
        "model = '{seed}.hsj'\ninputs = '{seed}.csv'\nwcrt = '{wcrt}s'\ntime_unit = '{unit}s'\npace = 'fast'\ntolerance = 0\n"
    );
    files.write(
        &format!("{seed}.toml"),
        &format!("{rig}[board.controller]\nclock = 'emulated'\nhandshake_timeout = '60s'"),
    )
}

/// Requires the board to act as the model does. Says whether it reported an error of the model's.
fn check_case(rig: &str, board: &mut Command) -> bool {
    let (_board, link) = start_board(board);
    let sim = tickrig(&format!("sim {rig} --ticks {TICKS} --format jsonl"));
    let ticks = sim.stdout.lines().count() + usize::from(sim.status == 2);
    let mut has_reported = false;
    // The shadow checks each alarm. Without it, only the board can tell of its own errors.
    for flags in if sim.status == 2 { &["", "--no-shadow"][..] } else { &[""] } {
        let done = tickrig(&format!("run {rig} --link {link} --ticks {ticks} {flags}"));
        let findings = done.summary["findings"].as_array().unwrap();
        assert!(done.status == sim.status && done.trace == sim.stdout, "{rig}: {}{}", done.stdout, done.stderr);
        assert!(findings.iter().all(|finding| finding["at_fault"] == "model"), "{rig}: {}", done.stdout);
        has_reported |= done.summary["reason"].as_str().unwrap().starts_with("the board reported");
    }
    has_reported
}

fn for_all_seeds(check: impl Fn(u64) -> bool + Sync) {
    let half = |parity| (0..PROGRAMS).filter(|seed| seed % 2 == parity).filter(|&seed| check(seed)).count();
    let reported = std::thread::scope(|scope| {
        [0, 1].map(|parity| scope.spawn(move || half(parity))).map(|thread| thread.join().unwrap())
    });
    assert!(reported.iter().sum::<usize>() > 10, "too few programs reached an error on the board: {reported:?}");
}

#[test]
fn generated_c_matches_the_machine_on_random_programs() {
    let files = Files::new();
    let shared = files.path("shared");
    tickrig(&format!("gen {} --lang c --out {shared}", write_case(&files, PROGRAMS))).expect(0, "");
    let common = ["tickrig", "tickrig_wire", "board", "main"];
    build(
        Command::new("cc").current_dir(&shared).args(STRICT_C).arg("-c").args(common.map(|name| format!("{name}.c"))),
    );
    for_all_seeds(|seed| {
        let (rig, out) = (write_case(&files, seed), files.path(&format!("c{seed}")));
        tickrig(&format!("gen {rig} --lang c --out {out}")).expect(0, "");
        let objects = common.map(|name| format!("{shared}/{name}.o"));
        build(
            Command::new("cc")
                .current_dir(&out)
                .args(STRICT_C)
                .args(["controller.c", "tickrig_link.c"])
                .args(objects)
                .args(["-lm", "-o", "board"]),
        );
        check_case(&rig, &mut Command::new(format!("{out}/board")))
    });
}

/// Builds a generated crate's example with warnings denied, and gives the program.
pub fn build_rust(folder: &str, name: &str) -> Command {
    // Shared between tests and runs, so that the dependencies are built once.
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("generated");
    fs::rename(format!("{folder}/examples/host.rs"), format!("{folder}/examples/{name}.rs")).unwrap();
    // Cargo tells packages apart by name and version, and would reuse another test's library.
    let manifest = fs::read_to_string(format!("{folder}/Cargo.toml")).unwrap();

    fs::write(format!("{folder}/Cargo.toml"), manifest.replacen("0.1.0", &format!("0.1.0-{name}"), 1)).unwrap();
    // The project's own lock file holds every dependency, so no network is needed.
    fs::copy(crate::harness::root().join("Cargo.lock"), format!("{folder}/Cargo.lock")).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", &target)
        .env("RUSTFLAGS", "-Dwarnings -Cdebuginfo=0")
        .env("CARGO_INCREMENTAL", "0");
    build(cargo.args(["build", "--offline", "--example", name]));
    Command::new(target.join("debug/examples").join(name))
}

#[test]
fn generated_rust_matches_the_machine_on_random_programs() {
    let files = Files::new();
    let (all, mut modules, mut arms) = (files.path("all"), String::new(), String::new());
    tickrig(&format!("gen {} --lang rust --out {all}", write_case(&files, PROGRAMS))).expect(0, "");
    // One crate holds them all, since 200 links would take minutes.
    for seed in 0..PROGRAMS {
        let out = files.path(&format!("r{seed}"));
        tickrig(&format!("gen {} --lang rust --out {out}", write_case(&files, seed))).expect(0, "");
        let own = ["logic", "signals"].map(|name| format!("#[path = \"{out}/src/{name}.rs\"] pub mod {name};"));
        modules += &format!("pub mod p{seed} {{ use super::{{exact, sample}}; {} }}\n", own.join(" "));
        arms += &format!(
            "\"{seed}\" => serve::<controller::p{seed}::logic::Logic>(stream?, controller::p{seed}::signals::Storage::new().bridge(1_000_000, 32).unwrap()),\n"
        );
    }
    let edit = |path: &str, change: &dyn Fn(String) -> String| {
        fs::write(format!("{all}/{path}"), change(fs::read_to_string(format!("{all}/{path}")).unwrap())).unwrap()
    };
    edit("src/lib.rs", &|text| text + &modules);
    edit("examples/host.rs", &|text| {
        let bridge = "mut bridge: controller::tickrig_bridge::Bridge<'_>";
        text.replace("use controller::{Logic, Storage};", "")
            .replace(
                "fn serve(stream: TcpStream)",
                &format!(
                    "fn serve<Logic: controller::tickrig_bridge::Controller + Default>(stream: TcpStream, {bridge})"
                ),
            )
            .replace("mut storage, ", "")
            .replace("Storage::new(), Logic::new()", "Logic::default()")
            .replace("let mut bridge = storage.bridge(1_000_000, 32).map_err(io::Error::other)?;", "")
            .replace(
                "serve(stream?)",
                &format!("match std::env::args().nth(1).unwrap().as_str() {{ {arms} _ => unreachable!() }}"),
            )
    });
    let program = build_rust(&all, "random");
    for_all_seeds(|seed| {
        check_case(&files.path(&format!("{seed}.toml")), Command::new(program.get_program()).arg(seed.to_string()))
    });
}

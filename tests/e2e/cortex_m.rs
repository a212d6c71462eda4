//! Generated controllers, the hand-written one and its faulty builds, on a Cortex-M3 under QEMU.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use crate::harness::{Done, Files, Process, build, root, tickrig};
use crate::images::{Example, cache, make, size};

const RIG: &str = "examples/carousel/qemu.toml";

pub static IMAGES: LazyLock<PathBuf> = LazyLock::new(|| {
    let out = cache("firmware");
    build(Command::new("make").arg("-C").arg(root().join("tests/firmware")).arg(format!("OUT={}", out.display())));
    out
});

/// Boots `image`, and gives its link.
pub fn qemu(image: &Path) -> (Process, String) {
    let mut command = Command::new("qemu-system-arm");
    command.args(
        "-accel tcg -M mps2-an385 -display none -monitor none -nic none -icount shift=5 -serial pty -kernel".split(' '),
    );
    let mut process = Process::spawn(command.arg(image).stdout(Stdio::piped()).stderr(Stdio::null()));
    let line = BufReader::new(process.0.stdout.as_mut().unwrap()).lines().next().expect("QEMU did not start").unwrap();
    let path = line.split(' ').find(|word| word.starts_with("/dev/")).expect("QEMU named no pty");
    (process, format!("serial:{path}"))
}

fn run(image: &str, flags: &str) -> Done {
    let (_qemu, link) = qemu(&IMAGES.join(format!("{image}.elf")));
    // A busy machine can starve the emulator for longer than the default patience.
    let files = Files::new();
    let rig = files.carousel_rig("clock = \"emulated\"\nhandshake_timeout = \"60s\"\nreply_timeout = \"10s\"");
    tickrig(&format!("run {rig} --link {link} {flags}"))
}

#[test]
#[ignore = "needs QEMU"]
fn ten_thousand_ticks_give_the_trace_of_sim() {
    let (_qemu, link) = qemu(&IMAGES.join("trdc.elf"));
    let inputs = "--inputs examples/carousel/orders.csv";
    let done = tickrig(&format!("run {RIG} --link {link} {inputs}"));
    done.expect(0, "matched the model for 10000 ticks")
        .expect(0, "the clock was emulated")
        .expect_trace_of_sim(&format!("{RIG} {inputs}"));
    assert!(done.board()["firmware"] == "trdc-mps2-an385" && done.board()["compute"]["max_ns"].as_u64().unwrap() > 0);

    // The same board serves further runs, each from a reset controller.
    tickrig(&format!("run {RIG} --link {link} --pace realtime --ticks 100")).expect(0, "PASS").expect_trace_of_sim(RIG);
    tickrig(&format!("run {RIG} --link {link} --time-unit 5ms --set alpha=3 --ticks 9"))
        .expect(1, "ERROR was emitted in tick 2");
    tickrig(&format!("run {RIG} --link {link} --time-unit 5ms --set alpha=2 --ticks 9"))
        .expect(1, "ERROR was emitted in tick 6");
}

#[test]
#[ignore = "needs QEMU"]
fn a_build_that_sends_items_the_wrong_way_fails_at_the_first_wrong_tick() {
    let done = run("trdc-wrong-way", "--pace fast --ticks 50");
    assert_eq!(
        done.expect(1, "in tick 3: TO_1 is absent on the board and present in the model").summary["findings"][0]["tick"],
        3
    );
}

#[test]
#[ignore = "needs QEMU"]
fn a_build_whose_reaction_outlasts_the_wcrt_fails_and_is_blamed() {
    for pace in ["fast", "realtime"] {
        let done = run("trdc-slow", &format!("--pace {pace} --ticks 20"));
        let summary = &done.expect(1, "to react in tick 3, longer than the WCRT of 10 ms").summary;
        assert!(
            summary["findings"][0]["at_fault"] == "controller" && summary["misses"]["controller"] == 2,
            "{summary}"
        );
    }
    run("trdc-slow", "--pace fast --on-miss continue --ticks 12").expect(1, "also: ERROR was emitted in tick 11");
}

#[test]
#[ignore = "needs QEMU"]
fn a_build_that_polls_too_seldom_fails_and_one_that_polls_often_passes() {
    run("trdc-lazy", "--pace fast --ticks 20").expect(1, "waiting for its main loop to poll");
    run("trdc-polled", "--pace fast --ticks 200").expect(0, "PASS");
}

#[test]
#[ignore = "needs QEMU"]
fn each_other_faulty_build_gets_its_own_message() {
    for (fault, status, words) in [
        ("stuck-clock", 2, "clock is stuck"),
        ("other-table", 2, "input `TAG` is pure on the board and int in the model"),
        ("reboot", 1, "the board rebooted in tick 30"),
        ("mute", 3, "stopped answering in tick 30"),
    ] {
        run(&format!("trdc-{fault}"), "--pace fast --ticks 50").expect(status, words);
    }
}

#[test]
#[ignore = "needs QEMU"]
fn generated_c_matches_sim() {
    for example in [Example::carousel(), Example::tank()] {
        let folder = example.generate("--lang c");
        let image = make("firmware-bridge/boards/mps2-an385", &folder, "controller.elf", Some(&folder));
        println!("whole image: {:?}", size("arm-none-eabi-size", &image));
        let (_qemu, link) = qemu(&image);
        assert_eq!(example.expect_match(&link).board()["clock"]["stamped"], true);
    }
}

#[test]
#[ignore = "needs QEMU and a Rust toolchain for Cortex-M"]
fn generated_rust_matches_sim() {
    // A copy, so that a user's own `controller` folder is left alone.
    let (source, copy) = (root().join("firmware-bridge/boards/mps2-an385-rust"), cache("mps2-an385-rust"));
    fs::create_dir_all(&copy).unwrap();
    let parts = [".cargo", "Cargo.lock", "Cargo.toml", "cross-cargo", "memory.x", "src"];
    build(Command::new("cp").arg("-Rp").args(parts.map(|part| source.join(part))).arg(&copy));
    let cargo = |arguments: &str| {
        let mut command = Command::new(copy.join("cross-cargo"));
        // The host's flags would replace the crate's own.
        command.env_remove("RUSTFLAGS").env_remove("CARGO_ENCODED_RUSTFLAGS");
        build(command.env("CARGO_TARGET_DIR", copy.join("target")).args(arguments.split(' ')))
    };

    for example in [Example::carousel(), Example::tank()] {
        let _ = fs::remove_dir_all(copy.join("controller"));
        example.generate_in(&copy.join("controller"), "--lang rust");
        let said = cargo("build --release --locked");
        assert!(!said.contains("warning"), "{said}");
        let image = copy.join("target/thumbv7m-none-eabi/release/mps2-an385");
        println!("whole image: {:?}", size("arm-none-eabi-size", &image));
        let (_qemu, link) = qemu(&image);
        example.expect_match(&link);
    }
    // The workspace's own checks do not reach this crate.
    build(Command::new("rustfmt").args(["--check", "--edition", "2024"]).arg(source.join("src/main.rs")));
    cargo("clippy --release --locked -- -D warnings");
}

/// Counts the bridge, the link, the controller and what they take from libgcc. Leaves out the
/// board's own functions, its vector table and `main`.
#[test]
#[ignore = "needs QEMU"]
fn the_c_bridge_with_the_carousel_fits_4_kib_of_flash_and_256_bytes_of_static_ram() {
    let example = Example::carousel();
    let folder = example.generate("--lang c");
    let footprint = size("arm-none-eabi-size", &make("tests/firmware", &folder, "footprint.elf", Some(&folder)));
    println!("{footprint:?}");
    assert!(footprint.flash <= 4096 && footprint.static_ram <= 256, "{footprint:?}");

    let (_qemu, link) = qemu(&make("tests/firmware", &folder, "stack.elf", Some(&folder)));
    // Another model makes the host ask for the table, which a good run never does.
    let other = Example::tank();
    tickrig(&format!("run {} --link {link} --pace fast --ticks 1", other.rig)).expect(2, "TAG");
    let said = example.expect_match(&link).stderr;
    let depths = said.lines().filter_map(|line| line.split_once("stack ")?.1.get(..4)?.parse::<u32>().ok());
    let stack = depths.max().unwrap_or_else(|| panic!("no depth was logged:\n{said}"));
    println!("stack: {stack}");
    assert!((1..=256).contains(&stack), "{stack} bytes of stack");
}

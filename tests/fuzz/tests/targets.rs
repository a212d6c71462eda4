//! Keeps the targets working between runs of the fuzzer, on their seeds and a few fixed mutations.

use std::fs;
use std::process::Command;

use tickrig_fuzz::{LANGUAGE, LINK, RECORDING, SLCAN, Target};

fn mutations(seeds: &[Vec<u8>], count: usize) -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mutate = |seed: &Vec<u8>| {
        let (mut input, at, from) = (seed.clone(), rng.usize(..seed.len()), rng.usize(..seed.len()));
        match rng.u8(..3) {
            0 => input[at] ^= 1 << rng.u8(..8),
            1 => _ = input.drain(at..seed.len().min(at + rng.usize(1..8))),
            _ => _ = input.splice(at..at, seed[from..].iter().copied().take(rng.usize(1..8))),
        }
        input
    };
    seeds.iter().cycle().take(count).map(mutate).collect()
}

fn exercise(target: &Target, mutation_count: usize) {
    let seeds = (target.seeds)();
    let deep = seeds.iter().filter(|seed| (target.run)(seed)).count();
    assert!(2 * deep > seeds.len(), "only {deep} of {} seeds get past the outer checks", seeds.len());
    let deep = mutations(&seeds, mutation_count).iter().filter(|input| (target.run)(input)).count();
    assert!(deep > 0, "no mutation gets past the outer checks");
}

#[test]
fn language() {
    exercise(&LANGUAGE, 60);
}

#[test]
fn link() {
    exercise(&LINK, 200);
}

#[test]
fn slcan() {
    exercise(&SLCAN, 500);
}

#[test]
fn recording() {
    exercise(&RECORDING, 10);
}

#[test]
fn link_in_c() {
    let (folder, seeds) = (tempfile::tempdir().unwrap(), (LINK.seeds)());
    let program = folder.path().join("replay");
    let mut cc = Command::new("cc");
    cc.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../firmware-bridge/c/src"))
        .args(["-std=c99", "-Wall", "-Wextra", "-Werror", "-I.", "tickrig.c", "tickrig_wire.c", "tickrig_can.c"])
        .args(["link", "replay"].map(|name| format!("{}/c/{name}.c", env!("CARGO_MANIFEST_DIR"))));
    assert!(cc.arg("-o").arg(&program).status().unwrap().success());

    let mut replay = Command::new(program);
    for (number, input) in seeds.iter().chain(&mutations(&seeds, 200)).enumerate() {
        let path = folder.path().join(number.to_string());
        fs::write(&path, input).unwrap();
        replay.arg(path);
    }
    assert!(replay.status().unwrap().success());
}

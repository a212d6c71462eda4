//! Runs the target that `FUZZ_TARGET` names under libFuzzer, after writing its seeds to `FUZZ_SEEDS`.
#![no_main]

use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs};

use tickrig_fuzz::{LANGUAGE, TARGETS, Target};
use tickrig_test_support::{Writers, random_fixed_point_program, random_program};

const RANDOM_PROGRAMS: u64 = 12;

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("FUZZ_TARGET").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).expect("FUZZ_TARGET names a target")
});

fn write_seeds() {
    let Some(folder) = env::var_os("FUZZ_SEEDS") else { return };
    let random = |seed| {
        if seed % 2 == 0 { random_program(seed, Writers::OneHalf) } else { random_fixed_point_program(seed) }
    };
    let programs =
        (0..RANDOM_PROGRAMS).filter(|_| TARGET.name == LANGUAGE.name).map(|seed| random(seed).to_string().into());
    for (number, seed) in (TARGET.seeds)().into_iter().chain(programs).enumerate() {
        fs::write(Path::new(&folder).join(format!("seed-{number}")), seed).expect("FUZZ_SEEDS names a folder");
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |input: &[u8]| {
    (TARGET.run)(input);
});

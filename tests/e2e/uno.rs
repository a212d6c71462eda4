//! Sketches on an Arduino Uno under simavr, which counts cycles.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use crate::harness::{Files, Process, build, root, tickrig, ticks_with};
use crate::images::{EMULATED, Example, cache, make, nanos, size};

const CYCLES_PER_MICRO: u64 = 16;

static EMULATOR: LazyLock<PathBuf> = LazyLock::new(|| make("tests/firmware", &cache("simavr"), "uno", None));

/// Builds the sketch in `folder` under `out`, and gives the image.
pub fn build_sketch(folder: &Path, out: &Files, flags: &[&str]) -> PathBuf {
    let (name, out) = (folder.file_name().unwrap().to_str().unwrap(), PathBuf::from(out.path("build")));
    fs::create_dir(&out).unwrap();
    let mut command = Command::new("arduino-builder");
    command.args("-compile -fqbn arduino:avr:uno -warnings all -tools /usr/bin".split(' '));
    command.args("-hardware /usr/share/arduino/hardware -hardware /usr/share/arduino-builder".split(' '));
    // Debian's core does not compile without this.
    command.args(["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"]);
    let said = build(command.args(flags).arg("-build-path").arg(&out).arg(folder.join(format!("{name}.ino"))));
    let is_ours = |line: &&str| line.contains("warning:") && !line.starts_with("/usr/");
    assert_eq!(said.lines().find(is_ours), None, "{said}");
    let image = out.join(format!("{name}.ino.elf"));
    println!("{name}: {:?}", size("avr-size", &image));
    image
}

/// Boots `image`, and gives its link. `times` gets each tick's cycles from request to reply.
pub fn uno(image: &Path, times: Option<&str>) -> (Process, String) {
    let mut process =
        Process::spawn(Command::new(&*EMULATOR).arg(image).args(times).stdout(Stdio::piped()).stderr(Stdio::null()));
    let path = BufReader::new(process.0.stdout.take().unwrap()).lines().next().expect("simavr did not start").unwrap();
    (process, format!("serial:{path}"))
}

fn expect_match(example: &Example, flags: &str) {
    let out = Files::new();
    let image = build_sketch(&example.generate(&format!("--lang arduino {flags}")), &out, &[]);
    let (_uno, link) = uno(&image, None);
    example.expect_match(&link);
}

#[test]
#[ignore = "needs simavr"]
fn the_generated_carousel_sketch_matches_sim() {
    expect_match(&Example::carousel(), "");
}

#[test]
#[ignore = "needs simavr"]
fn the_generated_tank_sketch_matches_sim() {
    expect_match(&Example::tank(), "");
}

#[test]
#[ignore = "needs simavr"]
fn the_generated_thermostat_sketch_matches_sim_with_narrow_reals() {
    expect_match(&Example::thermostat("1e-5"), "--tolerance 1e-5");
}

#[test]
#[ignore = "needs simavr"]
fn reactions_of_known_length_are_reported_truly_even_across_a_wrap() {
    const TICKS: u64 = 100;
    /// What the bridge and `Serial` do after the last reading, which no reply can hold.
    const MOST_UNCOUNTED_NS: u64 = 100_000;

    let (files, model) = (Files::new(), root().join("tests/firmware/timed.hsj"));
    let rig = format!("model = {model:?}\nwcrt = \"10s\"\nshadow = false\n[board.controller]\n{EMULATED}");
    let (rig, sketch) = (files.write("rig.toml", &rig), files.path("timed"));
    tickrig(&format!("gen {rig} --lang arduino --interface-only --out {sketch}")).expect(0, "Wrote");
    fs::copy(root().join("tests/firmware/timed.c"), files.path("timed/controller.c")).unwrap();
    let image = build_sketch(sketch.as_ref(), &files, &["-prefs", "compiler.c.extra_flags=-Dboard_read=watched_read"]);

    for (micros, wrap) in [500, 2000, 5000].into_iter().flat_map(|micros| [(micros, false), (micros, true)]) {
        let (_uno, link) = uno(&image, Some(&files.path("times")));
        let settings = format!("--set micros={micros} --set wrap={wrap}");
        let done = tickrig(&format!("run {rig} --link {link} --pace fast --ticks {TICKS} {settings}"));
        done.expect(0, "PASS");
        // The firmware learns of `wrap` in tick 1.
        assert_eq!(ticks_with(&done.trace, "WRAPPED"), Vec::from_iter((2..=TICKS).filter(|_| wrap)), "{settings}");

        let times = fs::read_to_string(files.path("times")).unwrap();
        let mut cycles: Vec<u64> = times.lines().map(|line| line.parse().unwrap()).collect();
        cycles.sort_unstable();
        assert_eq!(cycles.len() as u64, TICKS);
        for (quantile, cycles) in [("p50", cycles[cycles.len() / 2]), ("max", cycles[cycles.len() - 1])] {
            let (known, whole) = (micros * 1000, cycles * 1000 / CYCLES_PER_MICRO);
            let [compute, reaction] = ["compute", "reaction"].map(|time| nanos(&done, time, quantile));
            let figures =
                format!("{settings}, {quantile} in ns: compute {compute}, reaction {reaction}, simavr {whole}");
            println!("{figures}");
            assert!(compute.abs_diff(known) <= (known / 50).max(20_000), "{figures}");
            assert!((reaction..=reaction + MOST_UNCOUNTED_NS).contains(&whole), "{figures}");
        }
    }
}

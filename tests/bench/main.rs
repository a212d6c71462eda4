//! `cargo bench` runs every benchmark, and `cargo bench -- NAME` those whose names hold NAME.
//! They print figures and assert none, since the machine may be busy.

#[allow(dead_code)]
#[path = "../e2e/daemon.rs"]
mod daemon;
#[allow(dead_code)]
#[path = "../e2e/harness.rs"]
mod harness;
mod long_run;
mod measure;
#[path = "../e2e/pan.rs"]
mod pan;
mod verify;

const BENCHMARKS: &[(&str, fn())] = &[("long-run", long_run::run), ("verify", verify::run)];

fn main() {
    // `cargo test --benches` runs this too, in a debug build and without this flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, run) in
        BENCHMARKS.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|part| name.contains(part)))
    {
        println!("\n== {name}");
        run();
    }
}

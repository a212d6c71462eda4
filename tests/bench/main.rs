//! `tests/bench/run` runs every benchmark, and `tests/bench/run NAME` those whose names hold NAME.
//! They print times and assert none, since the machine may be busy.

mod baseline;
#[allow(dead_code)]
#[path = "../e2e/daemon.rs"]
mod daemon;
mod flows;
#[allow(dead_code)]
#[path = "../e2e/harness.rs"]
mod harness;
mod lateness;
mod lockstep;
mod long_run;
mod measure;
#[path = "../e2e/pan.rs"]
mod pan;
#[allow(dead_code)]
#[path = "../e2e/relay.rs"]
mod relay;
mod resources;
mod sim;
#[path = "../e2e/soak.rs"]
mod soak;
mod streams;
mod verify;

const BENCHMARKS: &[(&str, fn())] = &[
    ("lockstep", lockstep::run),
    ("lateness", lateness::run),
    ("streams", streams::run),
    ("sim", sim::run),
    ("flows", flows::run),
    ("resources", resources::run),
    ("verify", verify::run),
    ("long-run", long_run::run),
    ("soak", long_soak),
];

fn long_soak() {
    let (took, soaked) = measure::timed(|| soak::soak(10_000_000));
    let soak::Soaked { summary, visits, megabytes, descriptors } = soaked;
    println!("{} ticks equal sim, in {took:.0?} with the checks, and {visits} visits by clients", summary["ticks"]);
    println!("misses: {}\nlink: {}", summary["misses"], summary["boards"][0]["link_counters"]);
    println!("after each tenth, resident MB: {megabytes:.1?}; descriptors: {descriptors:?}");
}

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
        println!("(the hypervisor took {:.0}% of the CPUs' time)", measure::percent_stolen(run));
    }
}

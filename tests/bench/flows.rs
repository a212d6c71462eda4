//! Plants of 1,000 and 10,000 flows: what compiling them costs, and a tick.

use crate::harness::Files;
use crate::measure::{cost_of_tickrig, median};

const SIZES: [usize; 2] = [1000, 10_000];
const TICKS: u32 = 10_000;

/// Each has one flow for each variable, in a parallel branch of its own. `#` is its number.
const KINDS: [(&str, &str, &str); 4] = [
    ("ramps", "cont x#;", "do {x#' = 1} until (true)"),
    ("sawteeth", "cont x#;", "loop { do {x#' = 1} until (x# <= 10 + #); x# = 0; pause }"),
    ("fractions", "cont x#;", "loop { do {x#' = 0.3} until (x# <= 10 + #); x# = 0; pause }"),
    ("lags", "real cont x# = #;", "do {x#' = 0.001 * (20 - x#)} until (true)"),
];

pub fn run() {
    let files = Files::new();
    for (name, declaration, flow) in KINDS {
        let [small, large] = SIZES.map(|size| {
            let numbered = |text: &str| (0..size).map(|at| text.replace('#', &at.to_string())).collect::<Vec<_>>();
            let source = numbered(declaration).join("\n") + "\n" + &numbered(flow).join("\n|| ");
            let [compile, tick, memory] = measure(&files.write("plant.hsj", &source));
            println!("{size:>6} {name:<9}: compiled in {compile:.1} ms, {tick:.1} µs a tick, {memory:.1} MB");
            [compile, tick, memory]
        });
        let [compile, tick, memory] = [0, 1, 2].map(|at| large[at] / small[at]);
        println!("  ten times the size: {compile:.1} times to compile, {tick:.1} a tick, {memory:.1} the memory");
    }
}

/// Milliseconds for a process that runs one tick, microseconds for each further tick, and megabytes.
fn measure(model: &str) -> [f64; 3] {
    let rounds = [(); 5].map(|()| {
        let [one, many] =
            [1, TICKS + 1].map(|ticks| cost_of_tickrig(&format!("sim {model} --wcrt 1 --quiet --ticks {ticks}")));
        [one.seconds * 1e3, (many.seconds - one.seconds) * 1e6 / f64::from(TICKS), many.megabytes]
    });
    [0, 1, 2].map(|at| median(rounds.map(|round| round[at])))
}

//! The machine's quick forms of flows and conditions against its general ones. Adding a variable
//! that stays 0 to each constant keeps the meaning, and makes it take the general form.

use tickrig_hysysj::{Machine, Program};

use crate::compile;

const STARTS: [&str; 6] = ["0", "-1/3", "2.5", "1073741820", "1/1073741823", "9223372036854775800"];
const RATES: [&str; 6] = ["1", "-2", "0.3", "-1/7", "1/1073741789", "0"];
const BOUNDS: [&str; 4] = ["0", "3", "-2.1", "1073741823"];
const TESTS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];
/// Each holds a flow or a condition of `x`.
const SHAPES: [&str; 8] = [
    "do {x' = RATE} until (TEST)",
    "pause; do {x' = RATE} until (true)",
    "do {x' = RATE} until (true)",
    "loop { do {x' = RATE} until (TEST); x = 1; pause }",
    "loop { abort (TEST) do {x' = RATE} until (true); pause }",
    "{ do {x' = RATE} until (TEST) || pause }; do {x' = -1} until (x > -3)",
    "loop { if (!(TEST) && (x > 1 || !(x < -1))) x = 0 else x = x + RATE; assert(TEST || x == 0); pause }",
    "{ real cont r = 1; do {r' = RATE * r * r} until (true) }",
];

/// The state and the number of raised sites after each tick, up to any fault.
fn run(seed: u64, plus: &str) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut branch = |_| {
        // Most programs must outlast their first ticks, so extreme numbers are rare.
        let extremes = if random.u8(..12) == 0 { 0 } else { 2 };
        let (start, rate) = (STARTS[random.usize(..6 - extremes)], RATES[random.usize(..6 - extremes)]);
        let (bound, test) = (format!("({}{plus})", BOUNDS[random.usize(..4)]), TESTS[random.usize(..6)]);
        let test = if random.bool() { format!("x {test} {bound}") } else { format!("{bound} {test} x") };
        let shape =
            SHAPES[random.usize(..8 - extremes / 2)].replace("RATE", &format!("({rate}{plus})")).replace("TEST", &test);
        let shape = if plus.is_empty() { shape } else { shape.replace("r} until (true)", "r} until (zero == 0)") };
        format!("{{ cont x = {start}; {shape} }}")
    };
    let model = compile(&format!("cont zero; {}", (0..16).map(&mut branch).collect::<Vec<_>>().join(" || ")));
    let mut machine = Machine::new(Program::whole(&model));
    let tick = |_| machine.step(&[]).ok().map(|()| format!("{:?} {}", machine.state(), machine.raised().len()));
    (0..25).map_while(tick).collect()
}

#[test]
fn they_give_the_same_states_and_stop_in_the_same_tick() {
    let mut lengths = Vec::new();
    for seed in 0..300 {
        let quick = run(seed, "");
        assert_eq!(quick, run(seed, " + zero"), "seed {seed}");
        lengths.push(quick.len());
    }
    assert!((100..290).contains(&lengths.iter().filter(|&&ticks| ticks == 25).count()), "{lengths:?}");
}

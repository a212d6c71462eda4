//! The arithmetic that generated code carries, at the edges of 64 bits, against the machine's.

use std::fs::File;
use std::process::Command;

use tickrig_hysysj::{ArithmeticError, Ratio};

use crate::generated::STRICT_C;
use crate::harness::{Files, build, root, tickrig};

// Also puts this template under rustfmt and clippy.
#[allow(dead_code)]
#[path = "../../daemon/hysysj/templates/rust/exact.rs"]
mod exact;

fn operands() -> Vec<(Ratio, Ratio)> {
    let mut rng = fastrand::Rng::with_seed(7);
    let mut number = move || match rng.u8(..6) {
        0 => rng.i64(-12..12),
        1 => 1,
        2 => [i64::MAX - rng.i64(0..3), i64::MIN + rng.i64(0..3)][rng.usize(..2)],
        3 => 2_i64.pow(rng.u32(..40)) * 3_i64.pow(rng.u32(..12)) * rng.i64(-7..7),
        _ => rng.i64(..) >> rng.u8(..63),
    };
    let ratios: Vec<Ratio> =
        std::iter::repeat_with(|| Ratio::new(number().into(), number().into())).flatten().take(100_000).collect();
    ratios.chunks(2).map(|pair| (pair[0], pair[1])).collect()
}

/// Sum, difference, product, quotient and absolute value; the same on the numerators; order, floor and round.
fn by_the_machine(a: Ratio, b: Ratio) -> String {
    let show = |result: Result<Ratio, _>| match result {
        Ok(ratio) => format!("{}/{}", ratio.numerator(), ratio.denominator()),
        Err(ArithmeticError::DivisionByZero) => "alarm8".into(),
        Err(_) => "alarm4".into(),
    };
    let (m, n) = (Ratio::whole(a.numerator()), Ratio::whole(b.numerator()));
    let abs = |a: Ratio| if a < Ratio::ZERO { a.checked_neg() } else { Ok(a) };
    let results = [
        a.checked_add(b),
        a.checked_sub(b),
        a.checked_mul(b),
        a.checked_div(b),
        abs(a),
        m.checked_add(n),
        m.checked_sub(n),
        m.checked_mul(n),
        abs(m),
    ];
    format!("{} {} {} {}", results.map(show).join(" "), a.cmp(&b) as i8, a.floor(), a.round())
}

#[test]
fn the_c_agrees() {
    let (files, operands) = (Files::new(), operands());
    let out = files.path("c");
    tickrig(&format!("gen examples/tank/rig.toml --lang c --out {out}")).expect(0, "");
    build(
        Command::new("cc")
            .current_dir(&out)
            .args(STRICT_C)
            .arg("-I.")
            .arg(root().join("tests/e2e/arithmetic.c"))
            .args(["-o", "arithmetic"]),
    );
    let lines = operands
        .iter()
        .map(|(a, b)| format!("{} {} {} {}\n", a.numerator(), a.denominator(), b.numerator(), b.denominator()));
    let input = File::open(files.write("operands", &lines.collect::<String>())).unwrap();
    let results = build(Command::new(format!("{out}/arithmetic")).stdin(input));
    assert_eq!(results.lines().count(), operands.len());
    for (line, (a, b)) in results.lines().zip(operands) {
        assert_eq!(line, by_the_machine(a, b), "{a} and {b}");
    }
}

#[test]
fn the_rust_agrees() {
    use exact::{Alarms, Fraction, fraction};
    let show = |compute: &dyn Fn(&Alarms) -> Fraction| {
        let alarms = Alarms::default();
        let Fraction { num, den } = compute(&alarms);
        alarms.raised().next().map_or(format!("{num}/{den}"), |(alarm, _)| format!("alarm{}", alarm as u8))
    };
    for (left, right) in operands() {
        let [a, b] = [left, right].map(|ratio| fraction(ratio.numerator(), ratio.denominator()));
        let fractions = [
            Alarms::fraction_add,
            Alarms::fraction_subtract,
            Alarms::fraction_multiply,
            Alarms::fraction_divide,
            |alarms: &Alarms, a, _, line| alarms.fraction_abs(a, line),
        ];
        let ints = [Alarms::int_add, Alarms::int_subtract, Alarms::int_multiply, |alarms: &Alarms, a, _, line| {
            alarms.int_abs(a, line)
        }];
        let fractions = fractions.map(|operation| show(&|alarms| operation(alarms, a, b, 1))).join(" ");
        let ints = ints.map(|operation| show(&|alarms| fraction(operation(alarms, a.num, b.num, 1), 1))).join(" ");
        let line = format!(
            "{fractions} {ints} {} {} {}",
            exact::fraction_compare(a, b),
            exact::fraction_floor(a),
            exact::fraction_round(a)
        );
        assert_eq!(line, by_the_machine(left, right), "{left} and {right}");
    }
}

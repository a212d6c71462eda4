//! Rules that the random programs do not reach, each with its expected trace.

use tickrig_hysysj::{Machine, Parameters, Program, Ratio, Value};

/// Each tick as its present signals and its values. A fault is the last row.
fn trace_with(text: &str, parameters: &Parameters, ticks: u64) -> Vec<String> {
    let model = crate::compile_with(text, parameters).unwrap_or_else(|errors| panic!("{errors:#?}"));
    let mut machine = Machine::new(Program::whole(&model));
    let mut rows = Vec::new();
    for tick in 1..=ticks {
        if let Err(fault) = machine.step(&[]) {
            let diagnostic = fault.explain(&model, tick);
            rows.push(format!("{}: {}; {}", model.source().place(fault.span), diagnostic.message, diagnostic.help));
            break;
        }
        let mut cells = Vec::new();
        for &id in model.traced() {
            let name = model.var(id).display_name();
            cells.extend(machine.state().is_present(id).then(|| name.to_owned()));
            cells.extend(machine.state().value(&model, id).map(|value| format!("{name}={value}")));
        }
        cells.extend(machine.raised().iter().map(|&site| format!("[{}]", model.explain_raised(site, tick).message)));
        rows.push(cells.join(" "));
        if machine.has_ended() {
            break;
        }
    }
    rows
}

fn trace(text: &str) -> Vec<String> {
    trace_with(text, &Parameters::default(), 100)
}

fn value_of(declaration: &str, expression: &str) -> String {
    trace(&format!("{declaration} signal V; ?V = {expression}")).remove(0).replace("V=", "")
}

#[test]
fn operators_bind_as_in_c() {
    assert_eq!(value_of("ratio", "1 + 2 * 3 - 8 / 4 / 2 - 1"), "5");
    assert_eq!(value_of("ratio", "-2 * -(1 + 0.5) -1"), "2");
    assert_eq!(value_of("boolean", "(true || false && false)"), "true");
    assert_eq!(value_of("boolean", "1 < 2 == 3 < 4 && !false"), "true");
}

#[test]
fn functions_give_their_usual_values() {
    assert_eq!(value_of("int", "round(5/2) * 100 + round(-5/2) * 10 + floor(-1/2)"), "269");
    assert_eq!(value_of("ratio", "abs(-1/3) + min(1, 1/2) + max(-2, -3)"), "-7/6");
    assert_eq!(value_of("real", "sqrt(9) + exp(0) + ln(1) + sin(0) + 2 * cos(0)"), "6.0");
    assert_eq!(value_of("int", "round(1000 * (ln(10) + exp(2) + 10 * sin(1) + 100 * cos(2)))"), "-23508");
}

#[test]
fn a_bare_parallel_bar_ends_the_right_hand_side() {
    assert_eq!(trace("boolean signal P; signal Q; ?P = false || emit Q"), ["P=false Q"]);
}

#[test]
fn parallel_binds_tighter_than_sequence() {
    assert_eq!(trace("signal L, R; emit L; pause || emit R; pause"), ["L R", "", ""]);
}

#[test]
fn every_form_of_if_parses() {
    let text = "signal N, A, B, C, D;
        if (N) else emit A;
        if (N) { emit N }; else emit B;
        if (!N) if (N) emit N else emit C;
        if (N); if (N) nothing; else { emit D } /* no semicolon */ nothing";
    assert_eq!(trace(text), ["A B C D"]);
}

#[test]
fn text_pasted_from_a_pdf_parses() {
    assert_eq!(trace("cont δ; do {δ′ = −1} until (δ ≥ −2); assert(δ ≠ 0, “moved”)"), ["δ=-1", "δ=-2", "δ=-2"]);
}

#[test]
fn a_branch_sees_the_names_of_later_branches_from_the_first_tick() {
    let early = "{ emit GO; ?SEEN = ?LEVEL + gain; pause }";
    let late = "{ const gain = 10; int signal LEVEL = gain / 2, SEEN; pause; signal GO }";
    assert_eq!(trace(&format!("{early} || {late}"))[0], "LEVEL=5 SEEN=15 GO");
    assert_eq!(trace(&format!("{late} || {early}"))[0], "LEVEL=5 SEEN=15 GO");
}

#[test]
fn clashing_names_are_traced_under_their_halves() {
    let text = "cont n = 1; a: { cont n = 2 } || { cont n = 3 } || { cont n = 4 } || { cont n = 5; do {n' = 0} until (false) }";
    assert!(trace(text)[1].starts_with("n=1 a.n=2 controller.n=3 controller.n#2=4 plant.n=5"));
}

#[test]
fn an_initial_value_is_read_when_control_passes_it() {
    assert_eq!(trace("cont a = 2, b = a + 1; a = 7; pause; cont c = a; b = c"), ["a=7 b=3 c=0", "a=7 b=7 c=7"]);
}

#[test]
fn an_error_signal_fails_the_run_even_when_it_is_local() {
    assert_eq!(trace("pause; { signal ERROR; emit ERROR }; pause")[1], "[ERROR was emitted in tick 2]");
    assert_eq!(trace("assert(false, \"say \\\"when\\\"\")"), ["[an assert failed in tick 1: say \"when\"]"]);
}

#[test]
fn constants_can_be_set_and_others_follow() {
    let overrides = vec![("a".into(), Value::Int(1)), ("a".into(), Value::parse("2.5").unwrap())];
    let parameters = Parameters { wcrt: Ratio::whole(4), overrides };
    assert_eq!(trace_with("const a = 1, b = a * WCRT; cont x = b; nothing", &parameters, 1), ["x=10"]);
}

#[test]
fn arithmetic_errors_give_the_place_the_tick_and_the_remedy() {
    let last = |text| trace(text).pop().unwrap();
    assert!(
        last("cont t = 1;\nloop { t = t / 3; pause }").starts_with(
            "test.hsj:2:12: overflow: the exact result needs a denominator of more than 64 bits in tick 40"
        )
    );
    assert!(last("cont t = 80; do {t' = (20 - t) / 7} until (true)").ends_with("declare the variable `real`"));
    assert!(last("int signal N = 2; loop { ?N = ?N * ?N; pause }").contains("the result is too large in tick 6"));
    assert!(last("real cont r; pause; r = 1 / r").contains("division by zero in tick 2"));
    assert!(last("real cont r; r = ln(r)").contains("not a number in tick 1"));
    assert!(last("real cont r = 1000; r = exp(r)").contains("too large in tick 1"));
    assert!(last("real cont r = 1e19; int signal N; ?N = floor(r)").contains("too large in tick 1"));
}

#[test]
fn an_error_that_is_never_reached_does_no_harm() {
    assert_eq!(trace("const n = 0; cont x; if (n != 0 && 1 / n > 0) x = 1 / n"), ["x=0"]);
}

#[test]
fn equal_situations_are_equal_states() {
    let model = crate::compile("signal S; loop { abort (S) { { pause; halt } || { emit S; halt } }; pause }");
    let mut machine = Machine::new(Program::whole(&model));
    let states: Vec<_> = (0..4).map(|_| machine.step(&[]).map(|()| machine.state().clone()).unwrap()).collect();
    assert_eq!((&states[0], &states[1]), (&states[2], &states[3]));
    let places: Vec<_> = machine.resting_places().map(|span| model.source().place(span)).collect();
    assert_eq!(places, ["test.hsj:1:69"]);
}

//! `tickrig promela`: Spin must agree with `verify` and with `sim`.

use std::fmt::Write;
use std::process::Command;

use serde_json::Value;
use tickrig_test_support::{random_fixed_point_program, random_inputs};

use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, build, tickrig, ticks_with};
use crate::pan::{Report, build_pan};

const TANK: &str = "examples/tank/tank.hsj";
const PROGRAMS: u64 = 33;
const TRACES: u64 = 16;

fn search(promela: &str) -> Report {
    let folder = Files::new();
    let pan = build_pan(&folder, promela, "-O0");
    Report::new(build(Command::new(pan).current_dir(folder.path("")).args(["-m200000", "-w18", "-n"])))
}

fn spin(arguments: &str) -> Report {
    search(&tickrig(&format!("promela {arguments}")).expect(0, "proctype").stdout)
}

/// `None` if the export is refused, or one of its numbers outgrows 32 bits.
fn spin_if_exact(arguments: &str) -> Option<Report> {
    let export = tickrig(&format!("promela {arguments}"));
    if export.status != 0 {
        export.expect(2, "Promela");
        return None;
    }
    Some(search(&export.stdout)).filter(|report| report.violated() != Some("fits_32_bits"))
}

fn verify(arguments: &str) -> Value {
    let done = tickrig(&format!("verify {arguments} --format json"));
    serde_json::from_str(&done.stdout).unwrap_or_else(|_| panic!("{arguments}: {}", done.stderr))
}

/// Whether the search was whole and found no violation, but some run was stopped by an error.
fn only_stops_early(result: &Value) -> bool {
    result["reason"].as_str().unwrap().starts_with("nothing is violated, but a run stops early")
}

/// Requires both to find nothing, or both a violation, which Spin names as `broken` starts.
#[track_caller]
fn expect_both(arguments: &str, broken: Option<&str>) {
    let (report, ours) = (spin(arguments), verify(arguments));
    assert_eq!(ours["verdict"], if broken.is_some() { "violated" } else { "holds" }, "{arguments}");
    match (report.violated(), broken) {
        (Some(found), Some(wanted)) => assert!(found.starts_with(wanted), "{arguments}: {found}"),
        (found, wanted) => assert_eq!(found, wanted, "{arguments}"),
    }
}

#[test]
#[ignore = "needs Spin"]
fn spin_agrees_on_the_examples() {
    for (flags, broken) in [
        ("--set alpha=1 --wcrt 1", None),
        ("--set alpha=2 --wcrt 2", Some("no_ERROR_on_line_38")),
        ("--set alpha=2 --wcrt 2 --never MISSED", None),
        ("--set alpha=1 --wcrt 1/2", None),
        ("--set alpha=3 --wcrt 2", Some("no_ERROR_on_line_34")),
        ("--set alpha=1 --wcrt 2", Some("first_step_keeps_invariant_on_line_")),
        ("--set alpha=3 --wcrt 2 --never MISSED", Some("never_MISSED")),
        ("--set alpha=3 --wcrt 2 --never TAG", None),
        ("--within TAG:DONE:9", None),
        ("--within TAG:DONE:8", Some("deadline_0_is_met")),
    ] {
        expect_both(&format!("{CAROUSEL_RIG} {flags}"), broken);
    }
    expect_both(&format!("{TANK} --wcrt 1/2 --range DEMAND=2,2.5"), None);
    expect_both(&format!("{TANK} --wcrt 2 --range DEMAND=7"), Some("no_ERROR_on_line_"));
}

#[test]
#[ignore = "needs Spin"]
fn spin_stores_one_state_a_tick() {
    let files = Files::new();
    let model = files.write("m.hsj", "cont x; loop { if (x == 99) x = 0 else x = x + 1; pause }");
    let report = spin(&format!("{model} --wcrt 1"));
    assert_eq!((report.violated(), report.states(), report.transitions()), (None, 101.0, 102.0));
}

#[test]
#[ignore = "needs Spin"]
fn errors_that_stop_a_run_are_properties_or_end_the_path() {
    let files = Files::new();
    let clash = "int signal N; signal S; pause; {?N = 1} || {?N = 2} || {emit S}; pause; emit S";
    let divide = "int signal N; signal S; assert(?N == 0 || 1 / ?N > 0); pause;\nassert(1 / ?N > 0); emit S";
    for (text, broken) in [(clash, "no_conflict_on_line_1"), (divide, "no_division_by_zero_on_line_2")] {
        let model = files.write("m.hsj", text);
        expect_both(&format!("{model} --wcrt 1"), Some(broken));
        let never = format!("{model} --wcrt 1 --never S");
        assert!(spin(&never).violated().is_none() && only_stops_early(&verify(&never)), "{text}");
    }
}

#[test]
#[ignore = "needs Spin"]
fn the_end_of_a_program_breaks_an_open_deadline() {
    let files = Files::new();
    let model = files.write("m.hsj", "signal A, B; emit A; pause; emit B; pause; emit A");
    expect_both(&format!("{model} --wcrt 1 --within A:B:5"), Some("deadline_0_is_met"));
    expect_both(&format!("{model} --wcrt 1 --within B:A:1"), None);
}

#[test]
#[ignore = "needs Spin"]
fn arithmetic_never_wraps_unnoticed() {
    let files = Files::new();
    for (value, broken) in [
        ("?N + 2147437306 + -?N", None),
        ("?N + 2147437307", Some("fits_32_bits")),
        ("-?N - 2147437307", Some("fits_32_bits")),
        ("?N * -?N", Some("fits_32_bits")),
    ] {
        let model = files.write("m.hsj", &format!("int signal N = 46341; ?N = {value}"));
        assert_eq!(spin(&format!("{model} --wcrt 1")).violated(), broken, "{value}");
    }
}

#[test]
#[ignore = "needs Spin"]
fn quotients_are_compared_and_rounded_exactly() {
    let files = Files::new();
    let text = "input int signal A, B; loop { if (?B != 0) {
        assert(floor(?A / ?B) <= ?A / ?B && ?A / ?B < floor(?A / ?B) + 1);
        assert(abs(round(?A / ?B)) == floor(abs(?A / ?B) + 0.5) && round(?A / ?B) * ?A * ?B >= 0);
        assert(?A / ?B * ?B == ?A && ?A / -3 * 3 == -?A)
    }; pause }";
    expect_both(&format!("{} --wcrt 1 --range A=-7..7 --range B=-4..4", files.write("m.hsj", text)), None);
}

#[test]
#[ignore = "needs Spin"]
fn a_tick_may_be_longer_than_one_d_step() {
    let files = Files::new();
    let body = "if (GO) ?N = 1 else ?N = 2;\n".repeat(150);
    let text = format!(
        "input signal GO; int signal N op+; signal ODD;
        loop {{ {body} if (?N != 0 && ?N != 150 && ?N != 300) emit ODD; assert(?N != 150); pause }}"
    );
    let arguments = format!("{} --wcrt 1", files.write("m.hsj", &text));
    tickrig(&format!("promela {arguments}")).expect(0, "too long for one d_step");
    expect_both(&arguments, Some("assert_on_line_"));
    expect_both(&format!("{arguments} --never ODD"), None);

    let model = files.write("m.hsj", &format!("loop {{ {} }}", "pause; ".repeat(500)));
    let report = spin(&format!("{model} --wcrt 1"));
    assert_eq!((report.violated(), report.states()), (None, 501.0));
}

#[test]
#[ignore = "needs Spin"]
fn the_models_text_stays_text() {
    let files = Files::new();
    let text = "signal od, MOST, é, u00e9, α, alpha; int signal linux;
        emit od; emit é; emit α; pause; assert(od && é && α && !MOST && !u00e9 && !alpha, \"*/ @TICK@ /* ??/\")";
    expect_both(&format!("{} --wcrt 1", files.write("@STATE@*.hsj", text)), None);
}

#[test]
fn what_promela_cannot_express_is_refused() {
    tickrig("promela examples/thermostat/thermostat.hsj --wcrt 1").expect(2, "no `real`").expect(2, "hsj:13:13");
    tickrig(&format!("promela {CAROUSEL} --wcrt 1")).expect(2, "--range NEXT=");
    let files = Files::new();
    let too_long = format!("cont x op+;\ndo {{{}}} until (true)", ["x' = x"; 300].join(" || "));
    for (text, words) in [
        ("cont x;\nassert(sqrt(x) >= 0)", "no `real`"),
        ("cont x = 1;\nloop { x = x / 2; pause }", "`x` has no fixed denominator for Promela: it grows"),
        ("cont x = 1;\nx = 1 / x", "divides by something that is not constant"),
        ("ratio signal P op*;\n?P = 0.5", "`op*` would multiply"),
        ("int signal N;\n?N = 2147483648", "the constant 2147483648"),
        ("signal S;\ncont x = 2000000000; x = 0.5", "the constant 4000000000"),
        (&too_long, "too large for one of Spin's steps"),
    ] {
        let done = tickrig(&format!("promela {} --wcrt 1", files.write("m.hsj", text)));
        done.expect(2, words).expect(2, "m.hsj:2:").expect(2, "`tickrig verify`");
        assert_eq!(done.stdout, "");
    }
}

/// A random program's declarations, its halves, and its `--wcrt`.
fn program_parts(seed: u64) -> (String, String, String) {
    let program = random_fixed_point_program(seed);
    let text = program.to_string();
    let (declarations, halves) = text.split_at(text.find("controller:").unwrap());
    (declarations.into(), halves.into(), format!("--wcrt {}/{}", program.wcrt.0, program.wcrt.1))
}

/// Whether the program of `seed` is violated, if both checkers can say.
fn compare_verdicts(seed: u64) -> Option<bool> {
    let (files, (declarations, halves, wcrt)) = (Files::new(), program_parts(seed));
    // The abort makes every program finite.
    let timer = "pause; ".repeat(5);
    let text = format!("{declarations}signal STOP, QUIET;\n{{abort (STOP) {{{halves}}}}} || {{{timer}emit STOP}}");
    let model = format!("{} {wcrt}", files.write("m.hsj", &text));
    let names = declarations.split("signal ").skip(1).map(|rest| rest.split([' ', ';']).next().unwrap());
    let signals: Vec<&str> = names.filter(|name| name.starts_with('v')).collect();
    let (cause, effect) = (signals[0], signals[1]);
    let properties = [String::new(), format!("--never {cause}"), format!("--never QUIET --within {cause}:{effect}:2")];
    let arguments = format!("{model} --range K=-1,2 {}", properties[seed as usize % 3]);

    let ours = verify(&format!("{arguments} --max-memory 4MB --counterexample {}", files.path("found")));
    if let Some(tick) = ours["tick"].as_u64() {
        let sim = |ticks| {
            tickrig(&format!("sim {model} --inputs {} --ticks {ticks} --format jsonl", files.path("found.csv")))
        };
        let done = sim(tick);
        let has_replayed = match seed % 3 {
            0 => (1..=tick).find(|tick| done.stderr.contains(&format!("in tick {tick}"))) == Some(tick),
            1 => ticks_with(&done.stdout, cause) == [tick],
            _ => {
                let last_met = ticks_with(&done.stdout, effect).pop();
                let open = ticks_with(&done.stdout, cause).into_iter().find(|&caused| Some(caused) > last_met);
                let has_ended = || sim(tick + 1).stdout == done.stdout;
                open.is_some_and(|caused| caused + 2 == tick || caused + 2 > tick && has_ended())
            }
        };
        assert!(has_replayed, "seed {seed}: {ours}\n{}{}", done.stdout, done.stderr);
    }
    if ours["verdict"] == "unknown" && !only_stops_early(&ours) {
        return None;
    }
    let report = spin_if_exact(&arguments)?;
    let is_violated = ours["verdict"] == "violated";
    assert_eq!(report.violated().is_some(), is_violated, "seed {seed}: {:?}, {ours}\n{text}", report.violated());
    Some(is_violated)
}

#[test]
#[ignore = "needs Spin"]
fn spin_agrees_on_random_programs() {
    let verdicts: Vec<bool> = (0..PROGRAMS).filter_map(compare_verdicts).collect();
    let violated = verdicts.iter().filter(|&&is_violated| is_violated).count();
    println!("{} compared, {violated} violated", verdicts.len());
    assert!(verdicts.len() >= PROGRAMS as usize / 2 && violated >= 5 && verdicts.len() - violated >= 5, "{verdicts:?}");
}

/// A condition that holds in the tick after just this row of a trace.
fn shows(row: &Value, declarations: &str) -> String {
    let is_signal = |name: &str| [' ', ';'].iter().any(|next| declarations.contains(&format!("signal {name}{next}")));
    let mut tests = Vec::new();
    for name in (0..12).map(|index| format!("v{index}")) {
        if is_signal(&name) {
            tests.push(format!("{name} == {}", row["present"].as_array().unwrap().contains(&name.as_str().into())));
        }
        if let Some(value) = row["values"].get(&name) {
            let value = value.as_str().map_or(value.to_string(), str::to_owned);
            tests.push(format!("{}{name} == {value}", if is_signal(&name) { "?" } else { "" }));
        }
    }
    tests.join(" && ")
}

/// A verdict says little of values, so here a branch compares them all with `sim`'s, in every tick.
/// Gives the number of ticks compared.
fn compare_traces(seed: u64) -> Option<usize> {
    const TICKS: usize = 16;
    let (files, (declarations, halves, wcrt)) = (Files::new(), program_parts(seed));
    let mut text = format!("{}signal SAME; ratio signal NIL;\n{halves} || {{", declarations.replace("input ", ""));
    for inputs in random_inputs(seed, TICKS) {
        for (name, value) in inputs {
            let _ = write!(text, "emit {name}{}; ", value.map_or(String::new(), |value| format!("({value})")));
        }
        text += "pause;\n";
    }
    text += "halt}";
    let trace = tickrig(&format!("sim {} {wcrt} --ticks {TICKS} --format jsonl", files.write("m.hsj", &text))).stdout;

    // The last row would be read in a tick that may stop the run. A division by zero ends the search.
    let rows: Vec<Value> = trace.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let (_, rows) = rows.split_last()?;
    let test = |row| format!("pause; if (!({})) ?NIL = 1 / 0;\n", shows(row, &declarations));
    let _ = write!(text, " || {{{} emit SAME; pause; ?NIL = 1 / 0}}", rows.iter().map(test).collect::<String>());
    let report = spin_if_exact(&format!("{} {wcrt} --never SAME", files.write("m.hsj", &text)))?;
    assert_eq!(report.violated(), Some("never_SAME"), "seed {seed}\n{text}");
    Some(rows.len())
}

#[test]
#[ignore = "needs Spin"]
fn spin_computes_the_traces_of_random_programs() {
    let ticks: usize = (1000..1000 + TRACES).filter_map(compare_traces).sum();
    println!("{ticks} ticks compared");
    assert!(ticks >= 5 * TRACES as usize, "only {ticks} ticks were compared");
}

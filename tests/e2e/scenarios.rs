//! What a scenario file can say, and what each mistake in one is told.

use serde_json::{Value, json};

use crate::harness::{Done, Files, tickrig};

/// The controller copies `N` to `ECHO`, two ticks after it was given.
const MODEL: &str = "const gain = 1;
input signal GO; input int signal N; input ratio signal Q; input real signal R; input boolean signal B;
int signal ECHO; cont t;
controller: { signal OWN; loop { if (N) { emit ECHO(?N); emit OWN } pause } } || plant: do {t' = gain} until (true)";

pub struct Bench(pub Files);

impl Bench {
    pub fn new(rig_keys: &str, board_keys: &str) -> Self {
        let files = Files::new();
        files.write("model.hsj", MODEL);
        let top = "model = \"model.hsj\"\nwcrt = \"10ms\"\ntime_unit = \"10ms\"\npace = \"fast\"\nticks = 10";
        files.write("rig.toml", &format!("{top}\n{rig_keys}\n[board.controller]\nlink = \"virtual\"\n{board_keys}"));
        Self(files)
    }

    pub fn test(&self, scenario: &str) -> Done {
        let path = self.0.write("s.toml", &format!("rig = \"rig.toml\"\n{scenario}"));
        tickrig(&format!("test {path} --record {}", self.0.path("out")))
    }

    /// Each tick in which `signal` was present in a case's recording, with its value.
    pub fn events(&self, case: &str, signal: &str) -> Value {
        let trace = tickrig(&format!("export {}/{case}.mcap --format jsonl", self.0.path("out"))).stdout;
        let rows = trace.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let rows = rows.filter(|row| row["present"].as_array().unwrap().contains(&signal.into()));
        rows.map(|row| json!([row["tick"], row["values"][signal]])).collect()
    }
}

fn test(scenario: &str) -> Done {
    Bench::new("", "").test(scenario)
}

#[test]
fn each_form_of_stimulus_gives_its_values_in_its_ticks() {
    let bench = Bench::new("", "");
    bench.0.write("in.csv", "tick,N\n10,99\n");
    let scenario = r#"inputs = "in.csv"
        set = { gain = 3 }
        stimulus = [
            { signal = "GO", at = "25 ms" }, { signal = "GO", from = 6, every = "20ms" },
            { signal = "N", steps = [5, "2 * gain", -1], from = 2, every = 3 },
            { signal = "Q", ramp = [0, 1], from = 2, to = 5 },
            { signal = "R", ramp = [1, 0], from = 6, to = 11, every = 2 },
            { signal = "B", at = 1, value = true },
        ]"#;
    bench.test(scenario).expect(0, "PASS");
    assert_eq!(bench.events("s", "GO"), json!([[3, null], [6, null], [8, null], [10, null]]));
    assert_eq!(bench.events("s", "N"), json!([[2, 5], [5, 6], [8, -1], [10, 99]]));
    assert_eq!(bench.events("s", "Q"), json!([[2, 0], [3, "1/3"], [4, "2/3"], [5, 1]]));
    assert_eq!(bench.events("s", "R"), json!([[6, 1.0], [8, 0.5], [10, 0.0]]));
    assert_eq!(bench.events("s", "B"), json!([[1, true]]));
}

#[test]
fn a_matrix_expands_into_cases_and_a_seed_decides_the_trace() {
    let bench = Bench::new("", "");
    let scenario = "ticks = 200\nseed = [1, 2]\nmatrix = { gain = [1, 0.5] }
        stimulus = [{ signal = \"N\", random = [-2, 2], probability = 0.5 }]
        expect = [{ always = \"t == 200 * gain\", at = 200 }]";
    bench.test(scenario).expect(0, "s[gain=0.5,seed=2]").expect(0, "PASS: 4 passed");
    let [first, same, other] =
        ["1,seed=1", "0.5,seed=1", "1,seed=2"].map(|it| bench.events(&format!("s_gain={}", it.replace(',', "_")), "N"));
    assert!(first == same && first != other);
    let mut values: Vec<i64> = first.as_array().unwrap().iter().map(|event| event[1].as_i64().unwrap()).collect();
    assert!((70..130).contains(&values.len()), "{first}");
    values.sort();
    values.dedup();
    assert_eq!(values, [-2, -1, 0, 1, 2]);
}

#[test]
fn each_expectation_holds_fails_in_its_tick_or_is_undecided() {
    for (expectation, status, words) in [
        ("always = 't <= 10'", 0, "PASS"),
        ("always = 't <= 6 && !GO'", 1, "`always t <= 6 && !GO` failed in tick 7: t is 7, GO is absent"),
        ("always = 't <= 6', to = 6", 0, "PASS"),
        ("never = 'ECHO'", 1, "failed in tick 4: ECHO is present with 7"),
        ("never = 'OWN', from = 5, to = 9", 0, "PASS"),
        ("eventually = '?ECHO == 7'", 0, "PASS"),
        (
            "eventually = '?ECHO == 7', to = '30ms'",
            1,
            "`eventually ?ECHO == 7 in ticks 1 to 3` failed in tick 3: it never came",
        ),
        ("eventually = 'GO'", 1, "failed in tick 10"),
        ("after = 'N', then = 'ECHO', within = 1", 0, "PASS"),
        ("after = 'N', then = 'ECHO', within = '9ms'", 1, "failed in tick 3: the cause came in tick 3"),
        ("after = 'N', then = 't == 6', within = 2", 1, "failed in tick 5"),
        ("after = 'GO', then = 'ECHO', within = 1", 3, "was not decided: its cause never came"),
        ("after = 'N', then = 'GO', within = 8", 3, "the run ended too soon for the cause in tick 3"),
        ("after = 'N', then = 'GO', within = 7", 1, "failed in tick 10"),
        ("always = '1 / (t - 4) < 9'", 2, "gave division by zero in tick 4"),
        ("reaction = '3ms'", 0, "PASS"),
        ("reaction = '2999us'", 1, "`every reaction within 2.999 ms` failed in tick 4: it took 3 ms"),
        ("reaction = '1ms', when = '!N'", 0, "PASS"),
        ("reaction = '1ms', when = 'N'", 1, "failed in tick 4"),
        ("reaction = '1ms', when = 'GO'", 3, "there was no such reaction"),
        ("reaction = '1ms', percentile = 90", 0, "PASS"),
        ("reaction = '1ms', percentile = 91", 1, "and 1 of 10 were too long"),
    ] {
        let scenario = format!("stimulus = [{{ signal = 'N', at = 3, value = 7 }}]\nexpect = [{{ {expectation} }}]");
        Bench::new("", "delay = '3ms'\ndelay_on = 'N'").test(&scenario).expect(status, words);
    }
}

#[test]
fn an_expected_failure_passes_only_if_it_is_the_one_that_was_described() {
    let fails = "expect = [{ never = 't == 4' }]";
    for (scenario, delay, status, words) in [
        (format!("fails = true\n{fails}"), 0, 0, "failed as expected in tick 4"),
        (format!("fails = {{ tick = 4, with = 'never t' }}\n{fails}"), 0, 0, "PASS"),
        (format!("fails = {{ tick = 5 }}\n{fails}"), 0, 1, "did not fail as expected"),
        (format!("fails = {{ with = 'ERROR' }}\n{fails}"), 0, 1, "did not fail as expected"),
        (
            "fails = { tick = 4 }\nexpect = [{ never = 't == 4' }, { eventually = 'GO' }]".into(),
            0,
            1,
            "as expected: `eventually GO`",
        ),
        (
            "fails = true\nexpect = [{ never = 't == 4' }, { after = 'GO', then = 'N', within = 1 }]".into(),
            0,
            3,
            "in doubt",
        ),
        ("fails = { with = 'GO' }\nexpect = [{ eventually = 'GO' }]".into(), 0, 1, "`fails.with` does not fit"),
        ("fails = { by = 'controller', with = 'took 1' }".into(), 11, 1, "`fails.with` does not fit"),
        ("fails = { by = 'controller', with = 'took 11 ms' }".into(), 11, 0, "PASS"),
        ("fails = true".into(), 0, 1, "it was expected to fail, and passed"),
        (format!("fails = true\n{fails}"), 11, 1, "as expected: the controller took 11 ms"),
        ("fails = { by = 'controller', tick = 1 }".into(), 11, 0, "PASS"),
        (format!("fails = {{ by = 'controller' }}\n{fails}"), 0, 1, "did not fail as expected"),
    ] {
        Bench::new("", &format!("delay = '{delay}ms'")).test(&scenario).expect(status, words);
    }
}

#[test]
fn an_expected_failure_hides_no_other_assert() {
    let bench = Bench::new("", "");
    let checks = " || checks: loop { assert(t != 3, \"first\"); assert(t != gain * 7, \"second\"); pause }";
    bench.0.write("model.hsj", &format!("{MODEL}{checks}"));
    bench.test("fails = { tick = 4 }").expect(1, "did not fail as expected").expect(1, "second");
    bench.test("fails = { tick = 4 }\nticks = 7").expect(0, "PASS");
    bench.test("fails = true").expect(0, "PASS");
    bench.test("fails = { with = 'model.hsj' }").expect(1, "`fails.with` does not fit");
}

#[test]
fn a_limit_on_reactions_sees_what_the_board_sees_up_to_its_last_reply() {
    let bench = Bench::new("", "delay = '3ms'\ndelay_on = 'N'");
    let limit = "stimulus = [{ signal = 'N', at = 3, value = 7 }]\nexpect = [{ reaction = '1ms', when = 'N' }]";
    bench
        .test(&format!("{limit}\nfault = [{{ kind = 'delayed', signal = 'N', by = 2 }}]"))
        .expect(1, "failed in tick 6");
    let held = "on_miss = 'continue'\nfault = [{ kind = 'delay', at = 4, by = '200ms' }]";
    bench.test(&format!("{limit}\n{held}")).expect(1, "failed in tick 4");
}

#[test]
fn a_link_that_is_down_throughout_tests_nothing() {
    test("on_miss = 'continue'\nfault = [{ kind = 'outage', at = 1, for = '200ms' }]").expect(3, "it was not tested");
}

#[test]
fn a_linked_folder_is_searched_and_a_circle_is_not() {
    let (bench, elsewhere) = (Bench::new("", ""), Files::new());
    elsewhere.write("far.toml", &format!("rig = {:?}", bench.0.path("rig.toml")));
    std::os::unix::fs::symlink(elsewhere.path(""), bench.0.path("shared")).unwrap();
    std::os::unix::fs::symlink(bench.0.path(""), elsewhere.path("back")).unwrap();
    assert_eq!(tickrig(&format!("test {} --list", bench.0.path(""))).expect(0, "").stdout, "shared/far\n");
}

#[test]
fn a_scenario_with_a_model_key_is_not_passed_over() {
    for mistake in ["model = 'model.hsj'", "[matrix]\nmodel = [1, 2]"] {
        let bench = Bench::new("", "");
        bench.0.write("good.toml", "rig = 'rig.toml'");
        bench.0.write("bad.toml", &format!("rig = 'rig.toml'\n{mistake}"));
        tickrig(&format!("test {}", bench.0.path(""))).expect(2, "`model`");
    }
}

#[test]
fn no_earlier_pass_outlives_a_command_that_is_refused() {
    let bench = Bench::new("", "");
    let [scenario, junit, report, out] = ["s.toml", "j.xml", "r.html", "out"].map(|name| bench.0.path(name));
    bench.0.write("s.toml", "rig = 'rig.toml'");
    let read = |path: &str| std::fs::read_to_string(path).unwrap();
    let command = format!("test {scenario} --junit {junit} --report {report}");
    for (mistake, words) in
        [(format!("--record {out} --pase"), "not understood"), (format!("--record {scenario}/x"), "cannot write")]
    {
        tickrig(&format!("{command} --record {out}")).expect(0, "PASS");
        tickrig(&format!("{command} {mistake}")).expect(2, "");
        assert!(read(&junit).contains(words) && read(&report).contains(words), "{mistake}");
        assert_eq!(read(&format!("{out}/suite.json")).contains(words), mistake.contains(&out));
    }
    let (run, summary) = (format!("run {}", bench.0.path("rig.toml")), bench.0.path("s.json"));
    tickrig(&format!("{run} --summary {summary}")).expect(0, "PASS");
    tickrig(&format!("{run} --summary {summary} --trace {}", bench.0.path("model.hsj"))).expect(2, "would destroy");
    assert!(read(&summary).contains("inconclusive"));
}

#[test]
fn each_mistake_is_shown_at_its_place_before_anything_runs() {
    for (scenario, words) in [
        ("[[expect]]\nalways = \"t < 3 && ECOH\"", "s.toml:3:20"),
        ("[[expect]]\nalways = \"ECOH\"", "did you mean `ECHO`?"),
        ("[[expect]]\nalways = \"t = 3\"", "write `==` to compare"),
        ("[[expect]]\nalways = \"t\"", "expected a boolean"),
        ("[[expect]]\nalways = \"\"", "found the end of the expression"),
        ("[[expect]]\nalways = 'GO'\nnever = 'GO'", "just one of always, never"),
        ("[[expect]]\nalway = 'GO'", "did you mean `always`?"),
        ("[[expect]]\nafter = 'GO'\nwithin = 2", "`then` is missing"),
        ("[[expect]]\nnever = 'GO'\nwithin = 2", "`within` does not go with `never`"),
        ("[[expect]]\nnever = 'GO'\nfrom = 11", "starts in tick 11, and the run ends with tick 10"),
        ("[[expect]]\nnever = 'GO'\nto = 11", "lasts to tick 11"),
        ("[expect]\nnever = 'GO'", "with two brackets"),
        ("never = 'GO'", "it belongs under a heading `[[expect]]`"),
        ("[[expect]]\nnever = 'GO'\nticks = 5", "it belongs at the top"),
        ("[set]\ngian = 2", "did you mean `gain`?"),
        ("[matrix]\ngain = []", "write a list"),
        ("[matrix]\ngain = [1, 1]", "list each value once"),
        ("[set]\ngain = 1\n[matrix]\ngain = [2]", "is under `[set]` too"),
        ("[[stimulus]]\nsignal = 'ECHO'\nvalue = 1", "is not an input from outside"),
        ("[[stimulus]]\nsignal = 'N'", "needs a value"),
        ("[[stimulus]]\nsignal = 'N'\nvalue = 0.5", "nothing rounds by itself"),
        ("[[stimulus]]\nsignal = 'N'\nvalue = '?N'", "has no value before the run"),
        ("[[stimulus]]\nsignal = 'GO'\nvalue = 1", "is a pure signal"),
        ("[[stimulus]]\nsignal = 'N'\nrandom = [3, 1]", "the low end is above"),
        ("[[stimulus]]\nsignal = 'GO'\n[[stimulus]]\nsignal = 'GO'\nat = 4", "given twice for tick 4"),
        ("[[stimulus]]\nsignal = 'N'\nsteps = [1, 2, 3]\nevery = 5", "would not reach its last value"),
        ("[[stimulus]]\nsignal = 'N'\nramp = [0, 9]\nto = 11", "would not reach its last value"),
        ("[[stimulus]]\nsignal = 'GO'\nat = 0", "from 1 up"),
        ("ticks = 99999999999\n[[stimulus]]\nsignal = 'GO'", "at most 2000000 stimuli"),
        ("[[fault]]\nkind = 'droped'\nsignal = 'N'", "did you mean `dropped`?"),
        ("[[fault]]\nkind = 'loss'\nsignal = 'N'", "a signal is `dropped`"),
        ("[[fault]]\nkind = 'stuck'\nsignal = 't'", "does not cross a link"),
        ("[[fault]]\nkind = 'offset'\nsignal = 'N'\nby = 0.5", "nothing rounds by itself"),
        ("[[fault]]\nkind = 'noisy'\nsignal = 'N'", "noise needs a size"),
        ("[[fault]]\nkind = 'outage'", "`for` is missing"),
        ("[[fault]]\nkind = 'loss'\nprobability = 5", "up to 1"),
        ("[[fault]]\nkind = 'loss'\nfrom = 5\nto = 2", "after it ends"),
        ("inputs = 'none.csv'", "starts from the file's own folder"),
        ("version = 2", "update it"),
    ] {
        assert_eq!(test(scenario).expect(2, words).stdout, "", "{scenario}");
    }
    let twins = Bench::new("", "");
    twins.0.write("model.hsj", &MODEL.replace("if (N) {", "const gain = 9; if (N) {"));
    twins.test("[[expect]]\nalways = 't <= gain'").expect(2, "several constants named `gain`");
    Bench::new("shadow = false", "").test("[[expect]]\nnever = 'OWN'").expect(2, "stays on its board");
}

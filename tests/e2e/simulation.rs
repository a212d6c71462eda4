use crate::harness::{CAROUSEL, Files, tickrig, ticks_with};

fn carousel(arguments: &str) -> crate::harness::Done {
    tickrig(&format!("sim {CAROUSEL} --format jsonl {arguments}"))
}

#[test]
fn the_carousel_gives_the_three_outcomes() {
    let unobserved = carousel("--wcrt 2 --set alpha=3 --ticks 5");
    assert_eq!(ticks_with(&unobserved.expect(1, "ERROR was emitted in tick 2").stdout, "MISSED"), [2]);
    assert_eq!(unobserved.stdout.lines().count(), 5, "sim goes on after a failure");

    let too_late = carousel("--wcrt 2 --set alpha=2 --ticks 7");
    assert_eq!(ticks_with(&too_late.expect(1, "ERROR was emitted in tick 6").stdout, "MISROUTED"), [6]);

    let correct = carousel("--wcrt 1 --set alpha=1 --ticks 44");
    assert_eq!(ticks_with(&correct.expect(0, "").stdout, "DONE"), [11, 22, 33, 44]);
    assert_eq!((ticks_with(&correct.stdout, "TO_1"), ticks_with(&correct.stdout, "TO_2")), (vec![3, 25], vec![14, 36]));
}

#[test]
fn quiet_prints_only_what_fails() {
    let quiet = |arguments| tickrig(&format!("sim {CAROUSEL} --quiet --ticks 100 {arguments}"));
    assert_eq!(quiet("--wcrt 1").expect(0, "").stdout, "");
    assert_eq!(quiet("--wcrt 2 --set alpha=3").expect(1, "ERROR was emitted in tick 2").stdout, "");
}

#[test]
fn the_carousel_follows_its_orders() {
    let done = carousel("--wcrt 1 --ticks 99 --inputs examples/carousel/orders.csv");
    assert_eq!(ticks_with(&done.expect(0, "").stdout, "TO_1"), [3, 14, 25, 36, 80]);
}

#[test]
fn the_diverter_stays_within_its_travel_at_any_wcrt() {
    for wcrt in ["0.1", "1/3", "0.7", "2.5", "4", "7"] {
        let done = carousel(&format!("--wcrt {wcrt} --set alpha={wcrt} --set beta=30 --ticks 1000"));
        assert!(!done.expect(0, "").stderr.contains("assert") && ticks_with(&done.stdout, "DONE").len() > 2, "{wcrt}");
    }
}

#[test]
fn the_other_examples_regulate_and_can_be_overwhelmed() {
    let thermostat = tickrig("sim examples/thermostat/rig.toml --format jsonl");
    assert!(ticks_with(&thermostat.expect(0, "").stdout, "HEAT").len() > 10);
    tickrig("sim examples/thermostat/rig.toml --set outside=-30").expect(1, "the room left its comfort zone");
    let tank = tickrig("sim examples/tank/rig.toml --format jsonl");
    assert!(ticks_with(&tank.expect(0, "").stdout, "PUMP").len() > 5);
    tickrig("sim examples/tank/rig.toml --wcrt 5").expect(1, "ERROR");
}

#[test]
fn an_error_while_running_keeps_the_rows_before_it() {
    let files = Files::new();
    let model = files.write("m.hsj", "cont level;\npause;\n{level = 1}\n|| {level = 2}");
    let done = tickrig(&format!("sim {model} --wcrt 1 --ticks 9 --format csv"));
    assert_eq!(
        done.expect(2, "`level` is given both 1 and 2 in tick 2").expect(2, "m.hsj:3:2").expect(2, "m.hsj:4:5").stdout,
        "tick,level\n1,0\n"
    );
}

#[test]
fn a_first_step_that_breaks_the_invariant_warns_once() {
    let files = Files::new();
    let model = files.write("m.hsj", "cont x; pause; loop do {x' = 5} until (x <= 1)");
    assert_eq!(
        tickrig(&format!("sim {model} --wcrt 1 --ticks 9"))
            .expect(0, "broke its invariant in tick 2")
            .stderr
            .matches("warning")
            .count(),
        1
    );
}

#[test]
fn check_prints_the_split_and_the_table() {
    let table = "  input     level  ratio\n  output    PUMP   boolean\n  constant  WCRT   1/2\n  constant  high   80\n";
    tickrig("check examples/tank/rig.toml").expect(0, "halves: controller, plant").expect(0, table);
    let files = Files::new();
    let model = files.write("m.hsj", "signal S; a: emit S || b: emit S");
    tickrig(&format!("check {model}")).expect(0, "no board can run `a`");
}

#[test]
fn between_tabs_either_mark_could_part_thousands() {
    let files = Files::new();
    for number in ["12,000", "12.000"] {
        let inputs = files.write("in.csv", &format!("tick\tNEXT\n1\t{number}\n"));
        carousel(&format!("--wcrt 1 --ticks 2 --inputs {inputs}")).expect(2, "could be thousands or a fraction");
    }
}

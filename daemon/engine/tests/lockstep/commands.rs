//! Pausing, stepping, inputs and forces, in virtual time.

use tickrig_engine::control::{Command, Force};
use tickrig_engine::plan::MissPolicy::Wait;
use tickrig_engine::plan::Pace::Realtime;
use tickrig_engine::report::Verdict::{Fail, Pass};
use tickrig_hysysj::{Stimulus, Value};

use crate::bench::{Bench, PERIOD};
use crate::ms;

#[test]
fn a_pause_is_no_miss_keeps_the_watchdog_fed_and_no_burst_follows() {
    let mut bench = Bench::carousel(12, Realtime, Wait);
    (bench.plan.boards[0].session.watchdog, bench.board().clock_bits) = (Some(ms(30)), 16);
    bench.commands = [(ms(25), Command::Pause), (ms(5000), Command::Step(2)), (ms(9000), Command::Resume)].into();
    let outcome = bench.run();
    outcome.expect(Pass, "").expect_misses([0; 4]).expect_trace_of_sim();
    assert_eq!(outcome.periods()[..7], [PERIOD, PERIOD, ms(4980), PERIOD, ms(3990), PERIOD, PERIOD]);
}

#[test]
fn an_input_is_present_for_one_tick_and_wins_over_the_file() {
    let mut bench = Bench::carousel(25, Realtime, Wait);
    let next = |value| Stimulus { var: bench.plan.model.find("NEXT").unwrap(), value: Some(Value::Int(value).into()) };
    (bench.plan.inputs, bench.commands) =
        (tickrig_engine::inputs::Inputs::new(vec![(5, next(2))]).into(), [(ms(35), Command::Input(next(1)))].into());
    let outcome = bench.run();
    assert_eq!((outcome.ticks_with("NEXT"), outcome.ticks_with("TO_1")), (vec![5], vec![3, 14, 25]));
    assert!(outcome.expect(Pass, "").has_note("commands set or forced signals"));
}

#[test]
fn a_forced_sensor_reaches_the_board_and_its_shadow_and_the_board_is_not_blamed() {
    let mut bench = Bench::carousel(25, Realtime, Wait);
    let var = bench.plan.model.find("TAG").unwrap();
    let stuck = Force { var, present: None, value: Some(Value::Int(1).into()) };
    bench.commands = [(ms(55), Command::Force(stuck)), (ms(155), Command::Release(var))].into();
    let outcome = bench.run();
    outcome.expect(Fail, "ERROR was emitted in tick 22").expect(Fail, "under the same commands");
    let forced: Vec<u64> =
        outcome.records.iter().filter(|record| record.marks.is_forced).map(|record| record.tick).collect();
    assert_eq!(
        (forced, outcome.ticks_with("TO_1"), outcome.board().verdict),
        ((7..=16).collect(), vec![3, 14, 25], Pass)
    );
}

#[test]
fn forcing_an_output_does_not_hide_a_wrong_one() {
    let mut bench = Bench::carousel(12, Realtime, Wait);
    bench.commands = [(
        ms(5),
        Command::Force(Force { var: bench.plan.model.find("TO_2").unwrap(), present: Some(false), value: None }),
    )]
    .into();
    bench.board().behave(|count, reaction| {
        reaction.outputs[1].present |= count == 5;
        ms(1)
    });
    assert_eq!(bench.run().expect(Fail, "tick 5: TO_2 is present on the board").ticks_with("TO_2"), [0; 0]);
}

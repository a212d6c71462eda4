//! Injected faults and the blame for them, in virtual time.

use std::time::Duration;

use tickrig_engine::faults::{Distortion, Faults, Injection, LinkFault, Side, Target, TickRange};
use tickrig_engine::plan::MissPolicy::{Continue, Wait};
use tickrig_engine::plan::Pace::{Fast, Realtime};
use tickrig_engine::report::Verdict::{Fail, Inconclusive, Pass};
use tickrig_hysysj::Value;

use crate::bench::{Bench, PERIOD};
use crate::ms;

fn inject(bench: &mut Bench, seed: u64, (from, to): (u64, u64), target: Target) {
    let fault = Injection { ticks: TickRange { from, to: Some(to) }, probability: 1.0, target, text: "a fault".into() };
    bench.plan.faults = Faults { seed, list: vec![fault] }.into();
}

const ON_LINK: [LinkFault; 5] = [
    LinkFault::Loss,
    LinkFault::Corruption,
    LinkFault::Delay(ms(25)),
    LinkFault::Outage(ms(2)),
    LinkFault::Outage(ms(4000)),
];

#[test]
fn a_fault_on_the_link_is_one_link_miss_outside_the_budget_and_changes_no_trace() {
    // The seeds take in both directions and many bits.
    for (fault, seed) in ON_LINK.into_iter().flat_map(|fault| (0..24).map(move |seed| (fault, seed))) {
        let mut bench = Bench::carousel(12, Realtime, Wait);
        (bench.plan.settings.budget.total, bench.board().stamped) = (Some(0), seed % 2 == 0);
        inject(&mut bench, seed, (3, 3), Target::Link(0, fault));
        let outcome = bench.run();
        outcome.expect(Pass, "").expect_misses([0, 1, 0, 0]).expect_trace_of_sim();
        assert!(outcome.has_note("a fault was injected") && outcome.boards[0].firmware.reactions.get() == 12);
        assert_eq!(outcome.records.iter().map(|record| record.marks.faults).collect::<Vec<_>>()[1..4], [0, 1, 0]);
    }
}

#[test]
fn an_error_that_follows_from_a_held_up_link_fails_the_run_and_not_the_board() {
    for pace in [Fast, Realtime] {
        let mut bench = Bench::carousel(12, pace, Continue);
        inject(&mut bench, 1, (3, 3), Target::Link(0, LinkFault::Delay(ms(25))));
        let outcome = bench.run();
        outcome.expect(Fail, "in tick 3, so this is not put on the board").expect_misses([0, 2, 0, 0]);
        assert_eq!((outcome.ticks_with("TO_1"), outcome.board().verdict), (vec![5], Pass));
    }
}

#[test]
fn a_slow_board_is_still_caught_beside_a_fault_and_gets_only_its_own_misses() {
    for pace in [Fast, Realtime] {
        let mut bench = Bench::carousel(12, pace, Continue);
        inject(&mut bench, 1, (3, 3), Target::Link(0, LinkFault::Delay(ms(30))));
        bench.board().be_slow_in(3, ms(15));
        bench.run().expect(Fail, "the controller took 15").expect_misses([1, 3, 0, 0]);
    }
}

#[test]
fn a_watchdog_that_an_outage_trips_is_not_held_against_the_board_even_if_it_reboots() {
    for reboots in [false, true] {
        let mut bench = Bench::carousel(12, Realtime, Wait);
        (bench.plan.boards[0].session.watchdog, bench.board().reboots_in_safe_state) = (Some(ms(50)), reboots);
        inject(&mut bench, 1, (3, 3), Target::Link(0, LinkFault::Outage(ms(300))));
        assert_eq!(bench.run().expect(Inconclusive, "watchdog").summary.misses.controller, 0);
    }
}

#[test]
fn a_fault_on_a_sensor_never_stalls_the_tick_and_is_not_the_boards() {
    for distortion in [Distortion::Dropped, Distortion::Delayed(4), Distortion::Offset(Value::Int(1))] {
        let mut bench = Bench::carousel(12, Realtime, Wait);
        let tag = bench.plan.model.find("TAG").unwrap();
        inject(&mut bench, 1, (1, 12), Target::Signal(tag, Side::Sensor, distortion));
        let outcome = bench.run();
        outcome.expect(Fail, "under the same faults, so the board is not at fault").expect_misses([0; 4]);
        assert_eq!((outcome.periods(), outcome.board().verdict), (vec![PERIOD; 11], Pass));
    }
}

#[test]
fn an_offset_is_added_once_to_the_output_of_a_board_that_is_busy() {
    let model = "int signal OUT; controller: { ?OUT = 5; halt } || plant: halt";
    let mut bench = Bench::with(model, 6, |rig| rig.on_miss = Some(Continue));
    let out = bench.plan.model.find("OUT").unwrap();
    inject(&mut bench, 1, (1, 6), Target::Signal(out, Side::Actuator, Distortion::Offset(Value::Int(1))));
    bench.board().be_slow_in(2, Duration::from_millis(35));
    let outcome = bench.run();
    assert!(outcome.records.iter().all(|record| record.state.word(out) == Value::Int(6).into()));
    outcome.expect_misses([3, 0, 0, 0]);
}

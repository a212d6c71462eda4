//! Two boards on one tick, each with its own timing and verdict.

use tickrig_bridge::Alarm;
use tickrig_engine::plan::MissPolicy::Continue;
use tickrig_engine::report::Verdict::{self, Fail, Inconclusive, Pass};

use crate::bench::{Bench, Outcome};
use crate::ms;

const RELAY: &str = "int signal SOURCE, DOUBLED, SHIFTED;
    doubler: loop { emit DOUBLED(2 * ?SOURCE); pause }
    || shifter: loop { emit SHIFTED(?DOUBLED + 1); pause }
    || plant: loop { emit SOURCE(?SOURCE + 1); pause }";

fn verdicts(outcome: &Outcome) -> Vec<Verdict> {
    outcome.summary.run.as_ref().unwrap().boards.iter().map(|board| board.verdict).collect()
}

#[test]
fn boards_that_talk_to_each_other_give_the_trace_of_sim() {
    let mut bench = Bench::with(RELAY, 50, |_| {});
    bench.boards[0].behave(|_, _| ms(7));
    bench.boards[1].behave(|_, _| ms(8));
    bench.boards[1].boots_at = ms(2000);
    bench.plan.boards[0].session.watchdog = Some(ms(100));
    let outcome = bench.run();
    outcome.expect(Pass, "every board matched").expect_misses([0; 4]).expect_trace_of_sim();
    let margins: Vec<_> = outcome.summary.run.unwrap().boards.iter().map(|board| board.margin_ns.unwrap()).collect();
    assert_eq!(margins, [3_000_000, 2_000_000]);
}

#[test]
fn a_slow_board_fails_alone_whether_or_not_the_plant_waits() {
    for on_miss in [None, Some(Continue)] {
        let mut bench = Bench::with(RELAY, 50, |rig| rig.on_miss = on_miss);
        bench.boards[0].be_slow_in(9, ms(15));
        let outcome = bench.run();
        outcome.expect(Fail, "doubler: the controller took 15 ms").expect_misses([1, 0, 0, 0]);
        assert_eq!(verdicts(&outcome), [Fail, Pass]);
    }
}

#[test]
fn a_board_that_ends_the_run_leaves_the_other_unjudged() {
    let mut bench = Bench::with(RELAY, 50, |_| {});
    bench.boards[1].reboots_after = Some(9);
    assert_eq!(verdicts(bench.run().expect(Fail, "shifter: the board rebooted")), [Inconclusive, Fail]);
}

#[test]
fn with_no_shadow_an_alarm_is_put_on_the_board_that_raised_it() {
    let mut bench = Bench::with(RELAY, 50, |rig| rig.shadow = Some(false));
    bench.boards[1].behave(|_, reaction| {
        reaction.raise(Alarm::Assert, 0);
        ms(1)
    });
    assert_eq!(verdicts(bench.run().expect(Fail, "`shifter` reported a failed assert")), [Pass, Fail]);
}

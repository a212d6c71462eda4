use tickrig_engine::report::Verdict::{Fail, Inconclusive, Pass};

use crate::bench::{Bench, frame, ms, plan};

pub const CAROUSEL: &str = include_str!("../../../../examples/carousel/carousel.hsj");
pub const DBC: &str = include_str!("../../../../examples/carousel/unmodified/trdc.dbc");
const RIG: &str = include_str!("../../../../examples/carousel/unmodified/rig.toml");

pub fn keys() -> &'static str {
    &RIG[RIG.find("[board.controller.signals]").unwrap()..]
}

/// TAG goes out at the start of ticks 3, 14 and 25, and each answer takes its delay or never comes.
fn carousel(top: &str, keys: &str, delays: [Option<f64>; 3]) -> Bench {
    let mut tags = 0;
    let mut bench = Bench::new(plan(CAROUSEL, DBC, &format!("ticks = 30\n{top}"), keys).unwrap(), move |sent| {
        tags += u8::from(sent.id.number == 256);
        let delay = delays[usize::from(tags.saturating_sub(1))].filter(|_| sent.id.number == 256);
        Vec::from_iter(delay.map(|delay| (ms(delay), frame(512, &[sent.data()[0] << 6, tags << 4]))))
    });
    bench.frames = (0..100).map(|beat| (ms(50.0 * f64::from(beat)), frame(1792, &[0]))).collect();
    bench
}

fn taking(delay: f64) -> Bench {
    carousel("", keys(), [Some(1.0), Some(delay), Some(1.0)])
}

#[test]
fn it_passes_on_the_upper_bound_and_fails_on_the_lower() {
    let outcome = taking(10.0).run();
    outcome.expect(Pass, "the slowest of 3 responses took at most 10 ms");
    assert_eq!(
        (outcome.emissions("TO_1"), outcome.emissions("TO_2")),
        (vec!["3".into(), "25".into()], vec!["14".into()])
    );
    assert_eq!(outcome.summary.run.unwrap().boards[0].margin_ns, Some(0));
    taking(10.05).run().expect(Inconclusive, "in tick 14 took from 10 ms to 10.1 ms, so the host cannot tell");
    let outcome = taking(10.15).run();
    outcome.expect(Fail, "the response to TAG in tick 14 took from 10.1 ms to 10.2 ms, as seen from the bus");
    assert_eq!((outcome.summary.misses.controller, outcome.summary.misses.total()), (1, 1));
}

#[test]
fn a_late_response_reaches_the_plant_late() {
    let outcome = taking(45.0).run();
    assert_eq!(outcome.expect(Fail, "took from 44.9 ms to 45 ms").emissions("TO_2"), ["18"]);
    assert_eq!(outcome.emissions("MISROUTED").len(), 1);
    let stopped = carousel("on_miss = \"stop\"", keys(), [Some(25.0); 3]).run();
    assert_eq!(stopped.expect(Fail, "in tick 3").summary.ticks, 5);
}

#[test]
fn a_response_that_is_due_after_the_last_tick_is_still_judged() {
    carousel("", keys(), [Some(1.0), Some(1.0), Some(500.0)]).run().expect(Fail, "in tick 25 took from 499.9 ms");
}

#[test]
fn a_response_that_never_comes_is_a_miss_and_the_controllers_only_if_it_is_heard() {
    let silent = || carousel("", keys(), [Some(1.0), Some(1.0), None]);
    let outcome = silent().run();
    assert_eq!(outcome.expect(Fail, "TAG in tick 25 got no TO_1 or TO_2 in 3").summary.misses.controller, 1);
    let mut cut = silent();
    cut.frames.retain(|(at, _)| *at < ms(245.0));
    assert_eq!(cut.run().expect(Inconclusive, "has not been heard since").summary.misses.unknown, 1);
}

#[test]
fn a_stalled_host_never_fails_a_good_controller_and_never_passes_a_slow_one() {
    for start in (1200..1500).step_by(7).map(|tenths| ms(f64::from(tenths) / 10.0)) {
        for length in [0.3, 4.0, 12.0, 60.0].map(ms) {
            let [good, slow] = [9.0, 11.0].map(|delay| Bench { stall: start..start + length, ..taking(delay) }.run());
            assert_ne!(good.summary.verdict, Fail, "{start:?} {length:?}: {}", good.summary.reason);
            assert_eq!((good.emissions("TO_2"), good.emissions("ERROR").len()), (vec!["14".into()], 0));
            assert_ne!(slow.summary.verdict, Pass, "{start:?} {length:?}");
        }
    }
}

#[test]
fn what_is_lost_in_an_outage_is_not_put_on_the_controller() {
    let during = |from, to| Bench { outage: ms(from)..ms(to), ..taking(5.0) }.run();
    during(129.0, 131.0).expect(Inconclusive, "TAG in tick 14 never got onto the bus: the interface of slcan:");
    let outcome = during(131.0, 136.0);
    outcome.expect(Inconclusive, "but the interface of");
    assert!(outcome.summary.misses.controller == 0 && !outcome.emissions("ERROR").is_empty());
}

#[test]
fn a_jump_of_the_rolling_counter_shows_that_a_frame_was_lost() {
    let outcome = carousel("", keys(), [Some(1.0), None, Some(1.0)]).run();
    outcome.expect(Inconclusive, "frames were lost or held up meanwhile");
    assert!(outcome.summary.run.unwrap().notes.iter().any(|note| note.contains("jumped 1 time")));
    let uncounted = keys().replace("Diverter = { counter = \"Alive\" }", "");
    carousel("", &uncounted, [Some(1.0), None, Some(1.0)])
        .run()
        .expect(Fail, "TAG in tick 14 got no TO_1 or TO_2 in 111 ms");
}

#[test]
fn a_run_with_no_stimulus_proves_nothing() {
    let mut bench = taking(1.0);
    bench.plan.settings.ticks = Some(2);
    bench.run().expect(Inconclusive, "nothing was held against the WCRT");
}

#[test]
fn a_level_that_is_on_already_cannot_be_timed() {
    let levels = keys().replace(", present = \"frame\"", "");
    let model = CAROUSEL.replace("?ITEM = 3 - ?ITEM", "?ITEM = 2");
    let mut bench = carousel("", &levels, [Some(1.0); 3]);
    bench.frames.push((ms(0.0), frame(512, &[0, 0])));
    bench.plan = plan(&model, DBC, "ticks = 30", &levels).unwrap();
    bench.run().expect(Inconclusive, "in tick 14 cannot be timed, since TO_1 or TO_2 was on already");
    carousel("", &levels, [Some(1.0); 3]).run().expect(Pass, "3 responses");
}

#[test]
fn a_controller_with_a_heartbeat_is_waited_for_and_must_keep_it_up() {
    let mut starting = taking(1.0);
    starting.frames.retain(|(at, _)| *at > ms(500.0));
    starting.run().expect(Pass, "3 responses");
    let mut absent = taking(1.0);
    absent.frames.clear();
    assert_eq!(absent.run().expect(Inconclusive, "has sent none of its messages").summary.ticks, 0);
    let mut dying = taking(1.0);
    dying.plan = plan(&CAROUSEL.replace("beta = 10", "beta = 500"), DBC, "ticks = 200", keys()).unwrap();
    dying.frames.truncate(3);
    dying.run().expect(Inconclusive, "periodic messages had stopped by tick 111");
}

#[test]
fn one_with_no_heartbeat_is_not_blamed_before_it_has_been_heard() {
    let with = |delays| {
        let plan = plan(CAROUSEL, &DBC.replace("BO_ 1792 100", "BO_ 1792 0"), "ticks = 30", keys()).unwrap();
        Bench { plan, frames: Vec::new(), ..carousel("", keys(), delays) }.run()
    };
    with([None; 3]).expect(Inconclusive, "has sent none of its messages");
    with([None, Some(1.0), Some(1.0)]).expect(Inconclusive, "may have been starting");
    with([Some(30.0), Some(1.0), Some(1.0)]).expect(Fail, "in tick 3 took from 29.9 ms");
}

#[test]
fn frames_that_come_whatever_the_stimulus_prove_nothing() {
    let mut deaf = carousel("", keys(), [None; 3]);
    deaf.frames.extend((0..80_u8).map(|at| (ms(1.0 + 5.0 * f64::from(at)), frame(512, &[1 << 6, at << 4]))));
    deaf.plan = plan(&CAROUSEL.replace("?ITEM = 3 - ?ITEM", "?ITEM = 1"), DBC, "ticks = 30", keys()).unwrap();
    deaf.run().expect(Inconclusive, "TO_1 came in tick 1 with no stimulus");
}

#[test]
fn an_error_that_the_controller_sends_fails_the_run() {
    let model = CAROUSEL.replace("controller: {", "controller: { signal ERROR; if (DONE) emit ERROR;");
    let dbc =
        DBC.replace("BO_ 1792 H", "BO_ 9 Fault: 1 TRDC\n SG_ On : 0|1@1+ (1,0) [0|0] \"\" Vector__XXX\n\nBO_ 1792 H");
    let keys = keys().replacen('\n', "\nERROR = \"Fault.On\"\n", 1);
    let run = |byte| {
        let mut bench = Bench { plan: plan(&model, &dbc, "ticks = 30", &keys).unwrap(), ..taking(1.0) };
        bench.frames.push((ms(205.0), frame(9, &[byte])));
        bench.run()
    };
    run(0).expect(Pass, "");
    run(1).expect(Fail, "`controller` reported ERROR in tick 21");
}

use tickrig_engine::report::Verdict::{Fail, Inconclusive, Pass};

use crate::bench::{Bench, frame, ms, plan};

const DBC: &str = r#"VERSION ""
NS_ :
BS_:
BU_: Rig Unit
BO_ 1 Ask: 3 Rig
 SG_ Go : 0|1@1+ (1,0) [0|0] "" Unit
 SG_ Mode : 4|4@1+ (1,0) [0|0] "" Unit
 SG_ Spare : 8|8@1+ (1,0) [0|0] "" Unit
 SG_ Count : 16|2@1+ (1,0) [1|3] "" Unit
BO_ 2 Paged: 2 Rig
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" Unit
 SG_ Place m3 : 8|8@1- (0.5,0) [-2|2] "" Unit
 SG_ Other m4 : 8|8@1+ (1,0) [0|0] "" Unit
BO_ 9 Answer: 2 Unit
 SG_ Done : 0|1@1+ (1,0) [0|0] "" Rig
 SG_ Level : 8|8@1+ (0.1,0) [0|10] "" Rig
BA_DEF_ SG_ "GenSigStartValue" INT 0 255;
BA_ "GenSigStartValue" SG_ 1 Spare 255;
VAL_ 1 Mode 7 "Run" ;
"#;

/// GO is emitted in the ticks that `go` says, and the controller answers each rise of it in 2 ms.
fn bench(go: &str, ticks: u64, signals: &str, messages: &str) -> Bench {
    let model = format!(
        "output signal GO; output int signal N; input signal DONE; input ratio signal LEVEL; output ratio signal PLACE;
        plant: loop {{ ?N = ?N + 1; ?PLACE = (?N + 1) / 2; if ({go}) emit GO; pause }}"
    );
    let keys = format!(
        "[board.controller.responses]\nGO = \"DONE\"\n[board.controller.signals]\n{signals}\n[board.controller.messages]\n{messages}"
    );
    let mut was_on = false;
    Bench::new(plan(&model, DBC, &format!("ticks = {ticks}"), &keys).unwrap(), move |sent| {
        let is_on = if sent.id.number == 1 { sent.data()[0] & 1 == 1 } else { was_on };
        let has_risen = !std::mem::replace(&mut was_on, is_on) && is_on;
        if has_risen { vec![(ms(2.0), frame(9, &[1, 3])), (ms(3.0), frame(9, &[0, 3]))] } else { Vec::new() }
    })
}

const PLAIN: &str = "GO = \"Ask.Go\"\nDONE = \"Answer.Done\"\n\"?LEVEL\" = \"Answer.Level\"";

#[test]
fn a_message_goes_on_change_with_its_constants_start_values_and_counter() {
    let outcome =
        bench("?N == 1 || ?N == 4", 8, PLAIN, "Ask = { counter = \"Count\", set = { Mode = \"Run\" } }").run();
    let sent = ["1 001#70FF01", "3 001#71FF02", "4 001#70FF03", "6 001#71FF01", "7 001#70FF02"];
    assert_eq!(outcome.expect(Pass, "2 responses").sent(), sent);
    // The pulse was over before the boundary, and a scaled value is exact.
    assert_eq!(
        (outcome.emissions("DONE"), outcome.emissions("LEVEL")),
        (vec!["3".into(), "6".into()], vec!["3=3/10".into()])
    );
}

#[test]
fn a_periodic_message_keeps_an_event_until_it_has_been_sent() {
    let outcome = bench("?N == 1", 10, PLAIN, "Ask = { every = \"45ms\" }").run();
    assert_eq!(outcome.expect(Pass, "at most 2 ms").sent(), ["1 001#00FF00", "5 001#01FF00", "9 001#00FF00"]);
    let notes = outcome.summary.run.unwrap().notes.join("\n");
    assert!(
        notes.contains("GO had to wait for a later frame of Ask") && notes.contains("`PLACE` is not mapped"),
        "{notes}"
    );
    for go in ["?N == 0 || ?N == 2", "?N == 1 || ?N == 5"] {
        bench(go, 12, PLAIN, "Ask = { every = \"40ms\" }").run().expect(Inconclusive, "set `on_change = true` for Ask");
    }
}

#[test]
fn each_multiplexed_form_is_sent_and_a_value_out_of_range_ends_the_run() {
    let signals = format!("{PLAIN}\n\"?PLACE\" = \"Paged.Place\"\n\"?N\" = \"Paged.Other\"");
    let outcome = bench("?N == 0", 10, &signals, "").run();
    outcome.expect(
        Inconclusive,
        "?PLACE is 5/2 at the start of tick 6, outside the range of Paged.Place, which is -2.0 to 2.0",
    );
    assert_eq!((outcome.summary.exit_status, outcome.summary.ticks), (2, 5));
    assert_eq!(outcome.sent().into_iter().rev().take(2).collect::<Vec<_>>(), ["5 002#0404", "5 002#0304"]);
}

#[test]
fn level_edge_and_frame_differ_as_the_manual_says() {
    for (present, ticks) in [("level", vec!["2", "3", "4", "5"]), ("edge", vec!["2"]), ("frame", vec!["2", "4"])] {
        let signals =
            PLAIN.replace("\"Answer.Done\"", &format!("{{ signal = \"Answer.Done\", present = \"{present}\" }}"));
        let mut bench = bench("false", 8, &signals, "");
        bench.frames = [(15.0, 1), (35.0, 1), (55.0, 0)].map(|(at, on)| (ms(at), frame(9, &[on, 0]))).into();
        assert_eq!(bench.run().emissions("DONE"), ticks);
    }
}

#[test]
fn what_the_controller_may_not_send_is_reported() {
    for (data, words) in
        [(&[0, 101][..], "sent 101/10 in tick 5, outside the range of Answer.Level"), (&[0], "came with 1 byte")]
    {
        let mut bench = bench("?N == 1", 8, PLAIN, "");
        bench.frames.push((ms(45.0), frame(9, data)));
        bench.run().expect(Inconclusive, words);
    }
}

#[test]
fn an_output_that_is_stuck_on_is_no_response() {
    let mut bench = bench("?N == 1", 8, PLAIN, "");
    (bench.controller, bench.frames) =
        (Box::new(|_: &tickrig_can::Frame| Vec::new()), [25.0, 55.0].map(|at| (ms(at), frame(9, &[1, 0]))).into());
    bench.run().expect(Inconclusive, "the first frame with DONE may have been no response");
}

#[test]
fn a_value_that_stays_is_no_miss_and_one_that_changes_late_is() {
    let with = |changes: &[(f64, u8)]| {
        let mut bench = bench("?N == 1 || ?N == 6", 14, PLAIN, "");
        let mapping = std::sync::Arc::make_mut(bench.plan.boards[0].mapping.as_mut().unwrap());
        mapping.pairs[0].responses = vec![1];
        (bench.controller, bench.frames) = (
            Box::new(|_: &tickrig_can::Frame| Vec::new()),
            changes.iter().map(|&(at, level)| (ms(at), frame(9, &[0, level]))).collect(),
        );
        bench.run()
    };
    with(&[(1.0, 0), (22.0, 5), (72.0, 6)]).expect(Pass, "2 responses");
    with(&[(1.0, 0), (22.0, 0), (72.0, 6), (99.0, 6)]).expect(Inconclusive, "?LEVEL did not change after GO in tick 3");
    with(&[(1.0, 0), (42.0, 5), (72.0, 6)]).expect(Fail, "in tick 3 took from 21.9 ms");
}

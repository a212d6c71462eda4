use tickrig_bridge::Kind;
use tickrig_bridge::wire::{BoardMessage, Framer};
use tickrig_engine::plan::MissPolicy::Wait;
use tickrig_engine::plan::Pace::Fast;
use tickrig_engine::report::Verdict::{Inconclusive, Pass};

use crate::bench::{Bench, Outcome};
use crate::ms;
use crate::wire::intact;

fn hearing(instead: impl Fn(&[u8]) -> Vec<u8> + 'static) -> Outcome {
    let mut bench = Bench::carousel(20, Fast, Wait);
    bench.board().to_host.meddler = Box::new(move |frame| intact(&instead(frame)));
    bench.run()
}

fn framed(message: impl FnOnce(&mut Framer<'_>)) -> Vec<u8> {
    Framer::frame(&mut [0; 64], message).to_vec()
}

#[test]
fn silence_noise_text_echo_and_deafness_each_have_their_own_message() {
    let silent = hearing(|_| Vec::new());
    assert_eq!((silent.expect(Inconclusive, "was silent for 5 s").took, silent.summary.exit_status), (ms(5000), 3));
    hearing(|frame| frame.iter().map(|byte| byte | 0x88).collect()).expect(Inconclusive, "of noise");
    assert!(
        hearing(|_| b"temp=21.5\r\n".to_vec()).expect(Inconclusive, "runs other firmware").lines[0]
            .ends_with("Stray temp=21.5")
    );
    hearing(|_| framed(|sink| tickrig_bridge::wire::HostMessage::Bye { token: 0 }.write(sink)))
        .expect(Inconclusive, "only echoes");
    hearing(|_| framed(|sink| BoardMessage::Boot.write(sink))).expect(Inconclusive, "speaks but does not hear");
}

#[test]
fn another_protocol_version_is_refused() {
    let outcome = hearing(|_| framed(|sink| BoardMessage::ForeignWelcome { version: 9, run_id: 0x5eed }.write(sink)));
    assert_eq!(outcome.expect(Inconclusive, "speaks version 9").summary.exit_status, 2);
}

#[test]
fn the_wrong_firmware_is_refused_with_what_differs() {
    let model = "const limit = 3, speed = 1; int signal A; signal B, C; cont x;
        controller: loop { if (?A > limit) { emit B; emit C }; pause } || plant: do {x' = speed} until (true)";
    let mut bench = Bench::with(model, 20, |_| {});
    let table = &mut bench.board().table;
    (table.inputs[0].1, table.outputs[1].0, table.constants[0].1) =
        (Kind::Real, "A_RATHER_LONG_NAME_FOR_AN_OUTPUT".into(), "4".into());
    bench.board().firmware.model = None;
    let outcome = bench.run();
    let differences = "firmware `simulated` was not built for this model: input `A` is real on the board and int in the model; \
        output `C` is missing on the board; constant `limit` is 4 on the board and 3 in the model; \
        output `A_RATHER_LONG_NAME_FOR_AN_OUTPUT` is not in the model.";
    assert_eq!(
        (outcome.expect(Inconclusive, differences).summary.exit_status, outcome.boards[0].firmware.reactions.get()),
        (2, 0)
    );

    let mut bench = Bench::with(model, 20, |_| {});
    bench.board().table.outputs.swap(0, 1);
    bench.run().expect(Inconclusive, "not sorted by name");

    let mut bench =
        Bench::with(model, 20, |rig| rig.set.push(("speed".to_owned().into(), tickrig_hysysj::Value::Int(9))));
    bench.boards = Bench::with(model, 20, |_| {}).boards;
    bench.run().expect(Pass, "");
}

#[test]
fn a_board_that_is_reset_by_opening_the_port_is_waited_for_and_no_longer() {
    let mut bench = Bench::carousel(20, Fast, Wait);
    bench.board().boots_at = ms(3000);
    assert_eq!(bench.run().expect(Pass, "").board().link_counters.messages.retries, 0);
}

#[test]
fn a_reboot_during_the_handshake_starts_it_again() {
    let mut bench = Bench::carousel(20, Fast, Wait);
    let mut frames = 0;
    bench.board().to_host.meddler = Box::new(move |frame| {
        frames += 1;
        intact(&if frames == 5 { framed(|sink| BoardMessage::Boot.write(sink)) } else { frame.to_vec() })
    });
    bench.run().expect(Pass, "").expect_trace_of_sim();
}

#[test]
fn replies_left_over_from_an_earlier_run_are_never_applied() {
    let mut bench = Bench::carousel(20, Fast, Wait);
    // Sequence 1, with both outputs present and a clock reading.
    let stale =
        framed(|sink| BoardMessage::Reply { sequence: 1, message: &[0xC1, 1, 0b0101, 1, 1, 0, 0, 0, 0] }.write(sink));
    bench.board().to_host.send(ms(0), &stale.repeat(300));
    bench.run().expect(Pass, "").expect_trace_of_sim();
}

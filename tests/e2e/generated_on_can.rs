//! `gen --can` for Arduino. Its C and Rust run on SocketCAN in `can_in_guest.rs`.

use crate::harness::{Files, root, tickrig};
use crate::images::EMULATED;
use crate::uno::{build_sketch, uno};

#[test]
#[ignore = "needs simavr"]
fn the_generated_sketch_matches_sim_on_a_mock_of_arduino_can() {
    let libraries = root().join("tests/firmware/libraries").display().to_string();
    for ids in ["", "request_id = 0x1ABCDE00\nreply_id = 0x123\nextended_ids = true"] {
        let files = Files::new();
        let (rig, sketch) = (files.carousel_rig(&format!("{EMULATED}\n{ids}")), files.path("sketch"));
        tickrig(&format!("gen {rig} --lang arduino --can --out {sketch}")).expect(0, "Wrote");
        let (_uno, link) = uno(&build_sketch(sketch.as_ref(), &files, &["-libraries", &libraries]), None);
        tickrig(&format!("run {rig} --link {} --pace fast --ticks 200", link.replace("serial:", "slcan:")))
            .expect(0, "matched the model for 200 ticks")
            .expect_trace_of_sim(&rig);
    }
}

#[test]
fn a_sketch_cannot_have_fd() {
    let files = Files::new();
    let command = format!("gen {} --lang arduino --out {}", files.carousel_rig("fd = true"), files.path("sketch"));
    tickrig(&format!("{command} --can")).expect(2, "only classic frames");
    tickrig(&command).expect(0, "Wrote");
}

#[test]
fn one_id_for_both_ways_is_refused() {
    let files = Files::new();
    tickrig(&format!("gen {} --lang c --can --out {}", files.carousel_rig("reply_id = 0x6A0"), files.path("c")))
        .expect(2, "0x6A0 both ways");
}

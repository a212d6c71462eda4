//! Real SocketCAN, in a guest that boots once and runs `tests/guest/vcan.sh`. candump is the witness.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use crate::generated::{STRICT_C, build_rust};
use crate::guest::Guest;
use crate::harness::{CAROUSEL, CAROUSEL_RIG, Done, build, root, tickrig};
use crate::images::EMULATED;

/// Ticks in a run. The two long runs take nearly all of the time.
const LONG: usize = 10_000;
const SHORT: usize = 500;
const DEFAULT_IDS: [&str; 2] = ["6A0", "6A1"];
const EXTENDED_IDS: [&str; 2] = ["1ABCDE00", "00000123"];

/// The text of each file that the guest wrote, by `CASE/NAME`. A recording is exported as a candump log.
static FILES: LazyLock<HashMap<String, String>> = LazyLock::new(|| {
    let guest = Guest::new();
    fs::copy(root().join(CAROUSEL), guest.path("job/carousel.hsj")).unwrap();
    fs::write(guest.path("job/lengths"), format!("{LONG} {SHORT}\n")).unwrap();
    // Too long for an emulated machine to overrun, and 1 in the model.
    let rig = |name: &str, board: &str| {
        let path = guest.path(&format!("job/{name}.toml"));
        let keys = "model = 'carousel.hsj'\nwcrt = '600s'\ntime_unit = '600s'\npace = 'fast'";
        fs::write(&path, format!("{keys}\n[board.controller]\n{board}")).unwrap();
        path
    };
    rig("classic", EMULATED);
    rig("impatient", "clock = 'emulated'\nhandshake_timeout = '60s'\nreply_timeout = '5s'");
    let fd = rig("fd", &format!("{EMULATED}\nfd = true"));
    let [request_id, reply_id] = EXTENDED_IDS;
    let extended = rig(
        "extended",
        &format!("{EMULATED}\nrequest_id = 0x{request_id}\nreply_id = 0x{reply_id}\nextended_ids = true"),
    );

    let (c, rust) = (guest.path("../c"), guest.path("../rust"));
    tickrig(&format!("gen {fd} --lang c --can --out {c}")).expect(0, "Wrote");
    // AddressSanitizer's shadow memory is too slow to set up under emulation.
    let flags = STRICT_C.join(" ").replace("address,", "");
    build(Command::new("make").args(["-C", &c]).arg(format!("CFLAGS={flags}")));
    guest.add_program("c-board", format!("{c}/controller").as_ref());
    tickrig(&format!("gen {extended} --lang rust --can --out {rust}")).expect(0, "Wrote");
    guest.add_program("rust-board", build_rust(&rust, "vcan").get_program().as_ref());
    guest.add_program("tickrig", env!("CARGO_BIN_EXE_tickrig").as_ref());
    for name in ["candump", "cansend", "ip"] {
        guest.add_installed(name);
    }

    let out = guest.run("vcan.sh");
    let entries = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = entries(&out).flat_map(|case| entries(&case));
    let text = |path: &Path| {
        if path.ends_with("run.mcap") {
            tickrig(&format!("export {} --format candump", path.display())).expect(0, "").stdout.clone()
        } else {
            fs::read_to_string(path).unwrap()
        }
    };
    paths.map(|path| (path.strip_prefix(&out).unwrap().display().to_string(), text(&path))).collect()
});

fn read(case: &str, name: &str) -> &'static str {
    FILES.get(&format!("{case}/{name}")).map_or("", String::as_str)
}

fn done(case: &str) -> Done {
    Done {
        status: read(case, "status").trim().parse().unwrap(),
        stdout: read(case, "stdout").into(),
        stderr: read(case, "stderr").into(),
        trace: read(case, "trace.jsonl").into(),
        summary: serde_json::from_str(read(case, "summary.json")).unwrap_or_default(),
    }
}

#[derive(Debug, PartialEq)]
struct Frame {
    is_fd: bool,
    data: Vec<u8>,
}

/// The frames with this id, from lines such as `(1.5) vcan0 6A0#4001` and, for FD, `(1.5) vcan0 6A0##14001`.
fn frames(log: &str, id: &str) -> Vec<Frame> {
    let parse = |text: &str| {
        let is_fd = text.starts_with('#');
        let digits = (if is_fd { 2 } else { 0 }..text.len()).step_by(2);
        Frame { is_fd, data: digits.map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap()).collect() }
    };
    let all = log.lines().map(|line| line.split(' ').nth(2).unwrap().split_once('#').unwrap());
    // A board's BOOT may have come before one of the two listened.
    all.filter(|frame| frame.0 == id).map(|frame| parse(frame.1)).skip_while(|frame| frame.data == [0x85]).collect()
}

/// How many ticks had a message of this type in one frame, however often it was repeated.
fn ticks_in_one_frame(frames: &[Frame], kind: u8) -> usize {
    let mut sequences: Vec<_> = frames.iter().filter(|frame| frame.data[0] & 0xF8 == kind).map(|f| f.data[1]).collect();
    sequences.dedup();
    sequences.len()
}

fn expect_witnessed_match(case: &str, ticks: usize, ids: [&str; 2], is_fd: bool) {
    let done = done(case);
    done.expect(0, "PASS");
    let sim = tickrig(&format!("sim {CAROUSEL_RIG} --ticks {ticks} --format jsonl")).stdout;
    assert!(done.trace == sim && sim.lines().count() == ticks, "the trace is not that of sim");

    let [requests, replies] = ids.map(|id| frames(read(case, "candump.log"), id));
    println!("{case}: {} frames from the host and {} from the board", requests.len(), replies.len());
    assert!(requests.iter().chain(&replies).all(|frame| frame.is_fd == is_fd));
    // WELCOME is too long for a classic frame.
    assert_eq!(replies.iter().any(|frame| frame.data.len() > 8), is_fd);
    assert_eq!(ticks_in_one_frame(&requests, 0x40), ticks);
    // One reply in eight has the clock, and a slow reaction takes more bytes to tell.
    let short_replies = ticks_in_one_frame(&replies, 0xC0);
    assert!((ticks * 3 / 4..=ticks).contains(&short_replies), "{short_replies}");

    let [sent, received] = ids.map(|id| frames(read(case, "run.mcap"), id));
    assert!(sent == requests, "{} requests were recorded, and candump saw {}", sent.len(), requests.len());
    // The answer to a repeated BYE may come after the run has ended.
    let late = replies.strip_prefix(&received[..]).expect("the recorded replies are not those that candump saw");
    assert!(late.iter().all(|frame| frame.data[0] == 0x82), "{late:?}");
}

/// The longest test by far. As one test it takes one thread, and its module's name makes it start early.
#[test]
#[ignore = "needs QEMU"]
fn socketcan_works_on_a_real_kernel() {
    // The virtual board, generated C, and generated Rust.
    expect_witnessed_match("classic", LONG, DEFAULT_IDS, false);
    expect_witnessed_match("fd-board", SHORT, DEFAULT_IDS, true);
    expect_witnessed_match("fd", LONG, DEFAULT_IDS, true);
    expect_witnessed_match("extended", SHORT, EXTENDED_IDS, false);
    done("ports").expect(0, "vcan0");
    an_interface_that_cannot_be_opened_is_refused_with_the_cause();
    an_interface_that_goes_down_makes_the_run_inconclusive();
    error_frames_are_counted();
}

fn an_interface_that_cannot_be_opened_is_refused_with_the_cause() {
    done("no-can").expect(2, "this kernel has no CAN support");
    done("missing").expect(2, "there is no CAN interface vcan0");
    done("down").expect(2, "the CAN interface vcan0 is down");
    done("no-fd").expect(2, "vcan0 is not set up for CAN FD");
}

fn an_interface_that_goes_down_makes_the_run_inconclusive() {
    let done = done("cut");
    done.expect(3, "INCONCLUSIVE").expect_trace_of_sim(CAROUSEL_RIG);
    assert!(done.summary["reason"].as_str().unwrap().contains("can:vcan0 went down"), "{}", done.summary);
    assert_eq!(done.board()["link_counters"]["interface_down"], 1, "{}", done.summary);
}

fn error_frames_are_counted() {
    let done = done("errors");
    done.expect(0, "the interface went bus-off").expect_trace_of_sim(CAROUSEL_RIG);
    for (name, count) in [("error_frames", 3), ("bus_off", 1), ("unacknowledged", 2), ("interface_down", 0)] {
        assert_eq!(done.board()["link_counters"][name], count, "{name}: {}", done.summary);
    }
}

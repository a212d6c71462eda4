//! Lockstep over a serial CAN adapter.

use std::io::{BufRead, BufReader, Write};

use tickrig_engine::link::Pty;

use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, Process, board, start, tickrig};
use crate::hub::Hub;

fn can_board(arguments: &str) -> (Process, String) {
    let (process, link) = board(&format!("{arguments} --can"));
    (process, link.replace("serial:", "slcan:"))
}

/// Each frame of a candump log, as its id and its data.
fn exported_frames(recording: &str) -> Vec<(String, String)> {
    let log = tickrig(&format!("export {recording} --format candump"));
    assert_eq!((log.status, log.stderr.as_str()), (0, ""));
    let frame = |line: &str| {
        let (id, data) = line.split_once(") slcan0 ").unwrap().1.split_once('#').unwrap();
        (id.to_owned(), data.to_owned())
    };
    log.stdout.lines().map(frame).collect()
}

#[test]
fn ten_thousand_classic_ticks_equal_sim_and_most_are_one_frame_each_way() {
    let ((_board, link), files) = (can_board(CAROUSEL_RIG), Files::new());
    let recording = files.path("run.mcap");
    let done = tickrig(&format!("run {CAROUSEL_RIG} --link {link} --pace fast --ticks 10000 --record {recording}"));
    done.expect(0, "matched the model for 10000 ticks").expect_trace_of_sim(CAROUSEL_RIG);
    tickrig(&format!("replay {recording}")).expect(0, "AGREES: 10000 ticks");
    tickrig(&format!("replay {recording} --link {link}")).expect(0, "10000");

    let frames = exported_frames(&recording);
    let count = |id: &str, types: &[&str]| {
        frames.iter().filter(|frame| frame.0 == id && types.iter().any(|it| frame.1.starts_with(it))).count() as u64
    };
    // A retry may also be of the goodbye.
    let retries = done.board()["link_counters"]["retries"].as_u64().unwrap();
    assert!((10_000..=10_000 + retries).contains(&count("6A0", &["40", "41"])));
    // An eighth carry the clock, and so does each tick after a stall of this machine.
    assert!(count("6A1", &["C0"]) > 8_000);
    assert!(frames.iter().all(|(_, data)| data.len() <= 16));
}

#[test]
fn ten_thousand_fd_ticks_with_extended_ids_equal_sim() {
    let (files, hub) = (Files::new(), Hub::plain());
    let rig = files.carousel_rig("fd = true\nrequest_id = 0x18DA0001\nreply_id = 0x12");
    let ((_board, link), recording) = (can_board(&rig), files.path("run.mcap"));
    hub.connect(&link);
    tickrig(&format!("run {rig} --link slcan:{} --pace fast --ticks 10000 --record {recording}", hub.adapter()))
        .expect(0, "matched the model for 10000 ticks")
        .expect_trace_of_sim(&rig);
    // The hub is a witness: the log has its frames, each with the rate switched.
    let on_hub = |line: &String| (line.strip_prefix('B').unwrap()[..8].to_owned(), format!("#1{}", &line[10..]));
    let (mut seen, mut exported) = (hub.log().iter().map(on_hub).collect::<Vec<_>>(), exported_frames(&recording));
    for frames in [&mut seen, &mut exported] {
        frames.sort();
        frames.dedup();
    }
    assert!(seen == exported && seen.iter().all(|(id, _)| id == "18DA0001" || id == "00000012"));
    assert!(seen.iter().any(|(_, data)| data.len() > 2 + 16));
}

const WIDE: &str = "ratio signal A, B, C, D; ratio signal SUM, PRODUCT;
    controller: loop { emit SUM(?A + ?B + ?C + ?D); emit PRODUCT(?A * 1000003); pause }
    || plant: { cont x; do {x' = 1001} until (true) || loop { emit A(x / 7); emit B(x * x); emit C(-x); emit D(x / 9); pause } }";

#[test]
fn fragments_survive_loss_reordering_and_an_adapters_habits() {
    let (mut random, mut held) = (fastrand::Rng::with_seed(6), String::new());
    let hub = Hub::new(move |line| match random.u8(..100) {
        0 => String::new(),
        1..10 => format!("{line}\r{line}\r"),
        10..30 if line[5..].starts_with('2') && line[7..].starts_with("00") => {
            std::mem::replace(&mut held, format!("{line}\r"))
        }
        // A timestamp, CRLF, an acknowledgement, and others' frames with a like id.
        _ => format!("{line}1A2B\r\nz\rT000006A12C001\rr6A18\r{}", std::mem::take(&mut held)),
    });
    let model = Files::new();
    let model = model.write("wide.hsj", WIDE);
    let (_board, link) = can_board(&model);
    hub.connect(&link);
    let done = tickrig(&format!(
        "run {model} --wcrt 10ms --time-unit 10ms --link slcan:{} --pace fast --ticks 400",
        hub.adapter()
    ));
    done.expect(0, "for 400 ticks").expect_trace_of_sim(&format!("{model} --wcrt 1"));
    let counters = &done.board()["link_counters"];
    assert!(counters["retries"].as_u64() > Some(0) && counters["foreign_frames"].as_u64() > Some(800), "{counters}");
    assert!(hub.log().iter().any(|line| line.starts_with("t6A082") && line[7..].starts_with("02")));
}

#[test]
fn two_controllers_on_one_bus_amid_foreign_traffic_each_get_their_own_verdict() {
    let (files, hub) = (Files::new(), Hub::new(|line| format!("t0812AABB\r{line}\rT1FFFFFFF0\r")));
    files.write(
        "two.hsj",
        "signal PING, LEFT, RIGHT;
        left: loop { await (PING); emit LEFT } || right: loop { await (PING); emit RIGHT }
        || plant: loop { emit PING; pause; pause; await (LEFT && RIGHT || !LEFT) }",
    );
    let link = format!("link = \"slcan:{}\"", hub.adapter());
    let boards = format!("[board.left]\n{link}\n[board.right]\n{link}\nrequest_id = 0x10\nreply_id = 0x11");
    let rig = files
        .write("rig.toml", &format!("model = \"two.hsj\"\nwcrt = \"10ms\"\npace = \"fast\"\nticks = 100\n{boards}"));
    let boards = ["--half left --delay 9ms", "--half right --delay 11ms --delay-on PING"]
        .map(|it| can_board(&format!("{rig} {it}")));
    boards.iter().for_each(|(_, link)| hub.connect(link));
    let done = tickrig(&format!("run {rig}"));
    done.expect(1, "right: the controller took 11").expect_trace_of_sim(&rig);
    let [left, right] = [0, 1].map(|at| &done.summary["boards"][at]);
    assert_eq!((left["verdict"].as_str(), right["verdict"].as_str()), (Some("pass"), Some("fail")));
    assert_eq!(left["reaction"]["max_ns"], 9_000_000);
    assert!(left["link_counters"]["foreign_frames"].as_u64() > Some(400));

    let same_ids = std::fs::read_to_string(&rig).unwrap().replace("0x11", "0x6A0");
    tickrig(&format!("run {}", files.write("same.toml", &same_ids)))
        .expect(2, "`left` and `right` both use the id 0x6A0");
}

#[test]
fn silence_on_a_bus_has_its_cause_named() {
    let files = Files::new();
    let rig = files.carousel_rig("handshake_timeout = \"1s\"");
    for (answer, words) in [
        ("z\r", "no board on slcan:"),
        ("t12300\r", "the adapter refused or garbled"),
        ("\x07", "the adapter refused or garbled"),
        ("t1230\r", "the bus works, with"),
    ] {
        let adapter = Pty::open().unwrap();
        let mut port = std::fs::File::from(adapter.master);
        let lines = BufReader::new(port.try_clone().unwrap()).split(b'\r').map_while(Result::ok);
        std::thread::spawn(move || {
            lines.filter(|line| line.starts_with(b"t")).try_for_each(|_| port.write_all(answer.as_bytes()))
        });
        tickrig(&format!("run {rig} --link slcan:{}", adapter.path.display())).expect(3, words);
    }
}

#[test]
fn an_adapter_that_goes_away_ends_the_run_with_its_trace() {
    let (board, link) = can_board(CAROUSEL_RIG);
    let mut run = start(&format!("run {CAROUSEL_RIG} --link {link} --ticks 100000"));
    run.wait_for_tick(5);
    drop(board);
    run.finish().expect(3, "its adapter was unplugged").expect_trace_of_sim(CAROUSEL_RIG);
}

#[test]
fn a_tick_must_fit_the_bus_in_real_time() {
    let (_board, link) = can_board(CAROUSEL_RIG);
    let run = |flags: &str| tickrig(&format!("run {CAROUSEL_RIG} --link {link} --ticks 3 {flags}"));
    // 3 bytes out take 85 bits. 9 back take frames of 8, 8 and 5 bytes: 135, 135 and 105 bits.
    run("--bitrate 20000").expect(2, "a tick's 4 frames can take 23 ms on slcan:");
    run("--bitrate 20000 --pace fast").expect(0, "for 3 ticks");
    run("--bitrate 50000").expect(0, "warning: with the longest values, a tick's 9 frames can take");
    run("--bitrate 400000").expect(2, "cannot be set to a bitrate of 400000");
    tickrig(&format!("probe {link} --bitrate 50000")).expect(0, "on the bus, with stuff bits");
}

#[test]
fn a_missing_interface_or_a_kernel_with_no_can_is_named() {
    let done = tickrig(&format!("run {CAROUSEL} --wcrt 10ms --link can:tickrig-none"));
    let has_can = std::path::Path::new("/proc/net/can").exists();
    done.expect(2, if has_can { "there is no CAN interface tickrig-none" } else { "this kernel has no CAN support" });
    tickrig(&format!("run {CAROUSEL} --wcrt 10ms --link can:/dev/ttyACM0")).expect(2, "write `slcan:/dev/ttyACM0`");
}

//! Controllers that know nothing of tickrig, and cantools as a second opinion on DBC files.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value as Json;
use tickrig_can::FrameKind;
use tickrig_can::dbc::{self, Encoding};
use tickrig_engine::files::read_source;
use tickrig_hysysj::Value;

use crate::clients::{python, read_with_python};
use crate::harness::{Done, Files, root, start_board, tickrig, ticks_with};
use crate::hub::Hub;

const RIG: &str = "examples/carousel/unmodified/rig.toml";
/// Long enough that no busy machine makes a prompt controller look late.
const TIMES: &str = "--wcrt 500ms --time-unit 500ms";

fn run_against_python(delay: &str, flags: &str) -> Done {
    let hub = Hub::plain();
    let mut trdc = Command::new(root().join("target/tools/venv/bin/python"));
    trdc.arg(root().join(RIG).with_file_name("trdc.py"));
    let (_trdc, _) = start_board(trdc.args(["--interface", "slcan", "--channel", &hub.adapter(), "--delay", delay]));
    tickrig(&format!("run {RIG} {TIMES} --link slcan:{} {flags}", hub.adapter()))
}

#[test]
#[ignore = "needs python-can and cantools"]
fn a_free_running_controller_sorts_the_items() {
    let files = Files::new();
    let recording = files.path("run.mcap");
    let done = run_against_python("0", &format!("--ticks 30 --record {recording}"));
    done.expect(0, "the slowest of 3 responses").expect(0, "as seen from the bus").expect(0, "was not in lockstep");
    // Each response came within its tick, so the plant did just what it does in the model.
    done.expect_trace_of_sim(&format!("{RIG} --wcrt 1"));
    assert_eq!(ticks_with(&done.trace, "STORED").len(), 2);
    assert!(done.board()["reaction"].is_null() && done.board()["latency"]["responses"] == 3);

    tickrig(&format!("replay {recording}")).expect(0, "AGREES: 30 ticks");
    tickrig(&format!("replay {recording} --link virtual")).expect(2, "had no bridge");
    assert!(read_with_python(&recording).contains("pass whole"));
    let log = files.write("run.log", &tickrig(&format!("export {recording} --format candump")).stdout);
    let read = python("read_candump.py").arg(log).arg(root().join(RIG).with_file_name("trdc.dbc")).output().unwrap();
    let events =
        ["Reader 1 0", "Diverter Storage1 0", "Reader 2 1", "Diverter Storage2 1", "Reader 1 2", "Diverter Storage1 2"];
    let read = String::from_utf8(read.stdout).unwrap();
    assert_eq!(read.lines().filter(|line| line.starts_with(['R', 'D'])).collect::<Vec<_>>(), events);
}

#[test]
#[ignore = "needs python-can and cantools"]
fn made_slow_it_fails_with_the_latency_that_was_injected() {
    let done = run_against_python("1.25", "--ticks 6");
    done.expect(1, "the response to TAG in tick 3 took from");
    let bound = |which: &str| done.board()["latency"][which]["max_ns"].as_u64().unwrap() as f64 / 1e9;
    let (least, most) = (bound("at_least"), bound("at_most"));
    assert!(1.0 < least && least < 1.5 && least <= most && 1.25 <= most, "{least} to {most}");
    assert_eq!(done.summary["misses"]["controller"], 1);
}

#[test]
fn a_controller_that_is_not_there_is_not_blamed() {
    let done =
        tickrig(&format!("run {RIG} --wcrt 20ms --time-unit 20ms --ticks 30 --link slcan:{}", Hub::plain().adapter()));
    done.expect(3, "INCONCLUSIVE: the controller has sent none of its messages");
    assert_eq!(done.summary["ticks"], 0);
    tickrig(&format!("run {RIG} --link virtual --pace fast")).expect(0, "matched the model");
}

/// `TICKRIG_DBC_FOLDER` adds every file of a folder.
#[test]
#[ignore = "needs cantools"]
fn packing_and_unpacking_agree_with_cantools() {
    let more = std::env::var("TICKRIG_DBC_FOLDER").map(|folder| std::fs::read_dir(folder).unwrap());
    let more = more.into_iter().flatten().map(|entry| entry.unwrap().path());
    let own: [PathBuf; 2] = [root().join("tests/fixtures/every-kind.dbc"), root().join(RIG).with_file_name("trdc.dbc")];
    own.into_iter().chain(more.filter(|path| path.extension() == Some("dbc".as_ref()))).for_each(|path| compare(&path));
}

fn compare(path: &Path) {
    let messages = dbc::load(read_source(path).unwrap().text()).unwrap();
    let output = python("dbc_cases.py").arg(path).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let cases: Vec<Json> =
        serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap).collect();
    assert_eq!(cases.len(), 200 * messages.len());
    let bytes = |list: &Json| serde_json::from_value::<Vec<u8>>(list.clone()).unwrap();
    for case in &cases {
        let message = messages.iter().find(|message| case["message"] == message.name).unwrap();
        let form = (message.id.number, message.id.is_extended, message.kind != FrameKind::Classic);
        assert_eq!(serde_json::json!(form), serde_json::json!([case["id"], case["extended"], case["fd"]]), "{case}");
        let given = |at: usize| {
            let signal = &message.signals[at];
            let text = case["values"][&signal.name].as_str()?;
            let value = if signal.encoding == Encoding::Float {
                Value::Real(text.parse().unwrap())
            } else {
                Value::parse(text).unwrap()
            };
            Some(signal.encode(value).unwrap_or_else(|_| panic!("{} is out of range in {case}", signal.name)))
        };
        assert_eq!(message.pack(given).data()[..message.len], bytes(&case["packed"]), "{case}");

        for (at, signal) in message.signals.iter().enumerate() {
            let (bits, theirs) = (message.read(at, &bytes(&case["data"])), case["unpacked"][&signal.name].as_str());
            assert_eq!(bits.is_some(), theirs.is_some(), "{} in {case}", signal.name);
            let Some((bits, theirs)) = bits.zip(theirs) else { continue };
            let agrees = match (signal.decode(bits), theirs.parse::<i64>(), theirs.parse::<f64>().unwrap()) {
                (Value::Int(ours), Ok(theirs), _) => ours == theirs,
                (ours, _, theirs) if !theirs.is_finite() => ours.to_f64().to_string() == theirs.to_string(),
                (ours, _, theirs) => (ours.to_f64() - theirs).abs() <= 1e-12 * theirs.abs().max(1.0),
            };
            assert!(agrees, "{} is {} in {case}", signal.name, signal.decode(bits));
            let name = signal.choices.iter().find(|(raw, _)| signal.bits_of_raw((*raw).into()) == Ok(bits));
            assert_eq!(name.map(|(_, name)| name.as_str()), case["named"][&signal.name].as_str(), "{case}");
        }
    }
    println!("{}: {} messages agree", path.display(), messages.len());
}

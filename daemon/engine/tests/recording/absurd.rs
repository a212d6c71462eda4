//! Recordings whose checksums are right and whose numbers are absurd.

use std::path::PathBuf;

use prost::Message;
use tempfile::TempDir;
use tickrig_engine::plan::{MOST_BOARDS, TraceFormat};
use tickrig_engine::recording::{FORMAT_VERSION, Reader, Trace, export, pb};

fn setup(names: impl IntoIterator<Item = String>) -> pb::Setup {
    let signal = |name| pb::Signal { name, r#type: "int".into(), ..pb::Signal::default() };
    pb::Setup {
        format_version: FORMAT_VERSION,
        signals: names.into_iter().map(signal).collect(),
        ..pb::Setup::default()
    }
}

fn write(setup: &pb::Setup, ticks: &[u64]) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.mcap");
    let mut writer = mcap::Writer::new(std::fs::File::create(&path).unwrap()).unwrap();
    let [setups, rows, ..] = ["setup", "ticks", "events", "end"]
        .map(|topic| writer.add_channel(0, &format!("/tickrig/{topic}"), "protobuf", &Default::default()).unwrap());
    let ticks = ticks.iter().map(|&tick| (rows, pb::Tick { tick, ..pb::Tick::default() }.encode_to_vec()));
    for (channel_id, data) in std::iter::once((setups, setup.encode_to_vec())).chain(ticks) {
        let header = mcap::records::MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, &data).unwrap();
    }
    writer.finish().unwrap();
    (folder, path)
}

#[test]
fn a_gap_is_indexed_in_little_memory_and_never_fills_the_disk() {
    let wide = setup((0..1000).map(|n| format!("S{n}")));
    let (_folder, path) = write(&wide, &[1, 40_000]);
    let mut opened = None;
    let memory = allocation_counter::measure(|| opened = Trace::open(&path, &path.with_extension("index")).ok());
    assert!(memory.bytes_max < 4 << 20, "{memory:?}");
    assert_eq!(opened.unwrap().reduce(1..=40_000, 1, &[0]).unwrap().missing, [39_998]);

    let (_folder, path) = write(&wide, &[1, 16_000_000]);
    let refusal = Trace::open(&path, &path.with_extension("index")).unwrap_err();
    assert!(refusal.headline().ends_with("lacks too many ticks before tick 16000000"), "{refusal}");
}

#[test]
fn more_boards_than_a_run_can_have_are_refused() {
    for (count, is_read) in [(MOST_BOARDS, true), (MOST_BOARDS + 1, false)] {
        let boards = vec![pb::Board { half: "b".into(), ..pb::Board::default() }; count];
        let (_folder, path) = write(&pb::Setup { boards, ..setup([]) }, &[]);
        assert_eq!(Reader::open(&path).is_ok(), is_read);
    }
}

#[test]
fn a_name_of_any_length_can_head_a_table() {
    let (name, mut text) = ("n".repeat(70_000), Vec::new());
    let (_folder, path) = write(&setup([name.clone()]), &[1]);
    export(Reader::open(&path).unwrap(), TraceFormat::Table, false, &mut text).unwrap().unwrap();
    assert_eq!(
        str::from_utf8(&text).unwrap().split_whitespace().collect::<Vec<_>>(),
        ["tick", &name, "present", "1", "0"]
    );
}

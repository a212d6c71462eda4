//! A recording through all that reads one. Damage must give an error, or a prefix that repair keeps.
//!
//! An input that starts as MCAP does is the file. Any other is a byte of flags and then messages,
//! each after the number of its topic. These get sound chunks, since no mutation passes a CRC.

use std::io::{self, Cursor};
use std::ops::ControlFlow;
use std::path::Path;
use std::{fs, iter};

use mcap::records::MessageHeader;
use mcap::{Compression, MessageStream, WriteOptions};
use prost::Message;
use tickrig_engine::Problem;
use tickrig_engine::plan::TraceFormat;
use tickrig_engine::recording::{Entry, FORMAT_VERSION, Reader, Trace, export, export_candump, pb, repair, rig_of};

const TOPICS: [&str; 5] = ["/tickrig/setup", "/tickrig/ticks", "/tickrig/events", "/tickrig/end", "/tickrig/can"];
const COMPRESSED: u8 = 1;
const CUT_OFF: u8 = 2;
const FORMATS: [TraceFormat; 4] = [TraceFormat::Table, TraceFormat::Csv, TraceFormat::Jsonl, TraceFormat::Vcd];
/// Of each topic, since short inputs are mutated to more effect.
const MESSAGES_IN_SEED: usize = 4;

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for file in crate::seeds::files("tests/fixtures", "mcap") {
        let messages: Vec<_> = MessageStream::new(&file).unwrap().map(Result::unwrap).collect();
        let of_topic = |(number, topic)| {
            let first = messages.iter().filter(move |message| message.channel.topic == topic).take(MESSAGES_IN_SEED);
            first.map(move |message| [&[number], &message.data[..]].concat())
        };
        let pieces = crate::pieces::join(&iter::zip(0.., TOPICS).flat_map(of_topic).collect::<Vec<_>>());
        seeds.extend([0, COMPRESSED | CUT_OFF].map(|flags| [&[flags], &pieces[..]].concat()));
        seeds.extend([pack(0, &pieces), file[..file.len() * 3 / 4].into(), file.clone()]);
    }
    seeds.push(on_can());
    seeds
}

/// No fixture has a CAN link.
fn on_can() -> Vec<u8> {
    let board = pb::Board { half: "controller".into(), link: "can:vcan0".into(), ..pb::Board::default() };
    let setup = pb::Setup { format_version: FORMAT_VERSION, boards: vec![board], ..pb::Setup::default() };
    let tick = pb::Tick { tick: 1, boards: vec![pb::Exchange::default()], ..pb::Tick::default() };
    let frame = pb::CanFrame { number: 1, id: 0x6A0, kind: "fd".into(), data: vec![7; 12], ..pb::CanFrame::default() };
    let messages = [(0, setup.encode_to_vec()), (1, tick.encode_to_vec()), (4, frame.encode_to_vec())];
    [vec![CUT_OFF], crate::pieces::join(&messages.map(|(topic, data)| [vec![topic], data].concat()))].concat()
}

fn pack(flags: u8, pieces: &[u8]) -> Vec<u8> {
    let compression = (flags & COMPRESSED != 0).then_some(Compression::Lz4);
    // With no CRC, the file as a seed can be mutated inside its chunks too.
    let options = WriteOptions::new().compression(compression).calculate_chunk_crcs(compression.is_some());
    let mut file = Cursor::new(Vec::new());
    let mut writer = options.chunk_size(Some(2000)).create(&mut file).unwrap();
    let channels = TOPICS.map(|topic| writer.add_channel(0, topic, "protobuf", &Default::default()).unwrap());
    for (&topic, data) in crate::pieces::split(pieces).iter().filter_map(|piece| piece.split_first()) {
        let channel_id = channels[usize::from(topic) % TOPICS.len()];
        let header = MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, data).unwrap();
    }
    writer.finish().unwrap();
    drop(writer);
    let mut file = file.into_inner();
    file.truncate(file.len() - usize::from(flags & CUT_OFF != 0));
    file
}

pub fn run(input: &[u8]) -> bool {
    let Some((&flags, pieces)) = input.split_first() else { return false };
    let folder = tempfile::tempdir().unwrap();
    let (path, index) = (folder.path().join("run.mcap"), folder.path().join("run.index"));
    fs::write(&path, if input.starts_with(mcap::MAGIC) { input.into() } else { pack(flags, pieces) }).unwrap();

    let Ok(reader) = Reader::open(&path) else { return false };
    _ = rig_of(reader.setup(), |_| Ok(()));
    _ = export(reader, FORMATS[input.len() % FORMATS.len()], true, io::sink()).unwrap();
    _ = export_candump(Reader::open(&path).unwrap(), io::sink()).unwrap();
    _ = query(&path, &index);

    let before = ticks(&path);
    if repair(&path) == Ok(true) {
        assert_eq!(ticks(&path), before);
        assert_eq!(repair(&path), Ok(false));
    }
    _ = query(&path, &index);
    before.is_ok_and(|ticks| !ticks.is_empty())
}

fn ticks(path: &Path) -> Result<Vec<u64>, Problem> {
    let (mut reader, mut ticks) = (Reader::open(path)?, Vec::new());
    while let Some(entry) = reader.next_entry()? {
        if let Entry::Row(row) = entry {
            ticks.push(row.tick.tick);
        }
    }
    Ok(ticks)
}

fn query(path: &Path, index: &Path) -> Result<(), Problem> {
    let trace = Trace::open(path, index)?;
    let (last, series): (u64, Vec<usize>) = (trace.last_tick().max(1), (0..trace.series().len()).collect());
    trace.reduce(1..=last, 3, &series)?;
    trace.events(1..=last, 0, 10)?;
    trace.rows(last..=last, |row| {
        assert_eq!(row.tick.tick, last);
        ControlFlow::Continue(())
    })
}

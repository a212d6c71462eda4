//! Recordings of real runs on the virtual board: their index, their gaps, and their damage.

mod absurd;

use std::fs;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use tempfile::TempDir;
use tickrig_engine::control::{Command, Force};
use tickrig_engine::files::{BoardOptions, Rig};
use tickrig_engine::link::LinkSpec;
use tickrig_engine::lockstep::TickRecord;
use tickrig_engine::plan::{Pace, TraceFormat};
use tickrig_engine::recording::pb::event::What;
use tickrig_engine::recording::{Destination, Entry, Reader, Trace, export, repair};
use tickrig_engine::replay::{recompute, relink};
use tickrig_engine::report::Summary;
use tickrig_engine::run::open_links;
use tickrig_engine::watch::{Observer, Phase, Watch};
use tickrig_hysysj::Source;

/// `N` jumps about, so that every bucket has its own extremes.
const SCATTER: &str = "int signal N = 1; signal SEEN;
    controller: loop { if (?N < 9) emit SEEN; pause } || plant: loop { ?N = ?N * 75 - 65537 * floor(?N * 75 / 65537); pause }";

struct Recorded {
    folder: TempDir,
    summary: Summary,
}

impl Recorded {
    fn path(&self) -> PathBuf {
        self.folder.path().join("run.mcap")
    }

    fn open(&self, index: &str) -> Trace {
        Trace::open(&self.path(), &self.folder.path().join(index)).unwrap()
    }
}

/// `steer` runs beside the run.
fn record(
    model: &str,
    ticks: u64,
    pace: Pace,
    observer: &mut impl Observer,
    steer: impl AsyncFnOnce(&tickrig_engine::watch::Live) + Send,
) -> Recorded {
    let board = BoardOptions { link: Some(LinkSpec::Virtual), ..BoardOptions::default() };
    let rig = Rig {
        wcrt: Some(Duration::from_millis(1)),
        ticks: Some(ticks),
        pace: Some(pace),
        boards: vec![("controller".to_owned().into(), board)],
        ..Rig::default()
    };
    let (plan, folder) =
        (rig.plan(rig.compile_for_run(&Source::new("m.hsj", model)).unwrap()).unwrap(), tempfile::tempdir().unwrap());
    let (path, index) = (folder.path().join("run.mcap"), Some(folder.path().join("written.index")));
    let destination = Destination { path, index, rig: "test".into(), started_at: SystemTime::now(), quota: None };
    let watch = Watch::start(plan.clone(), open_links(&plan).unwrap(), Some(destination), true).unwrap();
    let live = watch.live().clone();
    let (summary, problem) = std::thread::scope(|scope| {
        scope.spawn(|| {
            tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
                steer(&live).await;
                live.command(Command::Resume).await.unwrap();
            });
        });
        watch.follow(observer, |_, _| {})
    });
    assert_eq!(problem, None);
    Recorded { folder, summary }
}

fn values(last_tick: u64) -> Vec<f64> {
    std::iter::successors(Some(75), |n| Some(n * 75 % 65537)).take(last_tick as usize).map(f64::from).collect()
}

fn check_ranges(trace: &Trace, rng: &mut fastrand::Rng) {
    let values = values(trace.last_tick());
    for _ in 0..25 {
        let (a, b) = (rng.u64(1..=trace.last_tick()), rng.u64(1..=trace.last_tick()));
        let (first, last, count) = (a.min(b), a.max(b), 1 + (rng.u64(..2000) >> rng.u8(..11)));
        let buckets = trace.reduce(first..=last, count, &[1]).unwrap();
        assert_eq!((buckets.first_ticks.len() as u64, buckets.first_ticks[0]), (count.min(last - first + 1), first));
        let ends = buckets.first_ticks.iter().skip(1).copied().chain([last + 1]);
        for ((&from, end), extremes) in buckets.first_ticks.iter().zip(ends).zip(&buckets.extremes[0]) {
            let span = values[from as usize - 1..end as usize - 1].iter().copied();
            assert_eq!(
                *extremes,
                [span.clone().fold(f64::NAN, f64::min), span.fold(f64::NAN, f64::max)],
                "{first}..={last} in {count}"
            );
        }
        assert!(buckets.missing.iter().all(|&missing| missing == 0));
    }
}

#[test]
fn any_span_reduces_to_its_true_extremes_live_and_afterwards_and_from_a_new_index() {
    const STEPS: [u64; 5] = [64, 1, 20_000, 63, 9_000];
    let recorded = record(SCATTER, 30_001, Pace::Fast, &mut (), async |live| {
        for ticks in STEPS {
            let first = live.command(Command::Step(ticks)).await.unwrap();
            live.status().wait_for(|status| status.ticks == first + ticks - 1).await.unwrap();
        }
        let trace = live.trace().unwrap();
        assert!(trace.first_tick_in_memory() > Some(1), "some of it is only on disk");
        check_ranges(trace, &mut fastrand::Rng::with_seed(1));
        assert_eq!(trace.events(1..=u64::MAX, 0, 99).unwrap().len(), 1 + STEPS.len());
    });
    for index in ["written.index", "rebuilt.index"] {
        let trace = recorded.open(index);
        check_ranges(&trace, &mut fastrand::Rng::with_seed(2));
        let ticks = |span, after, limit| {
            trace.events(span, after, limit).unwrap().iter().map(|event| event.tick).collect::<Vec<_>>()
        };
        assert_eq!(ticks(0..=u64::MAX, 0, 99), [0, 1, 1, 65, 66, 20_066, 20_129, 29_129]);
        assert_eq!((ticks(66..=20_128, 0, 99), ticks(0..=u64::MAX, 3, 2)), (vec![66, 20_066], vec![65, 66]));
        assert_eq!(trace.reduce(1..=30_001, 6, &[]).unwrap().has_events, [true, false, false, false, true, true]);
    }
    let index = |name| fs::read(recorded.folder.path().join(name)).unwrap();
    assert!(index("written.index") == index("rebuilt.index"));
}

#[test]
fn ticks_that_the_recorder_fell_behind_on_are_a_named_gap() {
    struct Nap(Duration);
    impl Observer for Nap {
        fn tick(&mut self, record: &TickRecord) {
            std::thread::sleep(if record.tick == 1 { self.0 } else { Duration::ZERO });
        }
    }
    // So large a state that the ring holds few ticks.
    let locals: String = (0..16_000).map(|n| format!("cont v{n};")).collect();
    let model = SCATTER.replace("plant: loop {", &format!("plant: loop {{ if (?N < 0) {{ {locals} }};"));
    let dropped = |recorded: &Recorded| recorded.summary.run.as_ref().unwrap().host.dropped_ticks;
    // On a busy machine, the run may need a longer nap to get ahead.
    let mut attempts = (0..8).map(|doubling| {
        record(&model, 600, Pace::Realtime, &mut Nap(Duration::from_millis(300 << doubling)), async |_| {})
    });
    let recorded = attempts.find(|recorded| dropped(recorded) > 0).unwrap();

    let trace = recorded.open("written.index");
    let events = trace.events(0..=u64::MAX, 0, 999).unwrap().into_iter();
    let gaps = events.filter_map(|event| {
        if let Some(What::Gap(gap)) = event.what { Some(gap.first_tick..=gap.last_tick) } else { None }
    });
    let mut ticks: Vec<u64> = gaps.flatten().collect();
    assert_eq!(ticks.len() as u64, dropped(&recorded));
    let missing: u64 = trace.reduce(1..=600, 3, &[]).unwrap().missing.iter().sum();
    assert_eq!(missing, dropped(&recorded));
    let note = |row: &tickrig_engine::recording::Row| {
        ticks.push(row.tick.tick);
        ControlFlow::Continue(())
    };
    trace.rows(1..=600, note).unwrap();
    ticks.sort();
    assert!(ticks.into_iter().eq(1..=600));
    assert_eq!(
        (recorded.summary.exit_status, recompute(Reader::open(&recorded.path()).unwrap()).unwrap().exit_status),
        (0, 3)
    );
}

#[test]
fn a_file_that_was_cut_off_anywhere_gives_its_whole_chunks_and_can_be_repaired() {
    let recorded = record(SCATTER, 30_000, Pace::Fast, &mut (), async |_| {});
    let (whole, mut rng, mut lengths) =
        (fs::read(recorded.path()).unwrap(), fastrand::Rng::with_seed(3), std::collections::BTreeSet::new());
    let near_the_end = (1..12).map(|tenth| whole.len() - tenth * tenth * 97);
    for cut in (0..25).map(|_| rng.usize(whole.len() / 20..whole.len())).chain(near_the_end) {
        fs::write(recorded.path(), &whole[..cut]).unwrap();
        assert_eq!((repair(&recorded.path()), repair(&recorded.path())), (Ok(true), Ok(false)));
        // The index from before the cut may point beyond it.
        let trace = recorded.open("written.index");
        let end = trace.end().unwrap();
        assert!(end.ticks == trace.last_tick() && (end.interrupted || end.ticks == 30_000), "{cut}");
        let bytes = fs::read(recorded.path()).unwrap();
        assert!(mcap::MessageStream::new(&bytes).unwrap().map(Result::unwrap).count() as u64 > end.ticks);
        lengths.insert(end.ticks);
    }
    assert!(lengths.len() > 3, "{lengths:?}");
}

#[test]
fn damage_is_reported_and_never_read_as_other_values() {
    let recorded = record(SCATTER, 50, Pace::Fast, &mut (), async |_| {});
    let (whole, mut rng) = (fs::read(recorded.path()).unwrap(), fastrand::Rng::with_seed(4));
    let exported = || {
        let mut text = Vec::new();
        Reader::open(&recorded.path())
            .and_then(|reader| export(reader, TraceFormat::Csv, true, &mut text).unwrap())
            .map(|warnings| (text, warnings))
    };
    let (sound, mut refusals) = (exported().unwrap().0, 0);
    for _ in 0..1500 {
        let mut bytes = whole.clone();
        bytes[rng.usize(..whole.len())] ^= 1 << rng.u8(..8);
        fs::write(recorded.path(), bytes).unwrap();
        match exported() {
            Ok((text, warnings)) => assert!(text == sound || sound.starts_with(&text) && !warnings.is_empty()),
            Err(_) => refusals += 1,
        }
    }
    assert!(refusals > 100);
}

#[test]
fn a_damaged_length_in_a_finished_file_is_not_taken_for_its_end() {
    let recorded = record(SCATTER, 20_000, Pace::Fast, &mut (), async |_| {});
    let mut bytes = fs::read(recorded.path()).unwrap();
    let last_chunk_of_ticks = mcap::Summary::read(&bytes).unwrap().unwrap().chunk_indexes.iter().nth_back(1).cloned();
    bytes[last_chunk_of_ticks.unwrap().chunk_start_offset as usize + 8] = 1;
    fs::write(recorded.path(), bytes).unwrap();
    let problem = recompute(Reader::open(&recorded.path()).unwrap()).unwrap_err();
    assert!(problem.headline().contains("makes no sense"), "{problem}");
}

#[test]
fn a_replay_on_new_firmware_does_not_vouch_for_an_output_that_was_forced() {
    let recorded = record(SCATTER, 5, Pace::Fast, &mut (), async |live| {
        let force = Force { var: live.plan().model.find("SEEN").unwrap(), present: Some(true), value: None };
        live.command(Command::Force(force)).await.unwrap();
    });
    let board = BoardOptions { link: Some(LinkSpec::Virtual), ..BoardOptions::default() };
    let replayed = relink(Reader::open(&recorded.path()).unwrap(), None, &board, |_| {}).unwrap();
    assert!(replayed.exit_status == 3 && replayed.lines[0].contains("SEEN was forced in tick 1"), "{replayed:?}");
}

#[test]
fn those_who_wait_for_a_run_hear_of_its_end_even_if_its_watcher_dies() {
    struct Dies;
    impl Observer for Dies {
        fn tick(&mut self, _: &TickRecord) {
            panic!("on purpose");
        }
    }
    let heard = std::sync::Mutex::new(None);
    let died = std::panic::catch_unwind(|| {
        record(SCATTER, 1000, Pace::Fast, &mut Dies, async |live| {
            let _ = live.command(Command::Resume).await;
            let ended = live.status().wait_for(|status| status.phase == Phase::Ended).await.unwrap().clone();
            *heard.lock().unwrap() = Some(ended.summary.exit_status);
        })
    });
    assert_eq!((died.is_err(), heard.into_inner().unwrap()), (true, Some(3)));
}

#[test]
fn a_replay_finds_a_recording_that_its_model_does_not_give() {
    let recorded = record(SCATTER, 50, Pace::Fast, &mut (), async |_| {});
    let mut writer = mcap::Writer::new(std::io::Cursor::new(Vec::new())).unwrap();
    let bytes = fs::read(recorded.path()).unwrap();
    let messages: Vec<_> = mcap::MessageStream::new(&bytes).unwrap().map(Result::unwrap).collect();
    for channel in mcap::Summary::read(&bytes).unwrap().unwrap().channels.values() {
        let schema = channel.schema.as_ref().unwrap();
        let schema = writer.add_schema_with_id(schema.id, &schema.name, &schema.encoding, &schema.data).unwrap();
        writer
            .add_channel_with_id(channel.id, schema, &channel.topic, &channel.message_encoding, &channel.metadata)
            .unwrap();
    }
    for mut message in messages {
        if let Some(at) = message.data.windows(8).position(|text| text == b"(?N < 9)") {
            message.data.to_mut()[at + 4] = b'>';
        }
        writer.write(&message).unwrap();
    }
    writer.finish().unwrap();
    fs::write(recorded.path(), writer.into_inner().into_inner()).unwrap();

    let mut reader = Reader::open(&recorded.path()).unwrap();
    assert!(matches!(reader.next_entry(), Ok(Some(Entry::Event(_)))));
    let replayed = recompute(reader).unwrap();
    assert_eq!(
        (replayed.exit_status, replayed.lines[0].as_str()),
        (1, "DIFFERS: in tick 1, SEEN is present in the recording and absent when computed again")
    );
}

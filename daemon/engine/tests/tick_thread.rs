//! The real tick thread, with its links, ring and clock, under an allocator that watches it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use tickrig_engine::control::{Command, Force};
use tickrig_engine::files::Rig;
use tickrig_engine::recording::Destination;
use tickrig_engine::run::open_links;
use tickrig_engine::watch::{Live, Phase, Watch};
use tickrig_hysysj::{Stimulus, Value};

/// Allocations and frees by any thread that is named `tick`.
static USES: AtomicU64 = AtomicU64::new(0);

struct Watchful;

#[global_allocator]
static ALLOCATOR: Watchful = Watchful;

#[allow(unsafe_code)]
fn count_use() {
    let mut name = [0_u8; 16];
    // SAFETY: the kernel writes at most 16 bytes. Asking std for the name could allocate.
    unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
    USES.fetch_add(name.starts_with(b"tick\0").into(), Ordering::Relaxed);
}

#[allow(unsafe_code)]
// SAFETY: every call is passed on unchanged.
unsafe impl GlobalAlloc for Watchful {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count_use();
        // SAFETY: the caller's promise is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count_use();
        // SAFETY: the caller's promise is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

const CAROUSEL: &str = include_str!("../../../examples/carousel/carousel.hsj");
/// A board that is sometimes too slow, on a bad link, with a bad sensor.
const TROUBLE: &str = "
    model = 'carousel.hsj'
    wcrt = '1ms'
    time_unit = '1ms'
    fault = [
        { kind = 'loss', probability = 0.02 },
        { kind = 'corruption', probability = 0.02 },
        { kind = 'delayed', signal = 'TAG', by = 9 },
    ]
    board.controller = { link = 'virtual', delay = '2ms', delay_on = 'DONE', reply_timeout = '60s', watchdog = '60s' }
";

async fn step(live: &Live, ticks: u64) {
    let first = live.command(Command::Step(ticks)).await.unwrap();
    let is_done =
        |status: &tickrig_engine::watch::Status| status.ticks + 1 >= first + ticks || status.phase == Phase::Ended;
    assert_ne!(live.status().wait_for(is_done).await.unwrap().phase, Phase::Ended);
}

/// The thread's uses of the allocator before tick 1, and from there to a pause after tick 400.
async fn steer(live: &Live) -> (u64, u64) {
    live.command(Command::Pause).await.unwrap();
    let before = USES.load(Ordering::Relaxed);
    let model = &live.plan().model;
    let named = |name| *model.traced().iter().find(|&&var| model.var(var).name == name).unwrap();
    let value = Some(Value::Int(2).into());
    for command in [
        Command::Input(Stimulus { var: named("NEXT"), value }),
        Command::Force(Force { var: named("TAG"), present: None, value }),
        Command::Release(named("TAG")),
        Command::Delay { board: 0, delay: Default::default() },
    ] {
        step(live, 75).await;
        live.command(command).await.unwrap();
    }
    step(live, 100).await;
    (before, USES.load(Ordering::Relaxed) - before)
}

#[test]
fn the_tick_thread_allocates_nothing_once_running() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("carousel.hsj"), CAROUSEL).unwrap();
    for (pace, on_miss) in [("realtime", "wait"), ("realtime", "continue"), ("fast", "wait"), ("fast", "continue")] {
        let rig = folder.path().join("rig.toml");
        std::fs::write(&rig, format!("pace = '{pace}'\non_miss = '{on_miss}'{TROUBLE}")).unwrap();
        let plan = Rig::load(&rig).unwrap().to_plan().unwrap();
        let path = folder.path().join("run.mcap");
        let destination =
            Destination { path, index: None, rig: "test".into(), started_at: SystemTime::now(), quota: None };
        USES.store(0, Ordering::Relaxed);
        let watch = Watch::start(plan.clone(), open_links(&plan).unwrap(), Some(destination), true).unwrap();
        let live = watch.live().clone();
        let following = std::thread::spawn(|| watch.follow(&mut (), |_, _| {}));
        let (starting, running) = tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(steer(&live));
        live.stop();
        let (summary, _) = following.join().unwrap();

        assert!(starting > 0, "the allocator does not see the thread");
        assert!(summary.ticks == 400 && summary.misses.controller > 0, "{summary:?}");
        assert_eq!(running, 0, "{pace}, {on_miss}");
    }
}

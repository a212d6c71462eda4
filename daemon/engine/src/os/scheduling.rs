//! Asks the kernel to disturb the calling thread as little as it can.

use std::num::NonZeroU64;
use std::os::unix::thread::{JoinHandleExt, RawPthread};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rustix::mm::{MlockAllFlags, mlockall};
use rustix::thread::{CpuSet, sched_setaffinity, set_current_timer_slack};

/// Below the 50 of threaded interrupts, which must run for bytes to arrive at all.
const PRIORITY: i32 = 40;

/// A sleep ends tens of microseconds late, so the last stretch before a boundary is spun.
pub const SPIN: Duration = Duration::from_micros(200);

pub fn spin_until(instant: Instant) {
    while Instant::now() < instant {
        std::hint::spin_loop();
    }
}

/// By default the kernel may add 50 µs to any sleep.
pub fn sharpen_timers() {
    // Without it the thread only wakes later, which the lateness figures show.
    let _ = set_current_timer_slack(NonZeroU64::new(1));
}

#[allow(unsafe_code)]
fn make_realtime(thread: Option<RawPthread>) -> bool {
    // SAFETY: all zeros is a valid `sched_param`, which outlives the call that reads it. A thread's id
    // is valid while its handle is borrowed.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = PRIORITY;
        let thread = thread.map_or(libc::pthread_self(), |thread| thread as libc::pthread_t);
        libc::pthread_setschedparam(thread, libc::SCHED_FIFO, &raw const parameters) == 0
    }
}

pub fn raise_priority() -> bool {
    make_realtime(None)
}

pub fn raise_priority_of<T>(thread: &JoinHandle<T>) {
    make_realtime(Some(thread.as_pthread_t()));
}

/// Locks pages as they are touched, so that unused stacks and code do not become resident.
pub fn lock_memory() -> bool {
    mlockall(MlockAllFlags::CURRENT | MlockAllFlags::ONFAULT).is_ok()
}

pub fn pin_to(cpu: usize) -> bool {
    cpu < CpuSet::MAX_CPU && {
        let mut only = CpuSet::new();
        only.set(cpu);
        sched_setaffinity(None, &only).is_ok()
    }
}

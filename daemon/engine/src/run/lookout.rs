//! Watches for a quick reply with no sleep, since waking a CPU can take longer than the reply.

use std::time::{Duration, Instant};

use crate::link::Link;

const LONGEST_WATCH: Duration = Duration::from_micros(100);
const MOST_SKIPPED: u32 = 2048;

/// Watching is wasted on a slow link, and on a busy CPU it gives away a whole time slice. So each
/// watch in vain doubles the number of waits that go without.
#[derive(Default)]
pub struct Lookout {
    to_skip: u32,
    penalty: u32,
}

impl Lookout {
    /// Returns once one of `links` has bytes, or soon anyway.
    pub fn watch(&mut self, links: &[Link]) {
        if self.to_skip > 0 {
            self.to_skip -= 1;
            return;
        }
        let start = Instant::now();
        // `poll` would sleep on a tty until the kernel's worker had moved its bytes.
        let has_bytes = || links.iter().any(|link| rustix::io::ioctl_fionread(link).is_ok_and(|count| count > 0));
        while start.elapsed() < LONGEST_WATCH {
            if has_bytes() {
                self.penalty = self.penalty.saturating_sub(1);
                return;
            }
            std::thread::yield_now();
        }
        self.penalty = (2 * self.penalty + 1).min(MOST_SKIPPED);
        self.to_skip = self.penalty;
    }
}

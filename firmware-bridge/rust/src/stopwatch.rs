/// Works out how long a request waited before the bridge picked it up.
#[derive(Debug)]
pub(crate) struct Stopwatch {
    mask: u32,
    /// The last reading at which the next request had surely not arrived.
    idle_at: u32,
    /// Time since then that went on answering the host's other messages.
    excused: u32,
}

impl Stopwatch {
    pub(crate) fn new(clock_bits: u8) -> Self {
        Self { mask: u32::MAX >> (32 - clock_bits), idle_at: 0, excused: 0 }
    }

    pub(crate) fn masked(&self, reading: u32) -> u32 {
        reading & self.mask
    }

    pub(crate) fn between(&self, earlier: u32, later: u32) -> u32 {
        self.masked(later.wrapping_sub(earlier))
    }

    pub(crate) fn mark_idle(&mut self, now: u32) {
        (self.idle_at, self.excused) = (now, 0);
    }

    pub(crate) fn excuse(&mut self, from: u32, to: u32) {
        self.excused = self.excused.saturating_add(self.between(from, to));
    }

    /// The whole reaction time of a request whose closing zero was read just after `picked_up`.
    pub(crate) fn reaction(&self, stamp: Option<u32>, picked_up: u32, end: u32) -> u32 {
        let whole = self.between(stamp.unwrap_or(self.idle_at), end);
        // The interrupt can stamp a byte between the reading and the read, hence the saturation.
        let queued = whole.saturating_sub(self.between(picked_up, end));
        whole - queued.min(self.excused)
    }
}

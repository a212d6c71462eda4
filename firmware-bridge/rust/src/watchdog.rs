/// Notices that the host has gone quiet. Times are in clock counts.
#[derive(Debug, Default)]
pub(crate) struct Watchdog {
    pub(crate) timeout: u32,
    pub(crate) tripped: bool,
    /// `None` while it is off, or has fired and not been fed since.
    remaining: Option<u32>,
}

impl Watchdog {
    pub(crate) fn feed(&mut self) {
        self.remaining = (self.timeout > 0).then_some(self.timeout);
    }

    /// Lets `elapsed` pass, and says whether that made it fire.
    pub(crate) fn fires_after(&mut self, elapsed: u32) -> bool {
        let Some(remaining) = self.remaining else { return false };
        self.remaining = remaining.checked_sub(elapsed);
        self.tripped |= self.remaining.is_none();
        self.remaining.is_none()
    }
}

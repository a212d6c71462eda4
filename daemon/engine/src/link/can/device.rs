use std::os::fd::AsFd;

use tickrig_can::Frame;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// No room to send. It passes if the bus is alive.
    Full,
    /// The interface is down, and may come up again.
    Down,
    /// The adapter refused something, or sent a line that makes no sense.
    Adapter,
    Gone,
}

/// A way onto a bus. No method blocks, and its descriptor is readable when there is more to receive.
pub trait Device: AsFd + Send {
    fn send(&mut self, frame: &Frame) -> Result<(), Trouble>;

    fn receive(&mut self) -> Result<Option<Frame>, Trouble>;

    /// Goes on with what was taken but could not be passed on whole. `Full` if some is still left.
    fn flush(&mut self) -> Result<(), Trouble> {
        Ok(())
    }

    /// How many frames found no room on their way to this process.
    fn overflows(&self) -> u64 {
        0
    }

    /// Whether each frame that was sent is received too, once it has been on the bus.
    fn echoes(&self) -> bool {
        false
    }
}

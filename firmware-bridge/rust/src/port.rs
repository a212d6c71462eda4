use embedded_io::{Read, ReadReady, Write};

/// A byte from the host.
#[derive(Clone, Copy, Debug)]
pub struct Received {
    /// The byte.
    pub byte: u8,
    /// The clock when the receive interrupt took this very byte. Read only if [`Port::STAMPED`].
    pub stamp: u32,
}

/// Bytes in, bytes out and a clock.
pub trait Port {
    /// What a failed read or write gives.
    type Error;

    /// Whether received bytes carry stamps. Without them, the time since the previous poll counts
    /// as reaction time, so firmware that sleeps between polls needs them.
    const STAMPED: bool = false;

    /// Marks tickrig's own virtual board, whose clock the host cannot check.
    #[doc(hidden)]
    const VIRTUAL: bool = false;

    /// The next byte, or `None` at once if none is waiting.
    fn read(&mut self) -> Result<Option<Received>, Self::Error>;

    /// Sends a whole frame, and may block until it has gone.
    fn write(&mut self, frame: &[u8]) -> Result<(), Self::Error>;

    /// A free-running counter that counts up, and keeps counting during a reaction.
    fn now(&mut self) -> u32;
}

/// A [`Port`] made of an `embedded-io` stream and a function that reads the clock.
#[derive(Debug)]
pub struct Polled<S, C> {
    /// The UART or USB serial class.
    pub stream: S,
    /// Reads the clock.
    pub clock: C,
}

impl<S: Read + ReadReady + Write, C: FnMut() -> u32> Port for Polled<S, C> {
    type Error = S::Error;

    fn read(&mut self) -> Result<Option<Received>, S::Error> {
        let mut byte = [0];
        let got = self.stream.read_ready()? && self.stream.read(&mut byte)? == 1;
        Ok(got.then_some(Received { byte: byte[0], stamp: 0 }))
    }

    fn write(&mut self, frame: &[u8]) -> Result<(), S::Error> {
        self.stream.write_all(frame)?;
        // A buffered stream might otherwise hold the frame until more is written.
        self.stream.flush()
    }

    fn now(&mut self) -> u32 {
        (self.clock)()
    }
}

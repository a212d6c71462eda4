//! Each way to lose or waste a frame.

use serde::{Serialize, Serializer};

/// Defines a struct of counts that can list them by name.
macro_rules! counters {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $field:ident),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name { $($(#[$doc])* pub $field: u64),+ }

        impl $name {
            pub const COUNT: usize = [$(stringify!($field)),+].len();

            pub fn named(self) -> [(&'static str, u64); Self::COUNT] {
                [$((stringify!($field), self.$field)),+]
            }

            /// In the order of [`Self::named`].
            pub fn from_counts([$($field),+]: [u64; Self::COUNT]) -> Self {
                Self { $($field),+ }
            }
        }
    };
}

counters!(
    /// Of the messages between the host and one board.
    MessageCounters {
        frames_sent,
        frames_received,
        /// Messages sent again for want of an answer.
        retries,
        /// Bytes between zeros that were neither a message nor text.
        corrupt_frames,
        /// Sound frames that made no sense.
        malformed_frames,
        /// Answers to something that had been answered already.
        stale_frames,
        /// The host's own frames coming back.
        echoed_frames,
        /// All bytes outside sound frames.
        stray_bytes,
        /// Times that the link closed under the run.
        disconnections,
    }
);

counters!(
    /// Of a CAN bus, whichever board they concern.
    BusCounters {
        /// With an id that is no board's reply id.
        foreign_frames,
        error_frames,
        /// Error frames that said so.
        bus_off,
        /// Error frames that said that no node had acknowledged a frame.
        unacknowledged,
        interface_down,
        /// Frames that had to wait for room to be sent.
        send_retries,
        /// Frames that were given up, because the bus took none or was down.
        dropped_frames,
        /// Frames that the kernel dropped, because the host did not read them soon enough.
        receive_overflows,
        /// Messages of which only some fragments came.
        broken_messages,
        /// Refusals from the adapter, and lines from it that made no sense.
        adapter_errors,
    }
);

impl BusCounters {
    /// Grows whenever a frame may have been lost or held up.
    pub fn upsets(self) -> u64 {
        self.error_frames
            + self.interface_down
            + self.send_retries
            + self.dropped_frames
            + self.receive_overflows
            + self.adapter_errors
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LinkCounters {
    pub messages: MessageCounters,
    pub bus: BusCounters,
}

impl LinkCounters {
    pub fn named(self) -> [(&'static str, u64); MessageCounters::COUNT + BusCounters::COUNT] {
        let mut all = self.messages.named().into_iter().chain(self.bus.named());
        std::array::from_fn(|_| all.next().expect("they were counted"))
    }

    /// Those that are no sound traffic, and not zero.
    pub fn troubles(self) -> impl Iterator<Item = (&'static str, u64)> {
        let is_sound = |name| matches!(name, "frames_sent" | "frames_received" | "foreign_frames");
        self.named().into_iter().filter(move |&(name, count)| count > 0 && !is_sound(name))
    }
}

impl Serialize for LinkCounters {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.named())
    }
}

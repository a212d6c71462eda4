//! How long a tick's frames can hold a bus.

use std::convert::Infallible;
use std::ops::Add;
use std::time::Duration;

use tickrig_bridge::wire::can;
use tickrig_can::Frame;

use super::settings::Speed;
use crate::link::LinkSettings;
use crate::table::SignalTable;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TickLoad {
    pub frames: usize,
    pub time: Duration,
}

impl TickLoad {
    pub fn of_frames<'a>(link: &LinkSettings, frames: impl IntoIterator<Item = &'a Frame>) -> Self {
        let speed = Speed::of(link);
        frames
            .into_iter()
            .map(|frame| Self { frames: 1, time: speed.longest_time(frame) })
            .fold(Self::default(), Add::add)
    }

    /// A tick that carries the board's clock: with the shortest values, and with the longest.
    pub fn of_table(link: &LinkSettings, table: &SignalTable) -> [Self; 2] {
        table.message_lens().map(|lens| {
            let mut frames = Vec::new();
            for (id, len) in [link.can.request_id, link.can.reply_id].into_iter().zip(lens) {
                let Ok(()) = can::split::<Infallible>(&vec![0; len], link.can.is_fd, |data| {
                    frames.push(link.can.frame(id, data));
                    Ok(())
                });
            }
            Self::of_frames(link, &frames)
        })
    }
}

impl Add for TickLoad {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { frames: self.frames + other.frames, time: self.time + other.time }
    }
}

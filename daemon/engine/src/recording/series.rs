//! A number for each tick, by name. The names are listed in the API's .proto file.

use tickrig_hysysj::Value;

use super::{Layout, Row};
use crate::lockstep::Misses;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Series {
    Status(usize),
    Value(usize),
    Lateness,
    Reaction(usize),
    RoundTrip(usize),
    /// Indexes the causes.
    Misses(usize),
    Diverged,
    Failed,
    Forced,
    Faulted,
}

impl Layout {
    /// The signals' series first, and then the run's own.
    pub fn series(&self) -> Vec<(String, Series)> {
        let signals = self.signals.iter().enumerate().flat_map(|(index, signal)| {
            let value_name = format!("{}{}", if signal.is_signal { "?" } else { "" }, signal.name);
            [
                signal.is_signal.then(|| (signal.name.clone(), Series::Status(index))),
                signal.ty.map(|_| (value_name, Series::Value(index))),
            ]
        });
        signals.flatten().chain(self.run_series()).collect()
    }

    /// The three times, the misses and the marks.
    pub fn run_series(&self) -> Vec<(String, Series)> {
        let mut series = vec![("host/lateness_ns".into(), Series::Lateness)];
        for (board, half) in self.halves.iter().enumerate() {
            series.extend([
                (format!("{half}/reaction_ns"), Series::Reaction(board)),
                (format!("{half}/round_trip_ns"), Series::RoundTrip(board)),
            ]);
        }
        series.extend(
            Misses::default()
                .named()
                .iter()
                .enumerate()
                .map(|(cause, (name, _))| (format!("misses/{name}"), Series::Misses(cause))),
        );
        series.extend(
            [("run/diverged", Series::Diverged), ("run/failed", Series::Failed), ("run/forced", Series::Forced)]
                .map(|(name, series)| (name.into(), series)),
        );
        series.extend(self.has_faults.then(|| ("run/faulted".into(), Series::Faulted)));
        series
    }
}

impl Series {
    #[inline]
    pub fn value(self, Row { tick, cells }: &Row) -> Option<Value> {
        let count = |count: u64| Value::Int(count.try_into().unwrap_or(i64::MAX));
        Some(match self {
            Self::Status(signal) => count(cells[signal].0.into()),
            Self::Value(signal) => cells[signal].1?,
            Self::Lateness => count(tick.lateness_ns),
            Self::Reaction(board) => tick.boards[board].measured.then(|| count(tick.boards[board].reaction_ns))?,
            Self::RoundTrip(board) => {
                (tick.boards[board].request_tick > 0).then(|| count(tick.boards[board].round_trip_ns))?
            }
            Self::Misses(cause) => count(
                tick.misses.map_or(0, |misses| [misses.controller, misses.link, misses.host, misses.unknown][cause]),
            ),
            Self::Diverged => count(tick.boards.iter().any(|board| board.diverged).into()),
            Self::Failed => count(tick.failed.into()),
            Self::Faulted => count((tick.faults != 0).into()),
            Self::Forced => count(tick.forced.into()),
        })
    }

    /// NaN where there is no value.
    #[inline]
    pub fn number(self, row: &Row) -> f64 {
        self.value(row).map_or(f64::NAN, Value::to_f64)
    }
}

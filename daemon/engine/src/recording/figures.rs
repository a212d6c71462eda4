//! Histograms of the three times, and their worst ticks, from a recording's rows.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Layout, Row, pb};
use crate::duration::nanos;
use crate::lockstep::Distribution;

const WORST_KEPT: usize = 10;
/// Three bits below the leading one make eight buckets to a doubling.
const BUCKET_BITS: u32 = 3;

#[derive(Clone, Debug, Default)]
pub struct Figure {
    distribution: Distribution,
    /// Counts by each bucket's first nanosecond.
    buckets: BTreeMap<u64, u64>,
    worst: Vec<pb::Sample>,
}

fn bucket_width(time_ns: u64) -> u64 {
    1 << time_ns.max(1).ilog2().saturating_sub(BUCKET_BITS)
}

impl Figure {
    fn add(&mut self, tick: u64, time_ns: u64) {
        self.distribution.add(tick, Duration::from_nanos(time_ns));
        *self.buckets.entry(time_ns - time_ns % bucket_width(time_ns)).or_default() += 1;
        if self.worst.get(WORST_KEPT - 1).is_none_or(|least| time_ns > least.time_ns) {
            self.worst
                .insert(self.worst.partition_point(|sample| sample.time_ns >= time_ns), pb::Sample { tick, time_ns });
            self.worst.truncate(WORST_KEPT);
        }
    }

    fn describe(&self) -> Option<pb::Distribution> {
        let bucket = |(&from_ns, &count): (&u64, &u64)| pb::Bucket {
            from_ns,
            to_ns: from_ns.saturating_add(bucket_width(from_ns)),
            count,
        };
        Some(pb::Distribution {
            count: self.buckets.values().sum(),
            p50_ns: nanos(self.distribution.quantile(0.5)),
            p99_ns: nanos(self.distribution.quantile(0.99)),
            max_ns: self.worst.first().map_or(0, |sample| sample.time_ns),
            buckets: self.buckets.iter().map(bucket).collect(),
            worst: self.worst.clone(),
        })
    }
}

#[derive(Clone, Debug)]
pub struct Figures {
    lateness: Figure,
    /// Each half's reaction and round trip.
    boards: Vec<(String, Figure, Figure)>,
}

impl Figures {
    pub fn new(layout: &Layout) -> Self {
        Self {
            lateness: Figure::default(),
            boards: layout.halves.iter().map(|half| (half.clone(), Figure::default(), Figure::default())).collect(),
        }
    }

    pub fn add(&mut self, Row { tick, .. }: &Row) {
        self.lateness.add(tick.tick, tick.lateness_ns);
        for ((_, reaction, round_trip), exchange) in
            self.boards.iter_mut().zip(&tick.boards).filter(|(_, exchange)| exchange.request_tick > 0)
        {
            round_trip.add(exchange.request_tick, exchange.round_trip_ns);
            if exchange.measured {
                reaction.add(exchange.request_tick, exchange.reaction_ns);
            }
        }
    }

    pub fn describe(&self) -> pb::Timing {
        let board = |(half, reaction, round_trip): &(String, Figure, Figure)| pb::BoardTiming {
            half: half.clone(),
            reaction: reaction.describe(),
            round_trip: round_trip.describe(),
        };
        pb::Timing { lateness: self.lateness.describe(), boards: self.boards.iter().map(board).collect() }
    }
}

//! What Prometheus scrapes. Counts go on from run to run.

use std::time::Duration;

use prometheus::core::Collector;
use prometheus::{
    GaugeVec, Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry,
    TextEncoder,
};
use tickrig_engine::lockstep::{Misses, TickRecord};
use tickrig_engine::plan::Plan;
use tickrig_engine::report::{Summary, Verdict};
use tickrig_engine::session::LinkCounters;
use tickrig_engine::watch::Observer;

const VERDICTS: [Verdict; 3] = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive];

#[derive(Debug)]
pub struct Metrics {
    registry: Registry,
    ticks: IntCounterVec,
    runs: IntCounterVec,
    misses: IntCounterVec,
    link_events: IntCounterVec,
    lateness: HistogramVec,
    reaction: HistogramVec,
    round_trip: HistogramVec,
    wcrt: GaugeVec,
    pub live_runs: IntGaugeVec,
    pub recording_bytes: IntGauge,
    pub streams: IntGauge,
}

impl Metrics {
    pub fn new() -> Self {
        let registry = Registry::new();
        fn add<M: Collector + Clone + 'static>(registry: &Registry, metric: prometheus::Result<M>) -> M {
            metric
                .and_then(|metric| registry.register(Box::new(metric.clone())).map(|()| metric))
                .expect("the names are valid and distinct")
        }
        let opts = |name: &str, help: &str| Opts::new(format!("tickrig_{name}"), help);
        let counter = |name, help, labels: &[&str]| add(&registry, IntCounterVec::new(opts(name, help), labels));
        // 1, 2 and 5 in each decade, from a microsecond to 5 s.
        let buckets: Vec<f64> =
            (0..7).flat_map(|decade| [1, 2, 5].map(|step| f64::from(step * 10_u32.pow(decade)) / 1e6)).collect();
        let histogram = |name, help, labels: &[&str]| {
            add(&registry, HistogramVec::new(HistogramOpts::from(opts(name, help)).buckets(buckets.clone()), labels))
        };
        Self {
            ticks: counter("ticks_total", "Ticks completed.", &["rig"]),
            runs: counter("runs_total", "Runs that have ended, by verdict.", &["rig", "verdict"]),
            misses: counter("misses_total", "Missed tick boundaries, by cause.", &["rig", "cause"]),
            link_events: counter(
                "link_events_total",
                "Frames sent and received, and each way to lose one.",
                &["rig", "half", "kind"],
            ),
            lateness: histogram(
                "host_lateness_seconds",
                "How long after the boundary the host sent its requests.",
                &["rig"],
            ),
            reaction: histogram(
                "reaction_seconds",
                "The controller's reaction time, by its own clock.",
                &["rig", "half"],
            ),
            round_trip: histogram(
                "round_trip_seconds",
                "From a request to its reply, by the host's clock.",
                &["rig", "half"],
            ),
            wcrt: add(&registry, GaugeVec::new(opts("wcrt_seconds", "The WCRT of the rig's latest run."), &["rig"])),
            live_runs: add(&registry, IntGaugeVec::new(opts("live_runs", "Runs that have not ended."), &["rig"])),
            recording_bytes: add(
                &registry,
                IntGauge::with_opts(opts("recording_bytes", "Disk space used by recordings.")),
            ),
            streams: add(&registry, IntGauge::with_opts(opts("open_streams", "Streams and waiting requests."))),
            registry,
        }
    }

    pub fn render(&self) -> String {
        TextEncoder::new().encode_to_string(&self.registry.gather()).expect("every metric has a value")
    }

    pub fn for_run(&self, rig: &str, plan: &Plan) -> RunMetrics {
        self.wcrt.with_label_values(&[rig]).set(plan.settings.wcrt.as_secs_f64());
        let board = |half: &str| BoardMetrics {
            reaction: self.reaction.with_label_values(&[rig, half]),
            round_trip: self.round_trip.with_label_values(&[rig, half]),
            link_events: LinkCounters::default()
                .named()
                .map(|(kind, _)| Total::of(self.link_events.with_label_values(&[rig, half, kind])))
                .into(),
        };
        RunMetrics {
            ticks: Total::of(self.ticks.with_label_values(&[rig])),
            runs: VERDICTS.map(|verdict| self.runs.with_label_values(&[rig, &verdict.to_string()])),
            misses: Misses::default().named().map(|(cause, _)| Total::of(self.misses.with_label_values(&[rig, cause]))),
            lateness: self.lateness.with_label_values(&[rig]),
            boards: plan.boards.iter().map(|plan| board(&plan.half.name)).collect(),
        }
    }
}

/// A counter that follows one run's own total.
struct Total {
    counter: IntCounter,
    counted: u64,
}

impl Total {
    fn of(counter: IntCounter) -> Self {
        Self { counter, counted: 0 }
    }

    fn reach(&mut self, total: u64) {
        if total > self.counted {
            self.counter.inc_by(total - std::mem::replace(&mut self.counted, total));
        }
    }
}

fn reach_all(totals: &mut [Total], named: &[(&str, u64)]) {
    totals.iter_mut().zip(named).for_each(|(total, (_, count))| total.reach(*count));
}

struct BoardMetrics {
    reaction: Histogram,
    round_trip: Histogram,
    link_events: Vec<Total>,
}

pub struct RunMetrics {
    ticks: Total,
    runs: [IntCounter; 3],
    misses: [Total; 4],
    lateness: Histogram,
    boards: Vec<BoardMetrics>,
}

impl RunMetrics {
    pub fn ended(&mut self, summary: &Summary) {
        self.ticks.reach(summary.ticks);
        reach_all(&mut self.misses, &summary.misses.named());
        for (metrics, board) in self.boards.iter_mut().zip(summary.run.iter().flat_map(|run| &run.boards)) {
            reach_all(&mut metrics.link_events, &board.link_counters.named());
        }
        self.runs
            .iter()
            .zip(VERDICTS)
            .filter(|(_, verdict)| *verdict == summary.verdict)
            .for_each(|(counter, _)| counter.inc());
    }
}

impl Observer for RunMetrics {
    fn tick(&mut self, record: &TickRecord) {
        let observe = |histogram: &Histogram, time: Duration| histogram.observe(time.as_secs_f64());
        self.ticks.reach(record.tick);
        reach_all(&mut self.misses, &record.standing.misses.named());
        observe(&self.lateness, record.lateness);
        for (metrics, board) in self.boards.iter_mut().zip(&record.boards) {
            reach_all(&mut metrics.link_events, &board.standing.counters.named());
            if let Some(exchange) = board.exchange {
                observe(&metrics.round_trip, exchange.round_trip);
                exchange.reaction.iter().for_each(|reaction| observe(&metrics.reaction, reaction.total()));
            }
        }
    }
}

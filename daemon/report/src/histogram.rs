//! A distribution of times against the WCRT, on a logarithmic axis.

use maud::{Markup, html};
use tickrig_engine::recording::pb::Distribution;

use crate::time;

const WIDTH: f64 = 720.0;
const LEFT: f64 = 56.0;
const RIGHT: f64 = WIDTH - 40.0;
const TOP: f64 = 20.0;
const BASE: f64 = 110.0;

pub fn histogram(times: &Distribution, wcrt_ns: u64) -> Markup {
    // Whole decades, from below the shortest time that is not zero to beyond the WCRT.
    let shortest = times.buckets.iter().map(|bucket| bucket.from_ns).find(|&from| from > 0).unwrap_or(u64::MAX);
    let first = shortest.min(wcrt_ns / 100).max(1).ilog10();
    let last = (times.max_ns.max(wcrt_ns).max(1).ilog10() + 1).min(u64::MAX.ilog10());
    let x = |nanos: u64| {
        let share = ((nanos.max(1) as f64).log10() - f64::from(first)) / f64::from(last - first);
        (LEFT + share.clamp(0.0, 1.0) * (RIGHT - LEFT)).round()
    };
    // A single slow reaction matters most, so heights are logarithmic too.
    let most = times.buckets.iter().map(|bucket| bucket.count).max().unwrap_or(1);
    let height = |count: u64| ((count as f64).ln_1p() / (most.max(1) as f64).ln_1p() * (BASE - TOP)).round().max(3.0);
    html! {
        svg.chart viewBox={ "0 0 " (WIDTH) " " (BASE + 22.0) } role="img" aria-label="Times against the WCRT" {
            @for decade in first..=last {
                @let at = x(10_u64.pow(decade));
                line.grid x1=(at) x2=(at) y1=(TOP) y2=(BASE + 4.0) {}
                text x=(at) y=(BASE + 17.0) text-anchor="middle" {
                    @if decade == first && times.buckets.first().is_some_and(|it| it.from_ns == 0) { "0" } @else { (time(10_u64.pow(decade))) }
                }
            }
            @for count in [1, most].into_iter().skip(usize::from(most == 1)) {
                text x=(LEFT - 6.0) y=(BASE - height(count) + 4.0) text-anchor="end" { (count) }
            }
            @for bucket in &times.buckets {
                rect.bar.late[bucket.from_ns > wcrt_ns] x=(x(bucket.from_ns)) y=(BASE - height(bucket.count))
                    width=((x(bucket.to_ns) - x(bucket.from_ns)).max(3.0)) height=(height(bucket.count)) {
                    title { (bucket.count) " from " (time(bucket.from_ns)) " to " (time(bucket.to_ns)) }
                }
            }
            line.axis x1=(LEFT) x2=(RIGHT) y1=(BASE) y2=(BASE) {}
            line.limit x1=(x(wcrt_ns)) x2=(x(wcrt_ns)) y1=(TOP - 6.0) y2=(BASE) {}
            text.limit x=(x(wcrt_ns)) y=(TOP - 9.0) text-anchor="middle" { "WCRT " (format!("{:#}", time(wcrt_ns))) }
        }
    }
}

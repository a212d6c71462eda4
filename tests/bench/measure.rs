use std::process::Command;
use std::time::{Duration, Instant};

use crate::harness::{Files, build, root};

pub fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed(), result)
}

pub fn quantile(numbers: impl IntoIterator<Item = f64>, fraction: f64) -> f64 {
    let mut sorted: Vec<f64> = numbers.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * fraction).round() as usize]
}

pub fn median(numbers: impl IntoIterator<Item = f64>) -> f64 {
    quantile(numbers, 0.5)
}

/// The middle one of five tries.
pub fn median_time(mut work: impl FnMut()) -> Duration {
    Duration::from_secs_f64(median((0..5).map(|_| timed(&mut work).0.as_secs_f64())))
}

/// The median of some rounds, and their range.
pub fn spread(rounds: impl IntoIterator<Item = f64>, decimals: usize) -> String {
    let rounds: Vec<f64> = rounds.into_iter().collect();
    let [least, middle, most] = [0.0, 0.5, 1.0].map(|fraction| quantile(rounds.iter().copied(), fraction));
    format!("{middle:.decimals$} ({least:.decimals$} to {most:.decimals$})")
}

pub struct Cost {
    pub said: String,
    pub seconds: f64,
    /// Resident at the peak, as GNU time gives it.
    pub megabytes: f64,
}

pub fn cost_of(program: &str, arguments: &str) -> Cost {
    let (files, mut command) = (Files::new(), Command::new("time"));
    command.current_dir(root()).args(["-f", "%M", "-o", &files.path("peak"), program]).args(arguments.split(' '));
    let (took, said) = timed(|| build(&mut command));
    let kibibytes: f64 = std::fs::read_to_string(files.path("peak")).unwrap().trim().parse().unwrap();
    Cost { said, seconds: took.as_secs_f64(), megabytes: kibibytes * 1024.0 / 1e6 }
}

pub fn cost_of_tickrig(arguments: &str) -> Cost {
    cost_of(env!("CARGO_BIN_EXE_tickrig"), arguments)
}

/// Runs `start` with its children held to one CPU, where two threads answer each other soonest.
pub fn on_one_cpu<T>(start: impl FnOnce() -> T) -> T {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
    let (all, mut one) = (sched_getaffinity(None).unwrap(), CpuSet::new());
    one.set(sched_getcpu());
    sched_setaffinity(None, &one).unwrap();
    let started = start();
    sched_setaffinity(None, &all).unwrap();
    started
}

/// On a virtual machine, how much its neighbours disturbed `work`.
pub fn percent_stolen(work: impl FnOnce()) -> f64 {
    let stolen_and_all = || {
        let stat = std::fs::read_to_string("/proc/stat").unwrap();
        let times: Vec<f64> = stat.split_whitespace().skip(1).take(8).map(|time| time.parse().unwrap()).collect();
        (times[7], times.iter().sum::<f64>())
    };
    let before = stolen_and_all();
    work();
    let after = stolen_and_all();
    100.0 * (after.0 - before.0) / (after.1 - before.1)
}

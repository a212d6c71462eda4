//! `tickrig sweep`: `verify` at every point of a grid. Safety is not monotonic, so none is skipped.

mod picture;
mod tables;

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use indicatif::{ProgressBar, ProgressFinish};
use tickrig_engine::Problem;
use tickrig_engine::files::{Rig, parse_range};
use tickrig_hysysj::{Ratio, Source, Type, Value};
use tickrig_verify::{Answer, Limits, verify};

use crate::model_args::{Loaded, ModelArgs};
use crate::output::{FAIL, INCONCLUSIVE, PASS, Status, cannot_write, print};
use crate::overwrite::refuse_to_overwrite;
use crate::question_args::{LimitArgs, QuestionArgs};

const MOST_POINTS: usize = 100_000;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A constant, or WCRT, and its values: 1,2,5 or 1..9 or 0.5..2:0.5; may be repeated
    #[arg(long, value_name = "NAME=VALUES", value_parser = parse_range, required = true)]
    vary: Vec<Axis>,
    #[command(flatten)]
    question: QuestionArgs,
    #[command(flatten)]
    limits: LimitArgs,
    /// Write a row for each setting
    #[arg(long, value_name = "F.csv")]
    csv: Option<PathBuf>,
    /// Draw the safe region
    #[arg(long, value_name = "F.svg")]
    svg: Option<PathBuf>,
}

type Axis = (String, Vec<Value>);

struct Point {
    /// `holds`, `violated`, `unknown`, or `invalid` where the model does not compile.
    verdict: &'static str,
    tick: Option<u64>,
    states: u64,
    reason: String,
}

/// The first axis changes fastest, so each row runs along it.
struct Grid<'a> {
    axes: &'a [Axis],
    points: Vec<Point>,
}

fn setting(axes: &[Axis], mut at: usize) -> Vec<(&str, Value)> {
    let mut next = |values: &[Value]| {
        let value = values[at % values.len()];
        at /= values.len();
        value
    };
    axes.iter().map(|(name, values)| (name.as_str(), next(values))).collect()
}

impl Grid<'_> {
    /// Each with the setting of the other axes, in words.
    fn rows(&self) -> impl Iterator<Item = (String, &[Point])> {
        let width = self.axes[0].1.len();
        self.points.chunks(width).enumerate().map(move |(row, points)| {
            let others =
                setting(self.axes, row * width).into_iter().skip(1).map(|(name, value)| format!("{name} = {value}"));
            (others.collect::<Vec<_>>().join(", "), points)
        })
    }
}

fn is_wcrt(name: &str) -> bool {
    name == "WCRT"
}

impl Args {
    fn check_axes(&self, Loaded { model, has_wcrt, .. }: &Loaded) -> Result<usize, Problem> {
        let names = || model.constants().iter().map(|(name, _)| name.as_str());
        for (at, (name, values)) in self.vary.iter().enumerate() {
            if !names().any(|known| known == name) {
                let list = format!("it has {}", names().collect::<Vec<_>>().join(", "));
                let help = tickrig_hysysj::did_you_mean(name, names()).unwrap_or(list);
                return Err(Problem::new(format!("the model has no constant `{name}`"), help));
            } else if self.vary[..at].iter().any(|(other, _)| other == name) {
                return Err(Problem::new(
                    format!("`{name}` is varied twice"),
                    "give all its values at once, with commas",
                ));
            } else if is_wcrt(name) && !values.iter().all(|value| as_wcrt(*value).is_some()) {
                return Err(Problem::new(
                    "a WCRT must be an exact number above 0",
                    "write a range such as `WCRT=0.5..4:0.5`",
                ));
            }
        }
        if !has_wcrt && !self.vary.iter().any(|(name, _)| is_wcrt(name)) {
            return Err(Problem::new("no WCRT is given", "give `--wcrt 1`, or `--vary WCRT=1..4`"));
        }
        let points = self.vary.iter().try_fold(1_usize, |points, (_, values)| points.checked_mul(values.len()));
        points.filter(|&points| points <= MOST_POINTS).ok_or_else(|| {
            Problem::new(format!("that is more than {MOST_POINTS} settings"), "narrow the ranges, or take longer steps")
        })
    }

    fn try_point(
        &self,
        rig: &Rig,
        source: &Source,
        mut wcrt: Ratio,
        at: usize,
        limits: Limits,
    ) -> Result<Point, Problem> {
        let mut rig = rig.clone();
        for (name, value) in setting(&self.vary, at) {
            match as_wcrt(value).filter(|_| is_wcrt(name)) {
                Some(varied) => wcrt = varied,
                None => rig.set.push((name.to_owned().into(), value)),
            }
        }
        let model = rig.compile(source, wcrt)?;
        let question = self.question.question(&rig, &model)?;
        let outcome = verify(&model, &question, limits, |_| true);
        Ok(Point {
            verdict: outcome.answer.word(),
            tick: if let Answer::Violated(found) = &outcome.answer { Some(found.tick) } else { None },
            states: outcome.progress.states,
            reason: crate::verify::reason(&model, &question, &outcome, limits),
        })
    }
}

fn as_wcrt(value: Value) -> Option<Ratio> {
    if let Some(Value::Ratio(wcrt)) = value.convert(Type::Ratio) {
        Some(wcrt).filter(|&it| it > Ratio::ZERO)
    } else {
        None
    }
}

pub fn run(args: &Args) -> Status {
    let loaded = args.model.load()?;
    let (count, Loaded { rig, model, .. }) = (args.check_axes(&loaded)?, &loaded);
    args.question.question(rig, model)?;
    refuse_to_overwrite(rig.files(), [&args.csv, &args.svg].into_iter().flatten().map(PathBuf::as_path))?;
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(count);
    let (limits, next) = (args.limits.shared_by(threads), AtomicUsize::new(0));
    let bar = ProgressBar::new(count as u64).with_finish(ProgressFinish::AndClear);
    let work = || {
        let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&at| at < count);
        let tried = places.map(|at| (at, args.try_point(rig, model.source(), model.parameters().wcrt, at, limits)));
        tried.inspect(|_| bar.inc(1)).collect::<Vec<_>>()
    };
    let mut tried: Vec<_> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    drop(bar);
    tried.sort_by_key(|(at, _)| *at);
    if let (true, Err(problem)) = (tried.iter().all(|(_, point)| point.is_err()), &tried[0].1) {
        return Err(problem.clone());
    }
    let invalid =
        |problem: Problem| Point { verdict: "invalid", tick: None, states: 0, reason: problem.headline().into() };
    let grid =
        Grid { axes: &args.vary, points: tried.into_iter().map(|(_, point)| point.unwrap_or_else(invalid)).collect() };

    print(tables::text(&grid))?;
    for (path, render) in [(&args.csv, tables::csv as fn(&Grid<'_>) -> String), (&args.svg, picture::svg)] {
        path.iter().try_for_each(|path| {
            std::fs::write(path, render(&grid)).map_err(|error| cannot_write(path.display(), &error))
        })?;
    }
    let any = |verdict| grid.points.iter().any(|point| point.verdict == verdict);
    Ok(if any("holds") {
        PASS
    } else if any("unknown") {
        INCONCLUSIVE
    } else {
        FAIL
    })
}

//! `tickrig test`: runs each case of a suite, from a reset controller.

mod cases;
mod results;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Instant, SystemTime};

use tickrig_engine::Problem;
use tickrig_engine::plan::{Pace, Plan};
use tickrig_engine::recording::Destination;
use tickrig_engine::report::{Summary, Verdict};
use tickrig_engine::run::open_links;
use tickrig_engine::suite::{Case, Suite};
use tickrig_engine::watch::{Live, Watch};

use self::cases::Entry;
pub use self::results::Results;
use self::results::{Writer, recording_names};
use crate::earlier::void_results;
use crate::link_args::LinkArgs;
use crate::output::{BAD_INPUT, PASS, Status, WIDEST_COLUMN, print, tell, tell_all};
use crate::run::Progress;
use crate::signals::StopSignals;

#[derive(clap::Args)]
pub struct Args {
    /// Scenario files, or folders of them
    #[arg(value_name = "SCENARIO|DIR", required = true)]
    paths: Vec<PathBuf>,
    /// Use this rig file in place of those that the scenarios name
    #[arg(long, value_name = "RIG")]
    rig: Option<PathBuf>,
    #[command(flatten)]
    link: LinkArgs,
    /// The half that --link and its settings are for [default: controller]
    #[arg(long, value_name = "LABEL")]
    half: Option<String>,
    /// Run every case at this pace
    #[arg(long, value_name = "realtime|fast")]
    pace: Option<Pace>,
    /// Run every scenario with this seed alone
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Run only the cases with this in their name
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Check the cases and print their names, and run none
    #[arg(long)]
    list: bool,
    /// Run no more cases once one has not passed
    #[arg(long)]
    fail_fast: bool,
    /// Skip the rig file's flash commands, which otherwise run before its first case
    #[arg(long)]
    no_flash: bool,
    #[command(flatten)]
    results: Results,
}

/// Whether Ctrl-C has come, and the run that it must stop.
#[derive(Default)]
struct Interruption(Mutex<(bool, Option<Arc<Live>>)>);

impl Interruption {
    fn update(&self, change: impl FnOnce(&mut (bool, Option<Arc<Live>>))) -> bool {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut state);
        state.1.iter().filter(|_| state.0).for_each(|live| live.stop());
        state.0
    }
}

pub fn run(args: &Args) -> Status {
    let entries = cases::find(args);
    if args.list {
        let entries = entries.and_then(|entries| check(args, &entries).map(|()| entries))?;
        return print(entries.iter().map(|entry| format!("{}\n", entry.name)).collect::<String>()).map(|()| PASS);
    }
    let writer = args.results.open(entries.iter().flatten().flat_map(Entry::files));
    let writer = writer.inspect_err(|problem| void_results(problem.headline()))?;
    let entries = entries.as_ref().map_err(Problem::clone).and_then(|entries| check(args, entries).map(|()| entries));
    // An earlier result must not be left to stand for this one.
    let entries = entries.inspect_err(|problem| writer.write_refusal(problem.headline()).unwrap_or_else(tell))?;

    let case = |it: &Entry| Case::new(it.name.clone(), it.path.display().to_string(), it.scenario.description.clone());
    let mut suite = Suite::new(entries.iter().map(case).collect(), SystemTime::now());
    writer.write_with_report(&suite).inspect_err(|problem| void_results(problem.headline()))?;
    let ran = run_cases(args, entries, &mut suite, &writer);
    let written = ran.and(writer.write_with_report(&suite));
    print(conclusion(&suite))?;
    // A failure stands even if it could not be written down.
    written.map(|()| suite.exit_status()).or_else(|problem| {
        tell(problem);
        Ok(if suite.verdict() == Verdict::Fail { suite.exit_status() } else { BAD_INPUT })
    })
}

/// Finds every mistake before any board is touched. Plans can be large, so none is kept.
fn check(args: &Args, entries: &[Entry]) -> Result<(), Problem> {
    let mut told = HashSet::new();
    for entry in entries {
        let plan = entry.plan(args, false)?;
        if told.insert(plan.model.source().name().to_owned()) {
            tell_all(&plan.model, plan.model.warnings());
        }
        let cannot_reset = plan.boards.iter().any(|board| board.mapping.is_some() && board.link.commands.is_empty());
        let stale =
            "a controller behind a DBC file keeps its state from case to case, unless the rig has a `reset` command";
        let warnings = plan.warnings.iter().map(String::as_str).chain(cannot_reset.then_some(stale));
        warnings
            .filter(|it| told.insert((*it).to_owned()))
            .for_each(|warning| tell(format_args!("warning: {warning}")));
    }
    Ok(())
}

fn run_cases(args: &Args, entries: &[Entry], suite: &mut Suite, writer: &Writer<'_>) -> Result<(), Problem> {
    let interruption = Arc::new(Interruption::default());
    let interrupt = interruption.clone();
    StopSignals::catch()?.on_first(move || _ = interrupt.update(|state| state.0 = true));
    let names = recording_names(entries.iter().map(|entry| entry.name.as_str()));
    let width = entries.iter().map(|entry| entry.name.chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN);
    print(format_args!("running {} case{}\n", entries.len(), if entries.len() == 1 { "" } else { "s" }))?;
    // The rig whose firmware the boards now have.
    let mut flashed = None;
    for (at, (entry, file)) in entries.iter().zip(names).enumerate() {
        let (case, started) = (&mut suite.cases[at], Instant::now());
        let rig = entry.rig_path.canonicalize().ok();
        let destination = writer.folder.as_ref().map(|folder| Destination {
            path: folder.join(&file),
            index: None,
            rig: entry.name.clone(),
            started_at: SystemTime::now(),
            quota: None,
        });
        let ran = entry
            .plan(args, !args.no_flash && flashed != rig)
            .and_then(|plan| execute(plan, destination, &interruption));
        let could_start = ran.is_ok();
        let summary = ran.unwrap_or_else(|problem| {
            tell(&problem);
            Summary::without_result(problem.headline(), BAD_INPUT)
        });
        case.judge(&summary, entry.scenario.fails.as_ref());
        (case.seconds, flashed) = (started.elapsed().as_secs_f64(), rig.filter(|_| could_start));
        case.recording = Some(file).filter(|_| could_start && writer.folder.is_some());
        print(line(case, width))?;
        let is_over = interruption.update(|state| state.1 = None) || args.fail_fast && case.verdict != Verdict::Pass;
        writer.write(suite)?;
        if is_over {
            break;
        }
    }
    Ok(())
}

fn execute(plan: Plan, destination: Option<Destination>, interruption: &Interruption) -> Result<Summary, Problem> {
    let (links, mut progress) = (open_links(&plan)?, Progress::new(&plan));
    let watch = Watch::start(plan, links, destination, false)?;
    interruption.update(|state| state.1 = Some(watch.live().clone()));
    let (summary, problem) = watch.follow(&mut progress, |_, _| {});
    // The summary has given up any pass for it, and a failure must stand.
    problem.iter().for_each(tell);
    Ok(summary)
}

fn line(case: &Case, width: usize) -> String {
    let result = match (case.verdict, case.tick) {
        (Verdict::Pass, Some(tick)) => format!("ok, failed as expected in tick {tick}"),
        (Verdict::Pass, None) => "ok".into(),
        (Verdict::Fail, Some(tick)) => format!("FAILED in tick {tick}"),
        (Verdict::Fail, None) => "FAILED".into(),
        (Verdict::Inconclusive, _) => "INCONCLUSIVE".into(),
    };
    format!("{:width$}  {:>7} ticks  {:>6.2} s  {result}\n", case.name, case.ticks, case.seconds)
}

fn conclusion(suite: &Suite) -> String {
    let has_run = |case: &&Case| case.seconds > 0.0;
    let mut text = String::new();
    for case in suite.cases.iter().filter(has_run).filter(|case| case.verdict != Verdict::Pass) {
        text += &format!("\n---- {} ----\n{}\n", case.name, case.reason);
        text.extend(case.details.iter().map(|detail| format!("{detail}\n")));
    }
    // What holds for every case, such as that the board was virtual, belongs beside the verdict.
    let mut ran = suite.cases.iter().filter(has_run);
    let notes = ran
        .next()
        .into_iter()
        .flat_map(|first| &first.details)
        .filter(|it| it.starts_with("note: ") && ran.clone().all(|case| case.details.contains(it)));
    let notes: String = notes.filter(|_| suite.verdict() == Verdict::Pass).map(|note| format!("{note}\n")).collect();
    let left = suite.cases.len() - suite.cases.iter().filter(has_run).count();
    let left = if left > 0 { format!(", of which {left} did not run") } else { String::new() };
    format!("{text}\n{notes}{}: {}{left}\n", suite.verdict().to_string().to_uppercase(), suite.tally())
}

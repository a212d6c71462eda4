use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;
use tickrig_engine::files::Rig;
use tickrig_engine::inputs::Inputs;
use tickrig_engine::recording::{Destination, Reader, inputs_file, record_counterexample};
use tickrig_engine::{Problem, printable};
use tickrig_hysysj::{Model, Question};
use tickrig_verify::{Answer, Bound, Counterexample, Growth, Limits, Outcome, spell_values, verify};

use crate::model_args::{Loaded, ModelArgs};
use crate::output::{FAIL, INCONCLUSIVE, PASS, Status, cannot_write, print, tell_all};
use crate::overwrite::refuse_to_overwrite;
use crate::question_args::{LimitArgs, QuestionArgs, ResultFormat};
use crate::signals::StopSignals;

/// The version of the JSON. Keys may be added within one.
const VERSION: u32 = 1;
const MOST_ROWS_SHOWN: usize = 20;

/// Tells a counterexample, which the next may replace, from the recording of a run.
const COUNTEREXAMPLE_RIG: &str = "counterexample";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    question: QuestionArgs,
    #[command(flatten)]
    limits: LimitArgs,
    /// Write a violation as the inputs file NAME.csv and the recording NAME.mcap
    #[arg(long, value_name = "NAME")]
    counterexample: Option<PathBuf>,
    #[arg(long, default_value = "text")]
    format: ResultFormat,
}

pub fn run(args: &Args) -> Status {
    let Loaded { rig, model, .. } = args.model.load_with_wcrt()?;
    let (question, limits) = (args.question.question(&rig, &model)?, args.limits.shared_by(1));
    let style = ProgressStyle::with_template("{elapsed:>4}  {wide_msg}").expect("the template is valid");
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    let stopped = StopSignals::catch()?.on_first(|| {});
    let outcome = verify(&model, &question, limits, |so_far| {
        let [used, most] = [so_far.memory, limits.memory].map(|bytes| bytes / 1_000_000);
        bar.set_message(format!("{} states, {} ticks deep, {used} of {most} MB", so_far.states, so_far.ticks));
        stopped.try_recv().is_err()
    });
    drop(bar);

    let (reason, progress) = (reason(&model, &question, &outcome, limits), outcome.progress);
    let (status, found, growth) = match &outcome.answer {
        Answer::Holds => (PASS, None, None),
        Answer::Violated(found) => (FAIL, Some(found), None),
        Answer::Unknown(_, growth) => (INCONCLUSIVE, None, *growth),
    };
    tell_all(&model, &Vec::from_iter(found.map(|found| found.explain(&model))));
    let inputs = found.map(|found| inputs_file(&model, &found.inputs));
    if args.format == ResultFormat::Json {
        let result = json!({
            "version": VERSION,
            "verdict": outcome.answer.word(),
            "reason": reason,
            "tick": found.map(|found| found.tick),
            "inputs_csv": inputs,
            "growing": growth.map(|growth| model.var(growth.var).display_name()),
            "states": progress.states,
            "transitions": progress.transitions,
            "ticks_explored": progress.ticks,
            "memory_bytes": progress.memory,
        });
        print(format_args!("{result:#}\n"))?;
    } else {
        let mut lines = vec![format!("{}: {reason}", outcome.answer.word().to_uppercase()), String::new()];
        lines.extend(assumptions(&model, &question));
        lines.push(format!("explored  {} states and {} transitions", progress.states, progress.transitions));
        if let Some(inputs) = inputs.filter(|inputs| inputs.lines().count() > 1) {
            lines.push("\nThe inputs that lead there:".into());
            lines.extend(inputs.lines().take(1 + MOST_ROWS_SHOWN).map(|line| format!("  {line}")));
            lines.extend(inputs.lines().nth(1 + MOST_ROWS_SHOWN).map(|_| "  …".into()));
        }
        if found.is_some() && args.counterexample.is_none() {
            lines.push("\n`--counterexample NAME` writes it as an inputs file and a recording.".into());
        }
        print(lines.join("\n") + "\n")?;
    }
    found
        .zip(args.counterexample.as_deref())
        .map_or(Ok(()), |(found, name)| write(&rig, &model, found, &reason, name))?;
    Ok(status)
}

fn assumptions(model: &Model, question: &Question) -> Vec<String> {
    let constants: Vec<String> = model.constants().iter().map(|(name, value)| format!("{name} = {value}")).collect();
    let input = |(var, words): &(_, Vec<tickrig_hysysj::Word>)| {
        let var = model.var(*var);
        let values = var.ty.map(|ty| spell_values(&words.iter().map(|word| word.typed(ty)).collect::<Vec<_>>()));
        format!("input     {} is absent or {}", var.display_name(), values.unwrap_or("present".into()))
    };
    std::iter::once(format!("constants {}", constants.join(", "))).chain(question.inputs.iter().map(input)).collect()
}

pub fn reason(model: &Model, question: &Question, outcome: &Outcome, limits: Limits) -> String {
    let name = |var| model.var(var).display_name();
    let placed = |error: tickrig_hysysj::Diagnostic| {
        let place = error.span.map_or(String::new(), |span| format!(" ({})", model.source().place(span)));
        format!("{}{place}", printable(error.message.as_bytes()))
    };
    match &outcome.answer {
        Answer::Holds => {
            let mut never: Vec<&str> = question.never.iter().map(|&var| name(var)).collect();
            never.dedup();
            let safe = if never.is_empty() {
                "no run has ERROR, a failed assert, a broken invariant, a write conflict or an arithmetic error".into()
            } else {
                format!("no run has {}", never.join(" or "))
            };
            let prompt = question
                .deadlines
                .iter()
                .map(|it| format!("; {} comes within {} of each {}", name(it.effect), count(it.ticks), name(it.cause)));
            std::iter::once(safe).chain(prompt).collect()
        }
        Answer::Violated(found) => placed(found.explain(model)),
        Answer::Unknown(bound, growth) => {
            let so_far = format!("nothing is violated in the first {}", count(outcome.progress.ticks));
            let why = match *bound {
                Bound::Memory => format!("{so_far}, where the search reached its {} MB", limits.memory / 1_000_000),
                Bound::Ticks | Bound::Transitions => format!("{so_far}, where the search was told to end"),
                Bound::Interrupted => format!("{so_far}, where the search was interrupted"),
                Bound::Fault(tick, fault) => {
                    format!("nothing is violated, but a run stops early: {}", placed(fault.explain(model, tick)))
                }
            };
            why + &match *growth {
                Some(Growth { var, reached, is_growing: true }) => {
                    format!("; {} keeps growing, and has reached {reached}", name(var))
                }
                Some(Growth { var, .. }) => format!("; {} keeps taking new values", name(var)),
                None => String::new(),
            }
        }
    }
}

fn count(ticks: impl Into<u64>) -> String {
    match ticks.into() {
        1 => "1 tick".into(),
        ticks => format!("{ticks} ticks"),
    }
}

fn write(rig: &Rig, model: &Arc<Model>, found: &Counterexample, reason: &str, name: &Path) -> Result<(), Problem> {
    let is_ours = name.extension().is_some_and(|extension| extension == "csv" || extension == "mcap");
    let stem = if is_ours { name.with_extension("") } else { name.to_owned() };
    let [table, path] = [".csv", ".mcap"].map(|extension| {
        let mut path = stem.clone().into_os_string();
        path.push(extension);
        PathBuf::from(path)
    });
    refuse_to_overwrite(rig.files(), [table.as_path()].into_iter())?;
    let is_earlier = Reader::open(&path).is_ok_and(|reader| reader.setup().rig == COUNTEREXAMPLE_RIG);
    if let Some(taken) = [&table, &path].into_iter().find(|it| it.exists() && !is_earlier) {
        return Err(Problem::new(format!("{} is there already", taken.display()), "choose another name, or remove it"));
    }
    std::fs::write(&table, inputs_file(model, &found.inputs)).map_err(|error| cannot_write(table.display(), &error))?;
    let plan = rig.plan_of_model(model.clone(), Inputs::new(found.inputs.clone()), found.tick)?;
    let destination = Destination {
        path: path.clone(),
        index: None,
        rig: COUNTEREXAMPLE_RIG.into(),
        started_at: SystemTime::now(),
        quota: None,
    };
    record_counterexample(&plan, reason, destination)?;
    crate::output::tell(format_args!(
        "Wrote {} and {}. Replay it with `--inputs {0} --ticks {}`.",
        table.display(),
        path.display(),
        found.tick
    ));
    Ok(())
}

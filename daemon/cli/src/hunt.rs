use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tickrig_engine::duration::Shown;
use tickrig_engine::hunt::{Effort, Hunted, Request, hunt};
use tickrig_engine::plan::Pace;
use tickrig_engine::run::open_links;

use crate::output::{BAD_INPUT, Status, print, tell, tell_all};
use crate::question_args::{Ranges, ResultFormat};
use crate::rig_args::RigArgs;
use crate::run::coverage_lines;

const MOST_ROWS_SHOWN: usize = 40;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    rig: RigArgs,
    #[command(flatten)]
    ranges: Ranges,
    /// Reactions to random inputs, after every transition has been taken
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = clap::value_parser!(u32).range(..=10_000_000))]
    random_ticks: u32,
    /// Chooses those inputs
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How often to play each of the slowest sequences again
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: u16,
    #[arg(long, default_value = "text")]
    format: ResultFormat,
}

pub fn run(args: &Args) -> Status {
    let mut rig = args.rig.load()?;
    args.ranges.apply(&mut rig);
    let model = rig.compile_for_run(&rig.read_model()?)?;
    tell_all(&model, model.warnings());
    let at = rig.board_for(args.rig.half.as_deref(), &model);
    rig.boards = vec![rig.boards.swap_remove(at)];
    let board = &mut rig.boards[0].1;
    args.rig.link.apply(board);
    (rig.pace, rig.shadow) = (board.dbc_file().is_none().then_some(Pace::Fast), None);
    let plan = rig.plan(model)?;
    let is_read = |var| plan.boards[0].half.inputs.iter().any(|port| port.var == var);
    let ranges = rig.ranges(&plan.model, is_read, "is not something that the controller reads from the link")?;

    let links = open_links(&plan)?;
    let style = ProgressStyle::with_template("{elapsed:>4}  {pos} reactions").expect("the template is valid");
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    let effort = Effort { random_ticks: args.random_ticks as usize, seed: args.seed, repeats: args.repeats.into() };
    let on_line = |line: &tickrig_engine::session::Line| bar.suspend(|| tracing::info!("[board] {}", line.text()));
    let hunted = hunt(&plan, &links[0], &ranges, effort, on_line, || bar.inc(1))?;
    drop(bar);
    match args.format {
        ResultFormat::Json => print(format_args!("{:#}\n", serde_json::json!(hunted)))?,
        ResultFormat::Text if hunted.exit_status == BAD_INPUT => tell(format_args!("error: {}", hunted.reason)),
        ResultFormat::Text => print(text(&hunted))?,
    }
    Ok(hunted.exit_status)
}

fn request(Request { present, values }: &Request) -> String {
    let signal = |name: &String| values.get(name).map_or(name.clone(), |value| format!("{name}({value})"));
    let read =
        values.iter().filter(|(name, _)| !present.contains(name)).map(|(name, value)| format!("?{name} = {value}"));
    let parts: Vec<String> = present.iter().map(signal).chain(read).collect();
    if parts.is_empty() { "nothing".into() } else { parts.join(", ") }
}

fn text(hunted: &Hunted) -> String {
    let mut lines = vec![format!("{}: {}", hunted.verdict.to_string().to_uppercase(), hunted.reason)];
    if !hunted.sequence.is_empty() {
        lines.push("\nFrom a reset, the controller reads:".into());
        let skipped = hunted.sequence.len().saturating_sub(MOST_ROWS_SHOWN);
        lines.extend((skipped > 0).then(|| "     … `--format json` has them all".into()));
        lines.extend((1..).zip(&hunted.sequence).skip(skipped).map(|(tick, it)| format!("{tick:>6}  {}", request(it))));
    }
    let times: Vec<String> =
        hunted.repeats_ns.iter().map(|&time| Shown(Duration::from_nanos(time)).to_string()).collect();
    lines.extend((!times.is_empty()).then(|| format!("The last of those reactions took {}.", times.join(", "))));
    if hunted.reactions > 0 {
        lines.push(format!(
            "\n{:10}{} reactions, over {} states of the controller",
            "played", hunted.reactions, hunted.states
        ));
        lines.extend(coverage_lines(&hunted.coverage, hunted.reactions));
        lines.push(String::new());
        lines.extend(hunted.notes.iter().map(|note| format!("note: {note}")));
    }
    lines.join("\n") + "\n"
}

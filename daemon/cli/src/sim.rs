use std::io::{self, BufWriter};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tickrig_engine::Problem;
use tickrig_engine::files::TraceWriter;
use tickrig_engine::fmus::Fmus;
use tickrig_engine::inputs::Playback;
use tickrig_engine::plan::TraceFormat;
use tickrig_hysysj::{Diagnostic, Machine, Program};

use crate::model_args::{Loaded, ModelArgs};
use crate::output::{BAD_INPUT, FAIL, INCONCLUSIVE, PASS, Status, cannot_write, tell, tell_all};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Stop after this many ticks, unless the program ends first
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    ticks: Option<u64>,
    /// A table with a `tick` column and a column for each input
    #[arg(long, value_name = "F.csv")]
    inputs: Option<PathBuf>,
    /// table, csv, jsonl or vcd
    #[arg(long, default_value = "table")]
    format: TraceFormat,
    /// Print no trace, only what fails
    #[arg(long, conflicts_with = "format")]
    quiet: bool,
}

pub fn run(args: &Args) -> Status {
    let Loaded { mut rig, model, .. } = args.model.load_with_wcrt()?;
    let ticks = args
        .ticks
        .or(rig.ticks)
        .ok_or_else(|| Problem::new("no length is given", "say how long to simulate, such as `--ticks 100`"))?;
    rig.inputs = args.inputs.clone().map(Into::into).or(rig.inputs);
    let (inputs, mut machine) = (rig.read_inputs(&model)?, Machine::new(Program::whole(&model)));
    let mut fmus = Fmus::start(&rig.plan_fmus(&model, &inputs, &[])?, machine.state(), None)?;
    fmus.outputs().for_each(|(var, word)| machine.state_mut().set(var, false, word));
    if !rig.faults.is_empty() {
        tell(
            "warning: a simulation has no link, so the rig's faults are left out; use `run --link virtual --pace fast`",
        );
    }
    let inputs = Playback::new(Arc::new(inputs));
    let period = Duration::try_from_secs_f64(rig.time_unit().as_secs_f64() * model.parameters().wcrt.to_f64())
        .unwrap_or(Duration::MAX);

    let mut diagnostics = Vec::new();
    let open_trace =
        || TraceWriter::new(BufWriter::new(io::stdout().lock()), args.format, &model, model.traced(), period);
    let simulated = (!args.quiet)
        .then(open_trace)
        .transpose()
        .and_then(|trace| simulate(machine, &mut fmus, inputs, ticks, trace, &mut diagnostics));
    tell_all(&model, &diagnostics);
    if let Some((_, why)) = fmus.finish().into_iter().find_map(|fmu| fmu.stop) {
        return Err(Problem::new(why, "check its parameters and inputs, or give it a shorter step"));
    }
    match simulated {
        Ok(status) => Ok(status),
        // The reader has left, so the remaining ticks were never tried.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            Ok(if diagnostics.iter().any(Diagnostic::is_error) { FAIL } else { INCONCLUSIVE })
        }
        Err(error) => Err(cannot_write("standard output", &error)),
    }
}

/// Gives the exit status, and notes the first time that each place went wrong.
fn simulate(
    mut machine: Machine,
    fmus: &mut Fmus,
    mut inputs: Playback,
    ticks: u64,
    mut trace: Option<TraceWriter<impl io::Write>>,
    diagnostics: &mut Vec<Diagnostic>,
) -> io::Result<u8> {
    let model = machine.model().clone();
    let (mut is_noted, mut status) = (vec![false; model.site_count()], PASS);
    let has_fmus = !fmus.is_empty();
    for tick in 1..=ticks {
        if has_fmus && !fmus.step(tick, machine.state()) {
            break;
        }
        if let Err(fault) = machine.step(inputs.take(tick)) {
            diagnostics.push(fault.explain(&model, tick));
            status = BAD_INPUT;
            break;
        }
        for &site in machine.raised().iter().filter(|site| !std::mem::replace(&mut is_noted[site.index()], true)) {
            diagnostics.push(model.explain_raised(site, tick));
            status = if model.site(site).is_failure() { FAIL } else { status };
        }
        if has_fmus {
            fmus.commit(machine.state_mut());
        }
        if let Some(trace) = &mut trace {
            trace.row(tick, machine.state())?;
        }
        if machine.has_ended() && !has_fmus {
            break;
        }
    }
    trace.as_mut().map_or(Ok(()), TraceWriter::finish).map(|()| status)
}

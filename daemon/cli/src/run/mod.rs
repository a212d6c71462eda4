//! `tickrig run`: from flags to a plan.

mod coverage_text;
mod execute;
mod outputs;
mod progress;
mod summary_text;

use std::path::PathBuf;

use tickrig_engine::Problem;
use tickrig_engine::files::{Rig, parse_tolerance};
use tickrig_engine::plan::{MissPolicy, Pace, Plan};
use tickrig_engine::report::Summary;
use tickrig_server::{RigSource, name_rig};

pub use self::coverage_text::coverage_lines;
pub use self::execute::{Offer, execute};
pub use self::outputs::Outputs;
pub use self::progress::Progress;
use crate::access::AccessArgs;
use crate::earlier::void_results;
use crate::output::{BAD_INPUT, INCONCLUSIVE, Status, tell, tell_all};
use crate::rig_args::RigArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    rig: RigArgs,
    /// Stop after this many ticks [default: at Ctrl-C, or when the program ends]
    #[arg(long, value_name = "N")]
    ticks: Option<u64>,
    /// realtime keeps absolute deadlines; fast starts a tick once the reply is in [default: realtime]
    #[arg(long, value_name = "realtime|fast")]
    pace: Option<Pace>,
    /// On a missed deadline: end the run, stretch the tick, or let the plant move on [default: wait]
    #[arg(long, value_name = "stop|wait|continue")]
    on_miss: Option<MissPolicy>,
    /// End the run at its first failure
    #[arg(long)]
    fail_fast: bool,
    /// Do not compare the board with the model's controller
    #[arg(long)]
    no_shadow: bool,
    /// How far a `real` output may be from the model's [default: 1e-9]
    #[arg(long, value_parser = parse_tolerance)]
    tolerance: Option<f64>,
    /// A table with a `tick` column and a column for each input
    #[arg(long, value_name = "F.csv")]
    inputs: Option<PathBuf>,
    /// Chooses when the rig's faults strike [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    access: AccessArgs,
}

pub fn run(args: &Args) -> Status {
    let rig = args.rig.load().map(|rig| args.override_in(rig));
    let named = rig.iter().flat_map(Rig::files);
    args.outputs
        .refuse_to_overwrite(named.chain([args.rig.path.as_path()]))
        .inspect_err(|problem| void_results(problem.headline()))?;
    // An earlier run's pass must never be left to stand for this one, even after a kill.
    args.outputs.write_summary(&Summary::without_result("the run did not finish", INCONCLUSIVE))?;
    rig.and_then(|rig| args.plan(rig)).and_then(|plan| args.execute(plan)).inspect_err(|problem| {
        args.outputs.write_summary(&Summary::without_result(problem.headline(), BAD_INPUT)).unwrap_or_else(tell);
    })
}

impl Args {
    fn override_in(&self, rig: Rig) -> Rig {
        Rig {
            ticks: self.ticks.or(rig.ticks),
            pace: self.pace.or(rig.pace),
            on_miss: self.on_miss.or(rig.on_miss),
            fail_fast: self.fail_fast.then_some(true).or(rig.fail_fast),
            shadow: self.no_shadow.then_some(false).or(rig.shadow),
            tolerance: self.tolerance.or(rig.tolerance),
            inputs: self.inputs.clone().map(Into::into).or(rig.inputs),
            seed: self.seed.or(rig.seed),
            ..rig
        }
    }

    fn execute(&self, plan: Plan) -> Status {
        let name = name_rig(&self.rig.path);
        let access = self.access.listen.map(|address| self.access.at(address)).transpose()?;
        let rigs = [(name.clone(), RigSource::Single(Box::new(plan.clone())))].into();
        execute(plan, &name, &self.outputs, access.map(|access| Offer { access, rigs, lingers: false }))
    }

    fn plan(&self, mut rig: Rig) -> Result<Plan, Problem> {
        let model = rig.compile_for_run(&rig.read_model()?)?;
        tell_all(&model, model.warnings());
        self.rig.link.apply_to_rig(&mut rig, self.rig.half.as_deref(), &model);
        rig.plan(model)
            .inspect(|plan| plan.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}"))))
    }
}

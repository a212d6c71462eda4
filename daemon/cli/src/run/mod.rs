//! `tickrig run`: from flags to a plan.

mod coverage_text;
mod execute;
mod outputs;
mod progress;
mod summary_text;

use std::path::PathBuf;
use std::time::Duration;

use tickrig_engine::files::{Rig, parse_tolerance};
use tickrig_engine::plan::{MissPolicy, Pace, Plan};
use tickrig_engine::report::Summary;
use tickrig_engine::{Problem, duration};
use tickrig_server::{RigSource, name_rig};

pub use self::coverage_text::coverage_lines;
pub use self::execute::{Offer, execute};
pub use self::outputs::{Outputs, void_earlier_summary};
use crate::access::AccessArgs;
use crate::link_args::LinkArgs;
use crate::model_args::Constants;
use crate::output::{BAD_INPUT, INCONCLUSIVE, Status, tell, tell_all};

#[derive(clap::Args)]
pub struct Args {
    /// A rig file (.toml) or a bare model. Flags override the file
    #[arg(value_name = "RIG|MODEL")]
    rig: PathBuf,
    #[command(flatten)]
    link: LinkArgs,
    /// The controller's worst-case reaction time, which is also the period, such as 10ms
    #[arg(long, value_name = "TIME", value_parser = duration::parse_positive)]
    wcrt: Option<Duration>,
    /// The real time that is 1 in the model [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = duration::parse_positive)]
    time_unit: Option<Duration>,
    #[command(flatten)]
    constants: Constants,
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
    /// Skip the rig file's flash commands
    #[arg(long)]
    no_flash: bool,
    /// How far a `real` output may be from the model's [default: 1e-9]
    #[arg(long, value_parser = parse_tolerance)]
    tolerance: Option<f64>,
    /// The half that --link and its settings are for [default: controller]
    #[arg(long, value_name = "LABEL")]
    half: Option<String>,
    /// A table with a `tick` column and a column for each input
    #[arg(long, value_name = "F.csv")]
    inputs: Option<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    access: AccessArgs,
}

pub fn run(args: &Args) -> Status {
    let rig = Rig::load(&args.rig).map(|rig| args.override_in(rig));
    let named = rig.iter().flat_map(|rig| [&rig.model, &rig.inputs]).flatten().map(|path| path.value.as_path());
    args.outputs.refuse_to_overwrite(named.chain([args.rig.as_path()]))?;
    // An earlier run's pass must never be left to stand for this one, even after a kill.
    args.outputs.write_summary(&Summary::without_result("the run did not finish", INCONCLUSIVE))?;
    rig.and_then(|rig| args.plan(rig)).and_then(|plan| args.execute(plan)).inspect_err(|problem| {
        args.outputs.write_summary(&Summary::without_result(problem.headline(), BAD_INPUT)).unwrap_or_else(tell);
    })
}

impl Args {
    fn override_in(&self, mut rig: Rig) -> Rig {
        self.constants.apply(&mut rig);
        rig.boards.iter_mut().filter(|_| self.no_flash).for_each(|(_, board)| board.flash = None);
        Rig {
            wcrt: self.wcrt.or(rig.wcrt),
            time_unit: self.time_unit.or(rig.time_unit),
            ticks: self.ticks.or(rig.ticks),
            pace: self.pace.or(rig.pace),
            on_miss: self.on_miss.or(rig.on_miss),
            fail_fast: self.fail_fast.then_some(true).or(rig.fail_fast),
            shadow: self.no_shadow.then_some(false).or(rig.shadow),
            tolerance: self.tolerance.or(rig.tolerance),
            inputs: self.inputs.clone().map(Into::into).or(rig.inputs),
            ..rig
        }
    }

    fn execute(&self, plan: Plan) -> Status {
        let name = name_rig(&self.rig);
        let access = self.access.listen.map(|address| self.access.at(address)).transpose()?;
        let rigs = [(name.clone(), RigSource::Single(Box::new(plan.clone())))].into();
        execute(plan, &name, &self.outputs, access.map(|access| Offer { access, rigs, lingers: false }))
    }

    fn plan(&self, mut rig: Rig) -> Result<Plan, Problem> {
        let model = rig.compile_for_run(&rig.read_model()?)?;
        tell_all(&model, model.warnings());
        if self.link.are_given() || self.half.is_some() {
            let at = rig.board_for(self.half.as_deref(), &model);
            self.link.apply(&mut rig.boards[at].1);
        }
        rig.plan(model)
            .inspect(|plan| plan.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}"))))
    }
}

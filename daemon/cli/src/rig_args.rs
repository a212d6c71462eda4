//! The arguments of the commands that work on a board.

use std::path::PathBuf;
use std::time::Duration;

use tickrig_engine::files::Rig;
use tickrig_engine::{Problem, duration};

use crate::link_args::LinkArgs;
use crate::model_args::Constants;

#[derive(clap::Args)]
pub struct RigArgs {
    /// A rig file (.toml) or a bare model. Flags override the file
    #[arg(value_name = "RIG|MODEL")]
    pub path: PathBuf,
    #[command(flatten)]
    pub link: LinkArgs,
    /// The half that --link and its settings are for [default: controller]
    #[arg(long, value_name = "LABEL")]
    pub half: Option<String>,
    /// The controller's worst-case reaction time, which is also the period, such as 10ms
    #[arg(long, value_name = "TIME", value_parser = duration::parse_positive)]
    wcrt: Option<Duration>,
    /// The real time that is 1 in the model [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = duration::parse_positive)]
    time_unit: Option<Duration>,
    #[command(flatten)]
    constants: Constants,
    /// Skip the rig file's flash commands
    #[arg(long)]
    no_flash: bool,
}

impl RigArgs {
    /// With all of these applied but the link, whose board only the model can tell.
    pub fn load(&self) -> Result<Rig, Problem> {
        let mut rig = Rig::load(&self.path)?;
        self.constants.apply(&mut rig);
        rig.boards.iter_mut().filter(|_| self.no_flash).for_each(|(_, board)| board.flash = None);
        Ok(Rig { wcrt: self.wcrt.or(rig.wcrt), time_unit: self.time_unit.or(rig.time_unit), ..rig })
    }
}

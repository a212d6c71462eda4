use std::os::fd::AsFd;
use std::time::Duration;

use tickrig_engine::link::Pty;
use tickrig_engine::virtual_board::VirtualBoard;
use tickrig_engine::{Problem, duration};

use crate::model_args::{Loaded, ModelArgs};
use crate::output::{PASS, Status, print, tell};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The half to run [default: controller]
    #[arg(long, value_name = "LABEL")]
    half: Option<String>,
    /// Take this long to react, such as 25ms
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    delay: Option<Duration>,
    /// Delay only the reactions that see this signal
    #[arg(long, value_name = "SIGNAL", requires = "delay")]
    delay_on: Option<String>,
}

pub fn run(args: &Args) -> Status {
    let Loaded { mut rig, model, .. } = args.model.load()?;
    let at = rig.board_for(args.half.as_deref(), &model);
    let (name, mut options) = rig.boards[at].clone();
    options.delay = args.delay.or(options.delay);
    options.delay_on = args.delay_on.clone().map(Into::into).or(options.delay_on);
    let half = rig.half(&model, &name)?;
    let board = VirtualBoard::new(&model, &half, rig.delay(&model, &half, &options)?)?;

    let failed = |error| Problem::new(format!("the pseudo-terminal failed: {error}"), "check that /dev/pts is mounted");
    let pty = Pty::open().map_err(failed)?;
    print(format_args!("{}\n", pty.path.display()))?;
    tell(format_args!(
        "a virtual board runs `{}`; use `--link serial:{}`, and Ctrl-C to stop",
        half.name,
        pty.path.display()
    ));
    // A run that was killed leaves the port marked as taken. Its lock, which dies with it, suffices.
    let release = || _ = rustix::termios::ioctl_tiocnxcl(&pty.slave);
    board.serve(pty.master.as_fd(), release).map(|()| PASS).map_err(failed)
}

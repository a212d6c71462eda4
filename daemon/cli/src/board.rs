use std::os::fd::AsFd;
use std::time::Duration;

use tickrig_engine::link::can::{CanOptions, EmulatedAdapter, Socket};
use tickrig_engine::link::{LinkSpec, Pty};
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
    /// Be on a CAN bus, behind an slcan adapter on the pty
    #[arg(long)]
    can: bool,
    /// Be on this SocketCAN interface, and on no pty
    #[arg(long, value_name = "can:INTERFACE", value_parser = interface)]
    link: Option<String>,
    /// Send CAN FD frames
    #[arg(long)]
    fd: bool,
}

fn interface(text: &str) -> Result<String, String> {
    if let Ok(LinkSpec::Can(name)) = text.parse() { Ok(name) } else { Err("write `can:vcan0`, or leave it out".into()) }
}

pub fn run(args: &Args) -> Status {
    let Loaded { mut rig, model, .. } = args.model.load()?;
    let at = rig.board_for(args.half.as_deref(), &model);
    let (name, mut options) = rig.boards[at].clone();
    options.delay = args.delay.or(options.delay);
    options.delay_on = args.delay_on.clone().map(Into::into).or(options.delay_on);
    let half = rig.half(&model, &name)?;
    let board = VirtualBoard::new(&model, &half, rig.delay(&model, &half, &options)?)?;

    let can = CanOptions { fd: args.fd.then_some(true).or(options.can.fd), ..options.can }.settings();
    let announce = |first_line: &str, link: LinkSpec| {
        print(format_args!("{first_line}\n"))?;
        tell(format_args!("a virtual board runs `{}`; use `--link {link}`, and Ctrl-C to stop", half.name));
        Ok(PASS)
    };

    if let Some(name) = &args.link {
        let socket = Socket::open(name, can.is_fd)?;
        announce(&format!("can:{name}"), LinkSpec::Can(name.clone()))?;
        let failed = |error| Problem::new(format!("can:{name} failed: {error}"), "check that the interface is there");
        return board.serve_on_can(socket, can, || {}).map(|()| PASS).map_err(failed);
    }
    let failed = |error| Problem::new(format!("the pseudo-terminal failed: {error}"), "check that /dev/pts is mounted");
    let Pty { master, slave, path } = Pty::open().map_err(failed)?;
    let is_on_can = args.can || args.fd;
    announce(&path.display().to_string(), if is_on_can { LinkSpec::Slcan(path) } else { LinkSpec::Serial(path) })?;
    // A run that was killed leaves the port marked as taken. Its lock, which dies with it, suffices.
    let release = || _ = rustix::termios::ioctl_tiocnxcl(&slave);
    let served = if is_on_can {
        EmulatedAdapter::new(master).and_then(|adapter| board.serve_on_can(adapter, can, release))
    } else {
        board.serve(master.as_fd(), release)
    };
    served.map(|()| PASS).map_err(failed)
}

use tickrig_engine::files::{BoardOptions, Rig};
use tickrig_engine::link::LinkSpec;
use tickrig_hysysj::Model;

/// How to reach a board.
#[derive(clap::Args)]
pub struct LinkArgs {
    /// virtual, serial:PATH, can:INTERFACE, slcan:PATH or tcp:HOST:PORT
    #[arg(long, value_name = "L")]
    link: Option<LinkSpec>,
    /// The serial port's rate [default: 115200]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
    /// The CAN bus's rate, which an slcan adapter is set to [default: 500000]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    bitrate: Option<u32>,
    /// Send CAN FD frames
    #[arg(long)]
    fd: bool,
}

impl LinkArgs {
    pub fn are_given(&self) -> bool {
        self.link.is_some() || self.baud.or(self.bitrate).is_some() || self.fd
    }

    /// To the board for `half`, or the only one, if any of these or `half` is given.
    pub fn apply_to_rig(&self, rig: &mut Rig, half: Option<&str>, model: &Model) {
        if self.are_given() || half.is_some() {
            let at = rig.board_for(half, model);
            self.apply(&mut rig.boards[at].1);
        }
    }

    pub fn apply(&self, board: &mut BoardOptions) {
        (board.link, board.baud) = (self.link.clone().or(board.link.take()), self.baud.or(board.baud));
        (board.can.bitrate, board.can.fd) =
            (self.bitrate.or(board.can.bitrate), self.fd.then_some(true).or(board.can.fd));
    }
}

use std::time::Duration;

use tickrig_engine::files::Rig;
use tickrig_engine::link::LinkSpec;
use tickrig_hysysj::Source;

use crate::output::{Status, tell};
use crate::run::{self, Outputs};

const CAROUSEL: &str = include_str!("../../../examples/carousel/carousel.hsj");
const PERIOD: Duration = Duration::from_millis(50);
const TICKS: u64 = 300;

pub fn run() -> Status {
    let mut rig = Rig { wcrt: Some(PERIOD), time_unit: Some(PERIOD), ticks: Some(TICKS), ..Rig::default() };
    let model = rig.compile_for_run(&Source::new("carousel.hsj", CAROUSEL))?;
    let at = rig.board_for(None, &model);
    let board = &mut rig.boards[at].1;
    (board.link, board.delay, board.delay_on) =
        (Some(LinkSpec::Virtual), Some(Duration::from_millis(12)), Some("TAG".to_owned().into()));
    tell(
        "A simulated carousel sorts tagged items for 15 s. Its controller runs on a virtual board,\nwhich takes 12 ms to read a tag and is allowed 50 ms.\n",
    );
    run::execute(rig.plan(model)?, &Outputs::default())
}

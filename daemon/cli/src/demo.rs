use std::io::IsTerminal;
use std::net::SocketAddr;
use std::time::Duration;

use tickrig_engine::files::Rig;
use tickrig_server::RigSource;

use crate::access::{AccessArgs, DEFAULT_ADDRESS};
use crate::output::{Status, tell};
use crate::run::{self, Offer, Outputs};

macro_rules! examples {
    ($($path:literal),+) => { &[$(($path, include_str!(concat!("../examples/", $path)))),+] };
}

const FILES: &[(&str, &str)] = examples!(
    "carousel/rig.toml",
    "carousel/scene.json",
    "carousel/carousel.hsj",
    "tank/rig.toml",
    "tank/scene.json",
    "tank/tank.hsj",
    "tank/demand.csv",
    "thermostat/rig.toml",
    "thermostat/scene.json",
    "thermostat/thermostat.hsj",
    "thermostat/window.csv"
);
/// Slow enough to watch.
const PERIOD: Duration = Duration::from_millis(100);
const TICKS: u64 = 150;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    access: AccessArgs,
}

pub fn run(args: &Args) -> Status {
    let load = |name: &str| Rig::built_in(&format!("{name}/rig.toml"), FILES);
    // With `continue`, a board that is made late really sends an item the wrong way.
    let on_miss = Some(tickrig_engine::plan::MissPolicy::Continue);
    let mut carousel =
        Rig { wcrt: Some(PERIOD), time_unit: Some(PERIOD), ticks: Some(TICKS), on_miss, ..load("carousel")? };
    let board = &mut carousel.boards[0].1;
    (board.delay, board.delay_on) = (Some(Duration::from_millis(12)), Some("TAG".to_owned().into()));
    // The first run is only there to show a pass, which a busy machine must not spoil.
    let plan = Rig { on_miss: None, ..carousel.clone() }.to_plan()?;
    let rigs = [("carousel", carousel), ("tank", load("tank")?), ("thermostat", load("thermostat")?)];

    let is_free = std::net::TcpListener::bind(DEFAULT_ADDRESS).is_ok();
    let address =
        args.access.listen.unwrap_or(if is_free { DEFAULT_ADDRESS } else { SocketAddr::new(DEFAULT_ADDRESS.ip(), 0) });
    let offer = Offer {
        access: args.access.at(address)?,
        rigs: rigs.map(|(name, rig)| (name.to_owned(), RigSource::BuiltIn(Box::new(rig)))).into(),
        lingers: std::io::stdout().is_terminal(),
    };
    tell(
        "A simulated carousel sorts tagged items for 15 s. Its controller runs on a virtual board,\nwhich takes 12 ms to read a tag and is allowed 100 ms.",
    );
    run::execute(plan, "carousel", &Outputs::default(), Some(offer))
}

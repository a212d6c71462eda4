use std::path::PathBuf;

use tickrig_engine::Problem;
use tickrig_server::{Bench, DiskLimit, Server, Store, find_rigs};

use crate::access::{AccessArgs, DEFAULT_ADDRESS};
use crate::output::{PASS, Status, print};
use crate::signals::StopSignals;
use crate::size::parse_size;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(clap::Args)]
pub struct Args {
    /// Rig files, or folders that hold them. Clients can run these and no others
    #[arg(value_name = "RIG", default_value = ".")]
    rigs: Vec<PathBuf>,
    #[command(flatten)]
    access: AccessArgs,
    /// The folder for recordings [default: ~/.local/state/tickrig]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Refuse or end runs once the recordings take this much, such as 20GB
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_disk: Option<u64>,
    /// At that limit, delete the oldest recordings instead
    #[arg(long, requires = "max_disk")]
    delete_oldest: bool,
    #[arg(long, default_value = "text")]
    pub log_format: LogFormat,
}

fn default_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    Some(variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")))?.join("tickrig"))
}

pub fn run(args: &Args) -> Status {
    let (rigs, access) = (find_rigs(&args.rigs)?, args.access.at(args.access.listen.unwrap_or(DEFAULT_ADDRESS))?);
    let folder = args
        .data
        .clone()
        .or_else(default_folder)
        .ok_or_else(|| Problem::new("there is no home folder for recordings", "give `--data DIR`"))?;
    let store =
        Store::open(&folder, args.max_disk.map(|bytes| DiskLimit { bytes, deletes_oldest: args.delete_oldest }))?;
    let names = rigs.keys().cloned().collect::<Vec<_>>().join(", ");
    let (signals, server) = (StopSignals::catch()?, Server::start(Bench::new(rigs, store), &access)?);
    if names.is_empty() {
        tracing::warn!("no rig file was found, so only past runs are served; name rig files or their folder");
    }
    tracing::info!(url = server.url(), rigs = names, data = %folder.display(), "listening");
    print(format_args!("{}\n", server.url()))?;
    let _ = signals.on_first(|| {}).recv();
    tracing::info!("stopping");
    server.stop();
    Ok(PASS)
}

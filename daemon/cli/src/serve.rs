use std::path::PathBuf;

use tickrig_engine::Problem;
use tickrig_hysysj::Ratio;
use tickrig_server::{Bench, DiskLimit, Server, Store, find_rigs};

use crate::access::{AccessArgs, DEFAULT_ADDRESS};
use crate::output::{PASS, Status, print};
use crate::signals::StopSignals;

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

fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let unit = unit.to_ascii_lowercase();
    let (base, prefix) =
        unit.strip_suffix("ib").map_or((1000, unit.trim_end_matches('b')), |prefix| (1024_i64, prefix));
    let scale = ["", "k", "m", "g", "t"]
        .iter()
        .position(|known| *known == prefix)
        .map(|power| Ratio::whole(base.pow(power as u32)));
    let bytes = Ratio::parse_decimal(number.trim())
        .zip(scale)
        .and_then(|(number, scale)| u64::try_from(number.checked_mul(scale).ok()?.floor()).ok());
    bytes.filter(|&bytes| bytes > 0).ok_or("write a size such as `500MB` or `20GiB`".into())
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

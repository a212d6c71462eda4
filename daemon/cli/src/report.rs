use std::path::PathBuf;

use crate::output::{PASS, Status, print, write_file};
use crate::overwrite::refuse_to_overwrite;

#[derive(clap::Args)]
pub struct Args {
    /// A recording, or the folder that `test --record` wrote
    #[arg(value_name = "F.mcap|DIR")]
    path: PathBuf,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "F.html")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args) -> Status {
    let page = tickrig_report::html(&args.path)?;
    let results = std::fs::read_dir(&args.path).into_iter().flatten().flatten().map(|entry| entry.path());
    let read: Vec<PathBuf> =
        results.filter(|path| path.extension().is_some_and(|it| it == "mcap" || it == "json")).collect();
    refuse_to_overwrite(read.iter().chain([&args.path]).map(PathBuf::as_path), args.out.as_deref().into_iter())?;
    args.out.as_ref().map_or_else(|| print(&page), |path| write_file(path, &page)).map(|()| PASS)
}

use std::path::PathBuf;

use tickrig_engine::Problem;

use crate::folder;
use crate::output::{PASS, Status, print};

const FILES: [(&str, &str); 4] = [
    ("model.hsj", include_str!("../templates/model.hsj")),
    ("rig.toml", include_str!("../templates/rig.toml")),
    ("inputs.csv", include_str!("../templates/inputs.csv")),
    ("README.md", include_str!("../templates/README.md")),
];

#[derive(clap::Args)]
pub struct Args {
    /// The folder to make, or an existing one that has none of the project's files
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(Args { folder }: &Args) -> Status {
    if let Some(taken) = FILES.iter().map(|(name, _)| folder.join(name)).find(|path| path.symlink_metadata().is_ok()) {
        return Err(Problem::new(
            format!("{} already exists", taken.display()),
            "choose a new folder; nothing was written",
        ));
    }
    FILES.iter().try_for_each(|(name, text)| folder::write(&folder.join(name), text))?;
    let rig = folder.join("rig.toml");
    print(format_args!(
        "Made a project in {}. Its README.md has the next steps. Try it with no board:\n  tickrig run {}\n",
        folder.display(),
        rig.display()
    ))
    .map(|()| PASS)
}

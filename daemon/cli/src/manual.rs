//! Shell completions and man pages, from the same definitions as `--help`.

use std::path::Path;

use clap_complete::Shell;

use crate::output::{PASS, Status, cannot_write, print};

pub fn completions(shell: Shell, mut cli: clap::Command) -> Status {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut cli, "tickrig", &mut script);
    print(String::from_utf8_lossy(&script)).map(|()| PASS)
}

pub fn man_pages(folder: &Path, cli: clap::Command) -> Status {
    clap_mangen::generate_to(cli, folder).map(|()| PASS).map_err(|error| cannot_write(folder.display(), &error))
}

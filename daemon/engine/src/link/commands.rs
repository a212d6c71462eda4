//! The commands that flash and reset a board. Only a rig file on this host can name them.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::LinkSpec;
use crate::Problem;

/// Long enough to build firmware as well as flash it.
const PATIENCE: Duration = Duration::from_secs(600);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BoardCommand {
    /// Its key in the rig file.
    pub purpose: &'static str,
    /// The program and its arguments. Never empty.
    pub words: Vec<String>,
    pub folder: PathBuf,
}

impl BoardCommand {
    pub(super) fn run(&self, link: &LinkSpec) -> Result<(), Problem> {
        let purpose = self.purpose;
        tracing::info!("running the {purpose} command for {link}");
        let why = match self.status(link) {
            Ok(status) if status.success() => return Ok(()),
            Ok(status) => format!("ended with {status}"),
            Err(error) => format!("could not be run: {error}"),
        };
        Err(Problem::new(
            format!("the {purpose} command {why}"),
            format!("try it by hand in {}: {}", self.folder.display(), self.words.join(" ")),
        ))
    }

    fn status(&self, link: &LinkSpec) -> io::Result<ExitStatus> {
        // The port goes in the environment, so that no shell ever reads it as code.
        let port = match link {
            LinkSpec::Serial(path) | LinkSpec::Slcan(path) => std::path::absolute(path)?.into_os_string(),
            LinkSpec::Tcp(address) | LinkSpec::Can(address) => address.into(),
            LinkSpec::Virtual => "".into(),
        };
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).current_dir(&self.folder).env("TICKRIG_PORT", port);
        // Standard output is for the run's result.
        let mut child = command.stdin(Stdio::null()).stdout(io::stderr()).spawn()?;
        let start = Instant::now();
        while child.try_wait()?.is_none() {
            if start.elapsed() > PATIENCE {
                child.kill().and_then(|()| child.wait())?;
                return Err(io::Error::new(ErrorKind::TimedOut, "it took more than 10 minutes"));
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        child.wait()
    }
}

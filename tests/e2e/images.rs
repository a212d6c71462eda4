//! What the tests of firmware images share: the examples, `gen`, and the build tools.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{Done, Files, build, root, tickrig};

/// A busy machine can starve an emulator for longer than the default patience.
pub const EMULATED: &str = "clock = \"emulated\"\nhandshake_timeout = \"60s\"\nreply_timeout = \"60s\"";
/// The examples' own WCRT.
const WCRT_NS: u64 = 10_000_000;

/// An example's rig, for an emulated board.
pub struct Example {
    name: &'static str,
    pub rig: String,
    files: Files,
}

impl Example {
    pub fn carousel() -> Self {
        Self::new("carousel", "orders.csv", "time_unit = \"10ms\"")
    }

    pub fn tank() -> Self {
        Self::new("tank", "demand.csv", "time_unit = \"20ms\"")
    }

    pub fn thermostat(tolerance: &str) -> Self {
        Self::new("thermostat", "window.csv", &format!("time_unit = \"50ms\"\ntolerance = {tolerance}"))
    }

    fn new(name: &'static str, inputs: &str, keys: &str) -> Self {
        let (files, folder) = (Files::new(), root().join("examples").join(name));
        let (model, inputs) = (folder.join(format!("{name}.hsj")), folder.join(inputs));
        let text =
            format!("model = {model:?}\ninputs = {inputs:?}\nwcrt = \"10ms\"\n{keys}\n[board.controller]\n{EMULATED}");
        Self { name, rig: files.write("rig.toml", &text), files }
    }

    pub fn folder(&self) -> PathBuf {
        self.files.path(self.name).into()
    }

    /// Runs `gen` on the example's own rig file, and gives the folder.
    pub fn generate(&self, flags: &str) -> PathBuf {
        self.generate_in(&self.folder(), flags);
        self.folder()
    }

    pub fn generate_in(&self, folder: &Path, flags: &str) {
        tickrig(&format!("gen examples/{}/rig.toml --out {} {flags}", self.name, folder.display())).expect(0, "Wrote");
    }

    /// Requires the trace of `sim`, and reactions within the example's own WCRT.
    #[track_caller]
    pub fn expect_match(&self, link: &str) -> Done {
        let done = tickrig(&format!("run {} --link {link} --pace fast --ticks 600", self.rig));
        done.expect(0, "matched the model for 600 ticks").expect_trace_of_sim(&self.rig);
        assert!((1..WCRT_NS).contains(&nanos(&done, "reaction", "max")), "{}", done.summary);
        for time in ["compute", "wait"] {
            println!("{} {time}: {}", self.name, done.board()[time]);
        }
        done
    }
}

pub fn nanos(done: &Done, time: &str, quantile: &str) -> u64 {
    done.board()[time][format!("{quantile}_ns")].as_u64().unwrap()
}

/// A folder that outlives the test, so that builds are reused.
pub fn cache(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// Makes `target` in `out` by the Makefile in `folder` of the project, and gives its path.
pub fn make(folder: &str, out: &Path, target: &str, generated: Option<&Path>) -> PathBuf {
    let mut command = Command::new("make");
    command.arg("-C").arg(root().join(folder)).arg(format!("OUT={}", out.display())).arg(out.join(target));
    build(command.args(generated.map(|folder| format!("GENERATED={}", folder.display()))));
    out.join(target)
}

#[derive(Debug)]
pub struct Size {
    pub flash: u64,
    pub static_ram: u64,
}

/// `tool` is the `size` of the image's binutils.
pub fn size(tool: &str, image: &Path) -> Size {
    let said = build(Command::new(tool).arg(image));
    let mut columns = said.lines().nth(1).unwrap().split_whitespace();
    let [text, data, bss] = [(); 3].map(|()| columns.next().unwrap().parse::<u64>().unwrap());
    Size { flash: text + data, static_ram: data + bss }
}

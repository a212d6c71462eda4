//! Debian's kernel under QEMU, with no network, for what the host's kernel may lack or not allow.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{Files, build, root};

/// Only ever reached by a hang.
const PATIENCE: &str = "20m";

/// Its root file system, as a folder that is being filled.
pub struct Guest(Files);

fn tools() -> PathBuf {
    root().join("target/tools/can-guest")
}

fn shell(folder: &str, script: &str) -> String {
    build(Command::new("bash").current_dir(folder).args(["-euo", "pipefail", "-c", script]))
}

impl Guest {
    /// With busybox, and the CAN modules in `/modules`.
    pub fn new() -> Self {
        assert!(tools().is_dir(), "there is no kernel in {:?}; `tests/run` installs the tools", tools());
        let guest = Self(Files::new());
        shell(&guest.0.path(""), "mkdir -p root/{bin,busybox,dev,job,modules,out,proc,sys,tmp} out");
        shell(&guest.path(""), &format!("cp '{0}'/busybox bin; cp '{0}'/*.ko modules", tools().display()));
        fs::copy(root().join("tests/guest/init"), guest.path("init")).unwrap();
        guest
    }

    /// Where a path of the guest's is on the host.
    pub fn path(&self, name: &str) -> String {
        self.0.path(&format!("root/{name}"))
    }

    /// Adds a program to `/bin`, with its libraries. Stripped, since unpacking it is emulated too.
    pub fn add_program(&self, name: &str, program: &Path) {
        build(Command::new("strip").arg(program).arg("-o").arg(self.path(&format!("bin/{name}"))));
        for library in build(Command::new("ldd").arg(program)).split_whitespace().filter(|word| word.starts_with('/')) {
            build(Command::new("install").arg("-D").arg(library).arg(self.path(library)));
        }
    }

    pub fn add_installed(&self, name: &str) {
        self.add_program(name, shell("/", &format!("command -v {name}")).trim().as_ref());
    }

    /// Runs a script of `tests/guest` in `/job`, and gives a copy of what it left in `/out`.
    pub fn run(&self, script: &str) -> PathBuf {
        fs::copy(root().join("tests/guest").join(script), self.path("job/script")).unwrap();
        shell(&self.path(""), "find . | cpio --quiet -o -H newc >../initramfs");
        // Reading any other clock, and guarding against speculation, are slow under emulation.
        let options = "console=ttyS0 quiet panic=-1 clocksource=tsc tsc=reliable mitigations=off";
        let mut qemu = Command::new("timeout");
        qemu.current_dir(self.0.path(""))
            .args([PATIENCE, "qemu-system-x86_64"])
            .args("-accel tcg -m 512 -nodefaults -nic none -display none -no-reboot -initrd initramfs".split(' '))
            .args("-serial file:console -serial file:out.tar.gz".split(' '))
            .args(["-append", options, "-kernel"])
            .arg(tools().join("vmlinuz"));
        let ending = qemu.output().unwrap();
        let console = fs::read_to_string(self.0.path("console")).unwrap_or_default();
        println!("{console}");
        // QEMU's status is 0 whatever happened inside.
        assert!(console.contains("the script ended with 0"), "{ending:?}");
        shell(&self.0.path(""), "tar -xzf out.tar.gz -C out");
        self.0.path("out").into()
    }
}

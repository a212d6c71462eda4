//! The Debian package, unpacked into a folder.

use std::process::Command;

use crate::harness::{Files, build, root};

#[test]
#[ignore = "needs dpkg-dev"]
fn the_package_holds_a_binary_that_runs_with_its_unit_rule_manual_and_completions() {
    let files = Files::new();
    let mut make = Command::new(root().join("packaging/deb"));
    make.args([&files.path(""), env!("CARGO_BIN_EXE_tickrig")]).env("DPKG_DEB_COMPRESSOR_TYPE", "none");
    let package = build(&mut make).lines().next().unwrap().to_owned();
    let shell =
        |script: &str| build(Command::new("bash").current_dir(files.path("")).args(["-ec", script, "bash", &package]));

    let fields = shell("dpkg-deb -x $1 .; dpkg-deb -f $1 Version Depends");
    assert!(fields.contains(concat!("Version: ", env!("CARGO_PKG_VERSION"))) && fields.contains("libc6"), "{fields}");
    assert!(shell("usr/bin/tickrig run usr/share/doc/tickrig/examples/tank/rig.toml --pace fast").contains("PASS"));
    assert!(shell("cat lib/systemd/system/tickrig.service").contains("ExecStart=/usr/bin/tickrig serve"));
    assert!(shell("cat lib/udev/rules.d/70-tickrig.rules").contains("latency_timer"));
    assert!(shell("zcat usr/share/man/man1/tickrig.1.gz").contains(r"tickrig\-run(1)"));
    assert!(shell("zcat usr/share/man/man1/tickrig-run.1.gz").contains(r"\-\-on\-miss"));
    assert!(shell("cat usr/share/doc/tickrig/copyright").contains("\ntokio v"));
    let complete = ". usr/share/bash-completion/completions/tickrig; COMP_WORDS=(tickrig run --on-) COMP_CWORD=2
        _tickrig tickrig --on- run; echo $COMPREPLY";
    assert_eq!(shell(complete), "--on-miss\n");
}

//! Runs every command of docs/tutorial.md, with an emulated Uno as the board.
//! A command's comment gives its exit status, if that is not 0, and words that it must print.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{Files, root};
use crate::images::EMULATED;
use crate::uno::{build_sketch, uno};

#[test]
#[ignore = "needs simavr"]
fn the_tutorial_leads_from_an_empty_folder_to_a_verdict() {
    let text = fs::read_to_string(root().join("docs/tutorial.md")).unwrap();
    let lines: Vec<&str> =
        text.split("```sh\n").skip(1).flat_map(|block| block.split("```").next().unwrap().lines()).collect();
    assert!(lines.len() > 10);
    let binary = Path::new(env!("CARGO_BIN_EXE_tickrig")).parent().unwrap();
    let path = format!("{}:{}", binary.display(), std::env::var("PATH").unwrap());
    let (home, build) = (Files::new(), Files::new());
    let (mut folder, mut board) = (PathBuf::from(home.path("")), None);
    for line in lines {
        if let Some(name) = line.strip_prefix("cd ") {
            folder.push(name);
            continue;
        }
        if line.contains("$PORT") && board.is_none() {
            // Stands in for the upload. The rig's last section is its board's.
            board = Some(uno(&build_sketch(&folder.join("sketch"), &build, &[]), None));
            writeln!(fs::File::options().append(true).open(folder.join("rig.toml")).unwrap(), "{EMULATED}").unwrap();
        }
        let port = board.as_ref().map_or("", |(_, link)| &link["serial:".len()..]);
        let output = Command::new("sh")
            .args(["-c", line])
            .current_dir(&folder)
            .env("PATH", &path)
            .env("PORT", port)
            .output()
            .unwrap();
        let comment = line.split_once("# ").map_or("", |(_, comment)| comment);
        let (status, words) =
            comment.strip_prefix("exit status ").and_then(|rest| rest.split_once(": ")).unwrap_or(("0", comment));
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(
            output.status.code() == status.parse().ok() && said.contains(words),
            "{line}\n{}: {said}",
            output.status
        );
    }
}

//! Builds the page under OUT_DIR, or takes the one that a packaged crate carries.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const SOURCES: [&str; 6] =
    ["src", "index.html", "package.json", "package-lock.json", "tsconfig.json", "vite.config.js"];
const INSTALL_NODE: &str =
    "install Node.js 22.12 or later (20.19 will also do) with npm (https://nodejs.org), and build again";

fn main() {
    let folder = |name| PathBuf::from(env::var_os(name).expect("cargo sets it"));
    let (root, out) = (folder("CARGO_MANIFEST_DIR"), folder("OUT_DIR"));
    // Only a package has this file. In a checkout, a built page could be stale.
    let done = if root.join("Cargo.toml.orig").exists() && root.join("built").exists() {
        println!("cargo::rerun-if-changed=built");
        copy(&root.join("built"), &out.join("built")).map_err(|error| format!("cannot copy the page: {error}"))
    } else {
        build(&root.join("web"), &out)
    };
    done.unwrap_or_else(|problem| problem.lines().for_each(|line| println!("cargo::error={line}")));
}

fn build(web: &Path, out: &Path) -> Result<(), String> {
    SOURCES.iter().for_each(|name| println!("cargo::rerun-if-changed=web/{name}"));
    check_node()?;
    let (work, cannot_copy) = (out.join("web"), |error| format!("cannot copy the page's source: {error}"));
    // A file that was deleted from the source must not live on in the copy.
    let _ = fs::remove_dir_all(work.join("src"));
    SOURCES.iter().try_for_each(|name| copy(&web.join(name), &work.join(name))).map_err(cannot_copy)?;

    let (lock, installed) = (work.join("package-lock.json"), work.join("node_modules/installed-lock.json"));
    if fs::read(&installed).ok() != fs::read(&lock).ok() {
        let arguments = ["ci", "--omit=dev", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"];
        run(Command::new("npm").args(arguments).current_dir(&work))?;
        copy(&lock, &installed).map_err(cannot_copy)?;
    }
    let arguments = ["node_modules/vite/bin/vite.js", "build", "--outDir", "../built", "--emptyOutDir"];
    run(Command::new("node").args(arguments).current_dir(&work)).map(drop)
}

/// Vite fails obscurely on an older one.
fn check_node() -> Result<(), String> {
    let version = run(Command::new("node").arg("--version"))?;
    let numbers: Vec<u32> = version.trim_start_matches('v').split('.').map_while(|part| part.parse().ok()).collect();
    if numbers[..] < [20, 19][..] || numbers[0] > 20 && numbers[..] < [22, 12][..] {
        return Err(format!("Node.js {} is too old to build the dashboard; {INSTALL_NODE}", version.trim()));
    }
    Ok(())
}

fn run(command: &mut Command) -> Result<String, String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|error| {
        format!("the dashboard is built with `{program}`, which did not run ({error}); {INSTALL_NODE}")
    })?;
    if !output.status.success() {
        return Err(format!("`{program}` failed to build the dashboard:\n{}", String::from_utf8_lossy(&output.stderr)));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_dir() {
        fs::read_dir(from)?
            .try_for_each(|entry| entry.and_then(|entry| copy(&entry.path(), &to.join(entry.file_name()))))
    } else {
        to.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::copy(from, to).map(drop)
    }
}

//! Builds the FMUs under tests/fmus, and changes their archives.

use std::fs::{self, File};
use std::io::{BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

/// Makes `folder`/tank2.fmu or tank3.fmu, for FMI 2.0 or 3.0. Its variables are in tests/fmus/tank/fmi2.xml.
pub fn tank(version: u8, folder: &Path) -> PathBuf {
    let platform = match version {
        2 => format!("linux{}", usize::BITS),
        3 => format!("{}-linux", std::env::consts::ARCH),
        _ => panic!("there is no tank for FMI {version}"),
    };
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fmus/tank");
    let library = folder.join(format!("tank{version}.so"));
    let compiled = Command::new("cc")
        .args(["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-fvisibility=hidden"])
        // Fused multiply-adds would make the levels differ between machines.
        .args(["-ffp-contract=off", "-o"])
        .args([&library, &sources.join("tank.c"), &sources.join(format!("fmi{version}.c"))])
        .arg("-lm")
        .output()
        .expect("cc is installed");
    assert!(compiled.status.success(), "{}", String::from_utf8_lossy(&compiled.stderr));

    let entries = [
        ("modelDescription.xml".to_owned(), fs::read(sources.join(format!("fmi{version}.xml"))).unwrap()),
        (format!("binaries/{platform}/tank.so"), fs::read(&library).unwrap()),
        ("resources/low_mark.txt".to_owned(), fs::read(sources.join("low_mark.txt")).unwrap()),
    ];
    fs::remove_file(library).unwrap();
    let fmu = folder.join(format!("tank{version}.fmu"));
    pack(&fmu, &entries);
    fmu
}

/// Copies an archive, letting `change` at the names and contents of its entries. The paths may be the same.
pub fn repack(from: &Path, to: &Path, change: impl FnOnce(&mut Vec<(String, Vec<u8>)>)) {
    let mut archive = ZipArchive::new(File::open(from).unwrap()).unwrap();
    let mut entries = Vec::new();
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).unwrap();
        let mut contents = Vec::new();
        entry.read_to_end(&mut contents).unwrap();
        entries.push((entry.name().unwrap().into_owned(), contents));
    }
    change(&mut entries);
    pack(to, &entries);
}

fn pack(path: &Path, entries: &[(String, Vec<u8>)]) {
    let mut archive = ZipWriter::new(BufWriter::new(File::create(path).unwrap()));
    for (name, contents) in entries {
        let method = if contents.is_empty() { CompressionMethod::Stored } else { CompressionMethod::Deflated };
        archive.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(contents).unwrap();
    }
    archive.finish().unwrap().flush().unwrap();
}

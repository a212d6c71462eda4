use std::env::{self, consts::ARCH};
use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use tickrig_fmu::{Fmu, Scalar};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::tank::{Archive, DESCRIPTION, LIBRARY, LOW_MARK, Tank, VERSIONS, message, real};

fn with_entry(name: &str) -> Archive {
    Archive::new(2).changed(|entries| entries.push((name.to_owned(), b"contents".to_vec())))
}

/// Overwrites a field of the first entry, in its local header and in the central directory.
fn patch_first_entry(archive: &Archive, local_offset: usize, value: u32) {
    let mut bytes = fs::read(&archive.path).unwrap();
    let directory = u32::from_le_bytes(bytes[bytes.len() - 6..][..4].try_into().unwrap()) as usize;
    for offset in [local_offset, directory + local_offset + 2] {
        bytes[offset..][..4].copy_from_slice(&value.to_le_bytes());
    }
    fs::write(&archive.path, bytes).unwrap();
}

#[test]
fn what_is_not_an_fmu_is_refused() {
    let archive = Archive::new(2);
    let refusal = |name| message(Fmu::open(&archive.folder.path().join(name)).unwrap_err());
    assert_eq!(refusal("absent.fmu"), "the file cannot be read: No such file or directory (os error 2)");
    assert_eq!(refusal("."), "the file cannot be read: it is not a regular file");
    let whole = fs::read(&archive.path).unwrap();
    for contents in [&b""[..], b"plain text", &whole[..whole.len() / 2]] {
        fs::write(&archive.path, contents).unwrap();
        assert_eq!(archive.refusal(), "the file is not a zip archive");
    }
    let nested = Archive::new(2).changed(|entries| entries[DESCRIPTION].0.insert_str(0, "tank/"));
    assert_eq!(nested.refusal(), "the archive has no modelDescription.xml at its top level");
}

#[test]
fn no_entry_is_written_outside() {
    let outside = tempfile::tempdir().unwrap();
    let sibling = outside.path().file_name().unwrap().to_str().unwrap();
    let absolute = format!("{}/escaped", outside.path().display());
    for name in [
        format!("../{sibling}/escaped"),
        format!("resources/../../{sibling}/escaped"),
        format!(r"..\{sibling}\escaped"),
        format!(r"resources\..\../{sibling}/escaped"),
        absolute.replace('/', r"\"),
        absolute,
        r"C:\escaped".to_owned(),
    ] {
        assert_eq!(with_entry(&name).refusal(), format!("the entry \"{name}\" points outside the FMU's folder"));
    }

    let archive = Archive::new(2);
    let file = File::options().read(true).write(true).open(&archive.path).unwrap();
    let mut writer = ZipWriter::new_append(file).unwrap();
    writer.add_symlink("link", outside.path().display(), SimpleFileOptions::default()).unwrap();
    writer.start_file("link/escaped", SimpleFileOptions::default()).unwrap();
    writer.finish().unwrap();
    assert_eq!(archive.refusal(), "the entry \"link\" is a symbolic link");
    assert_eq!(fs::read_dir(outside.path()).unwrap().count(), 0);
}

#[test]
fn impossible_entries_are_named() {
    for name in [r"resources\low_mark.txt", "resources", "modelDescription.xml/inner", "."] {
        assert_eq!(with_entry(name).refusal(), format!("the entry \"{name}\" clashes with another entry"));
    }
    let long = "n".repeat(300);
    assert_eq!(with_entry(&long).refusal(), format!("the entry \"{long}\" has an impossible name"));
    let deep = "d/".repeat(101);
    assert_eq!(with_entry(&deep).refusal(), format!("the entry \"{deep}\" is over 100 folders deep"));
}

#[test]
fn backslashes_separate_folders() {
    for version in VERSIONS {
        let archive = Archive::new(version).changed(|entries| {
            entries.iter_mut().for_each(|(name, _)| *name = name.replace('/', r"\"));
            entries.insert(0, (r"resources\".to_owned(), vec![]));
        });
        let tank = archive.open();
        assert_eq!(tank.start(&[]).get(tank.index("level")), Ok(Scalar::Real(50.0)));
    }
}

#[test]
fn sizes_and_checksums_are_checked() {
    const CHECKSUM: usize = 14;
    const UNPACKED_SIZE: usize = 22;
    let archive = Archive::new(2);
    patch_first_entry(&archive, UNPACKED_SIZE, 2 << 30);
    assert_eq!(archive.refusal(), "the archive unpacks to more than 2 GiB");

    let archive = Archive::new(2);
    patch_first_entry(&archive, CHECKSUM, 1);
    let refusal = archive.refusal();
    assert!(refusal.starts_with("the entry \"modelDescription.xml\" cannot be read: "), "{refusal}");
}

#[test]
fn too_many_entries_are_refused() {
    let archive =
        Archive::new(2).changed(|entries| entries.extend((3..100_001).map(|name| (name.to_string(), vec![]))));
    assert_eq!(archive.refusal(), "the archive has 100001 entries, and the limit is 100000");
}

#[test]
fn a_missing_binary_is_explained() {
    let moved = |version, paths: &[&str]| {
        let archive = Archive::new(version).changed(|entries| {
            let (_, library) = entries.remove(LIBRARY);
            entries.extend(paths.iter().map(|&path| (path.to_owned(), library.clone())));
        });
        archive.refusal()
    };
    let none = format!("the FMU has no binary for Linux on {ARCH}");
    assert_eq!(
        moved(2, &["binaries/win64/tank.dll", "binaries/darwin64/tank.dylib", "sources/tank.c"]),
        format!("{none}: it has binaries for darwin64, win64")
    );
    assert_eq!(moved(3, &["binaries/x86-linux/tank.so"]), format!("{none}: it has binaries for x86-linux"));
    assert_eq!(moved(3, &["sources/tank.c"]), format!("{none}: it has sources only"));
    assert_eq!(moved(3, &[]), format!("{none}: it has neither binaries nor sources"));
    assert_eq!(
        moved(2, &["binaries/linux64/other.so"]),
        "the FMU lacks binaries/linux64/tank.so, which its modelIdentifier names"
    );
    let foreign = Archive::new(2).changed(|entries| entries[LIBRARY].1[18] = 243);
    assert_eq!(foreign.refusal(), format!("{none}: binaries/linux64/tank.so is for riscv64"));
}

/// It runs itself again, since the temporary folder is a setting of the whole process.
#[test]
fn resources_are_found_in_an_awkward_folder_that_is_private_and_then_removed() {
    const AWKWARD: &str = "a b%41 #é";
    if !env::temp_dir().ends_with(AWKWARD) {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join(AWKWARD);
        fs::create_dir(&folder).unwrap();
        let output = Command::new(env::current_exe().unwrap()).arg("awkward_folder").env("TMPDIR", folder).output();
        let report = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(report.contains("ok. 1 passed"), "{report}");
        return;
    }
    let modes = || -> Vec<_> {
        let entries = fs::read_dir(env::temp_dir()).unwrap();
        entries.map(|entry| entry.unwrap().metadata().unwrap().permissions().mode() & 0o777).collect()
    };
    for version in VERSIONS {
        let tank: Tank = Archive::new(version).changed(|entries| entries[LOW_MARK].1 = b"42.5".to_vec()).open();
        let is_low = tank.index("is_low");
        assert_eq!(tank.start(&[("start_level", real(42.6))]).get(is_low), Ok(Scalar::Boolean(false)));
        let mut instance = tank.start(&[("start_level", real(42.5))]);
        drop(tank);
        assert_eq!(modes(), [0o700]);
        assert_eq!(instance.get(is_low), Ok(Scalar::Boolean(true)));
        drop(instance);
        assert_eq!(modes(), []);
    }
    with_entry("../escaped").refusal();
    assert_eq!(modes(), []);
}

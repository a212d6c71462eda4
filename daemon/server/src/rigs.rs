//! The rigs that a daemon offers. A client can name one, and never a path.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tickrig_engine::Problem;
use tickrig_engine::files::{Rig, read_source};
use tickrig_engine::plan::Plan;

#[derive(Clone, Debug)]
pub enum RigSource {
    /// Read anew for each run, so that an edit needs no restart.
    File(PathBuf),
    BuiltIn(Box<Rig>),
    /// The one run of `tickrig run --listen`, which cannot be started again.
    Single(Box<Plan>),
}

/// A file's stem, or its folder's name if that is just `rig`. Safe in a path and in a URL.
pub fn name_rig(path: &Path) -> String {
    let absolute = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let stem = path.file_stem().filter(|stem| *stem != "rig").or(absolute.parent().and_then(Path::file_name));
    let name = stem.map_or("rig".into(), |stem| stem.to_string_lossy());
    name.chars().map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).take(48).collect()
}

/// Each path is a rig file, or a folder with rig files in it or in its own folders.
pub fn find_rigs(paths: &[PathBuf]) -> Result<BTreeMap<String, RigSource>, Problem> {
    let entries = |folder: &Path| {
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect::<Vec<_>>()
    };
    let mut files: BTreeMap<String, PathBuf> = BTreeMap::new();
    for path in paths {
        let found = if path.is_dir() {
            entries(path)
                .into_iter()
                .flat_map(|entry| if entry.is_dir() { entries(&entry) } else { vec![entry] })
                .filter(|path| Rig::names_a_model(path))
                .collect()
        } else if Rig::is_rig_file(path) {
            read_source(path).map(|_| vec![path.clone()])?
        } else {
            return Err(Problem::new(
                format!("{} is not a rig file or a folder", path.display()),
                "a rig file's name ends in .toml",
            ));
        };
        for file in found {
            if let Some(other) = files
                .insert(name_rig(&file), file.clone())
                .filter(|other| fs::canonicalize(other).ok() != fs::canonicalize(&file).ok())
            {
                let message =
                    format!("{} and {} would both be the rig `{}`", other.display(), file.display(), name_rig(&file));
                return Err(Problem::new(message, "rename one of them"));
            }
        }
    }
    Ok(files.into_iter().map(|(name, path)| (name, RigSource::File(path))).collect())
}

//! The tank FMU, whole or changed.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use tempfile::TempDir;
use tickrig_fmu::{Error, Fmu, Instance, Scalar, Start, Variable};
use tickrig_test_support::fmus;

pub const VERSIONS: [u8; 2] = [2, 3];
/// Where the entries are in the archive.
pub const DESCRIPTION: usize = 0;
pub const LIBRARY: usize = 1;
pub const LOW_MARK: usize = 2;

pub struct Archive {
    pub folder: TempDir,
    pub path: PathBuf,
}

impl Archive {
    pub fn new(version: u8) -> Self {
        static BUILT: [OnceLock<Vec<u8>>; 2] = [OnceLock::new(), OnceLock::new()];
        let folder = TempDir::new().unwrap();
        let build = || fs::read(fmus::tank(version, folder.path())).unwrap();
        let path = folder.path().join("tank.fmu");
        fs::write(&path, BUILT[usize::from(version - 2)].get_or_init(build)).unwrap();
        Self { folder, path }
    }

    pub fn changed(self, change: impl FnOnce(&mut Vec<(String, Vec<u8>)>)) -> Self {
        fmus::repack(&self.path, &self.path, change);
        self
    }

    pub fn with_description(self, change: impl FnOnce(String) -> Vec<u8>) -> Self {
        self.changed(|entries| {
            entries[DESCRIPTION].1 = change(String::from_utf8(entries[DESCRIPTION].1.clone()).unwrap())
        })
    }

    pub fn replacing(self, old: &str, new: &str) -> Self {
        self.with_description(|text| {
            assert!(text.contains(old), "the description has no {old}");
            text.replace(old, new).into_bytes()
        })
    }

    pub fn open(&self) -> Tank {
        Tank(Fmu::open(&self.path).unwrap())
    }

    pub fn refusal(&self) -> String {
        message(Fmu::open(&self.path).unwrap_err())
    }
}

pub struct Tank(pub Arc<Fmu>);

impl Tank {
    pub fn new(version: u8) -> Self {
        Archive::new(version).open()
    }

    pub fn index(&self, name: &str) -> usize {
        self.0.description().variables.iter().position(|variable| variable.name == name).expect(name)
    }

    pub fn variable(&self, name: &str) -> &Variable {
        &self.0.description().variables[self.index(name)]
    }

    fn try_start(&self, starts: &[(&str, Start)]) -> Result<Instance, Error> {
        let starts: Vec<_> = starts.iter().map(|(name, start)| (self.index(name), start.clone())).collect();
        Instance::start(&self.0, "plant", &starts)
    }

    pub fn start(&self, starts: &[(&str, Start)]) -> Instance {
        self.try_start(starts).unwrap()
    }

    pub fn refusal(&self, starts: &[(&str, Start)]) -> String {
        message(self.try_start(starts).unwrap_err())
    }
}

pub fn message(error: Error) -> String {
    assert!(error.help.starts_with(char::is_lowercase), "{error:?}");
    error.message
}

pub fn real(value: f64) -> Start {
    Start::Scalar(Scalar::Real(value))
}

pub fn integer(value: i64) -> Start {
    Start::Scalar(Scalar::Integer(value))
}

pub fn boolean(value: bool) -> Start {
    Start::Scalar(Scalar::Boolean(value))
}

pub fn text(value: &str) -> Start {
    Start::Text(value.to_owned())
}

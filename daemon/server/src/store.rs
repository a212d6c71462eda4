//! The folder of recordings, and the limit on its size.

use std::collections::{BTreeSet, VecDeque};
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use rustix::fs::{FlockOperation, flock};
use tickrig_engine::Problem;
use tickrig_engine::recording::{Quota, Trace, repair};

use crate::lock;

const TRACES_KEPT_OPEN: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct DiskLimit {
    pub bytes: u64,
    /// Without this, nothing is ever deleted: runs are refused or ended instead.
    pub deletes_oldest: bool,
}

#[derive(Debug)]
pub struct Store {
    folder: PathBuf,
    limit: Option<DiskLimit>,
    /// Keeps a second daemon out.
    _lock: File,
    /// The runs that are being written, and an upper bound on the bytes in the folder.
    books: Mutex<(BTreeSet<String>, u64)>,
    /// Each with its file's length when it was opened, the last used first.
    open: Mutex<VecDeque<(String, u64, Arc<Trace>)>>,
    /// Held while opening, so that two requests never write one index. Recorders never wait for it.
    indexing: Mutex<()>,
}

/// So that an id can never lead out of the folder.
fn is_id(text: &str) -> bool {
    (1..=200).contains(&text.len())
        && !text.starts_with('.')
        && text.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
}

/// Whether the daemon named it, as opposed to a user who copied it here.
fn is_own(id: &str) -> bool {
    id.split('-').map(|part| part.bytes().filter(u8::is_ascii_digit).count()).take(3).eq([8, 6, 3])
}

impl Store {
    /// Also repairs the recordings that a crash left open.
    pub fn open(folder: &Path, limit: Option<DiskLimit>) -> Result<Self, Problem> {
        let failed = |error| {
            Problem::new(
                format!("cannot keep recordings in {}: {error}", folder.display()),
                "choose a folder that may be written, with `--data`",
            )
        };
        let lock = fs::create_dir_all(folder).and_then(|()| File::create(folder.join(".lock"))).map_err(failed)?;
        flock(&lock, FlockOperation::NonBlockingLockExclusive).map_err(|_| {
            Problem::new(
                format!("another daemon is using {}", folder.display()),
                "stop it, or choose another folder with `--data`",
            )
        })?;
        let store = Self {
            folder: folder.into(),
            limit,
            _lock: lock,
            books: Mutex::default(),
            open: Mutex::default(),
            indexing: Mutex::default(),
        };
        for id in store.ids() {
            match repair(&store.recording(&id)) {
                Ok(true) => tracing::warn!(run = id, "repaired the recording of an interrupted run"),
                Ok(false) => {}
                Err(problem) => tracing::warn!(run = id, "{}", problem.headline()),
            }
        }
        Ok(store)
    }

    pub(crate) fn recording(&self, id: &str) -> PathBuf {
        self.folder.join(format!("{id}.mcap"))
    }

    pub(crate) fn index(&self, id: &str) -> PathBuf {
        self.folder.join(format!("{id}.index"))
    }

    /// Oldest first.
    pub(crate) fn ids(&self) -> BTreeSet<String> {
        let names = fs::read_dir(&self.folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok());
        names.filter_map(|name| name.strip_suffix(".mcap").filter(|id| is_id(id)).map(str::to_owned)).collect()
    }

    /// The length of a run's recording, if there is one.
    pub(crate) fn size(&self, id: &str) -> Option<u64> {
        is_id(id)
            .then(|| fs::metadata(self.recording(id)).ok().filter(fs::Metadata::is_file))
            .flatten()
            .map(|file| file.size())
    }

    pub(crate) fn bytes_used(&self) -> u64 {
        let files = self.ids().into_iter().flat_map(|id| [self.recording(&id), self.index(&id)]);
        files.filter_map(|path| fs::metadata(path).ok()).map(|file| file.size()).sum()
    }

    /// Gives a new run its id, which is live until [`Store::close`].
    pub(crate) fn begin(&self, rig: &str, at: SystemTime) -> String {
        let digits: String =
            humantime::format_rfc3339_millis(at).to_string().chars().filter(char::is_ascii_digit).collect();
        let base = format!("{}-{}-{}-{rig}", &digits[..8], &digits[8..14], &digits[14..]);
        let mut books = lock(&self.books);
        let mut candidates = std::iter::once(base.clone()).chain((2..).map(|number| format!("{base}.{number}")));
        let id =
            candidates.find(|id| !books.0.contains(id) && self.size(id).is_none()).expect("the candidates never end");
        books.0.insert(id.clone());
        books.1 = if self.limit.is_some() { self.bytes_used() } else { 0 };
        id
    }

    pub(crate) fn close(&self, id: &str) {
        lock(&self.books).0.remove(id);
    }

    pub(crate) fn is_live(&self, id: &str) -> bool {
        lock(&self.books).0.contains(id)
    }

    /// A run that has ended. Its first use may have to index it.
    pub(crate) fn trace(&self, id: &str, size: u64) -> Result<Arc<Trace>, Problem> {
        if let Some(trace) = self.already_open(id, size) {
            return Ok(trace);
        }
        let _indexing = lock(&self.indexing);
        if let Some(trace) = self.already_open(id, size) {
            return Ok(trace);
        }
        let trace = Arc::new(Trace::open(&self.recording(id), &self.index(id))?);
        let mut open = lock(&self.open);
        open.push_front((id.into(), size, trace.clone()));
        open.truncate(TRACES_KEPT_OPEN);
        Ok(trace)
    }

    fn already_open(&self, id: &str, size: u64) -> Option<Arc<Trace>> {
        let mut open = lock(&self.open);
        let at = open.iter().position(|entry| (entry.0.as_str(), entry.1) == (id, size))?;
        open.make_contiguous()[..=at].rotate_right(1);
        Some(open[0].2.clone())
    }

    pub(crate) fn delete(&self, id: &str) -> io::Result<()> {
        // An open file would keep its space.
        lock(&self.open).retain(|entry| entry.0 != id);
        // A run that was never queried may have no index.
        let _ = fs::remove_file(self.index(id));
        fs::remove_file(self.recording(id))
    }
}

impl Quota for Store {
    fn claim(&self, bytes: u64) -> Result<(), String> {
        let Some(limit) = self.limit else { return Ok(()) };
        let (live, used) = &mut *lock(&self.books);
        if *used + bytes > limit.bytes {
            *used = self.bytes_used();
            let mut deletable =
                self.ids().into_iter().filter(|id| limit.deletes_oldest && is_own(id) && !live.contains(id));
            while *used + bytes > limit.bytes {
                let id = deletable.next().ok_or_else(|| {
                    format!("the recordings have reached the limit of {} bytes that `--max-disk` sets", limit.bytes)
                })?;
                self.delete(&id).map_err(|error| format!("cannot delete {id} to make room: {error}"))?;
                tracing::info!(run = id, "deleted the oldest recording to make room");
                *used = self.bytes_used();
            }
        }
        *used += bytes;
        Ok(())
    }
}

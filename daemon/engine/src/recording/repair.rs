//! Gives a recording whose writer died the end that other MCAP readers need.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use prost::Message;
use rustix::fs::{FlockOperation, flock};

use super::{Entry, Figures, Reader, Topic, container, pb};
use crate::report::Summary;
use crate::{Problem, exit};

fn is_finished(file: &File) -> std::io::Result<bool> {
    container::is_finished(file, file.metadata()?.len())
}

/// Says whether it had to. Only a record that was cut off is dropped, and a live file is left alone.
pub fn repair(path: &Path) -> Result<bool, Problem> {
    let failed = |error| {
        Problem::new(
            format!("cannot repair {}: {error}", path.display()),
            "check that it may be written, and that the disk has room",
        )
    };
    if File::open(path).and_then(|file| is_finished(&file)).map_err(failed)? {
        return Ok(false);
    }
    let file = File::options().read(true).write(true).open(path).map_err(failed)?;
    if flock(&file, FlockOperation::NonBlockingLockExclusive).is_err() || is_finished(&file).map_err(failed)? {
        return Ok(false);
    }
    let mut reader = Reader::open(path)?;
    let (mut figures, mut ticks, mut has_end) = (Figures::new(reader.layout()), 0, false);
    while let Some(entry) = reader.next_entry()? {
        match entry {
            Entry::Row(row) => {
                figures.add(row);
                ticks = row.tick.tick;
            }
            Entry::Event(_) => {}
            Entry::End(_) => has_end = true,
        }
    }
    let reason = format!("tickrig died during the run, which is recorded up to tick {ticks}");
    let summary = Summary { ticks, ..Summary::without_result(&reason, exit::INCONCLUSIVE) };
    let end = pb::End { interrupted: true, timing: Some(figures.describe()), ..summary.to_end() }.encode_to_vec();
    let channel = reader.opened.channels.iter().find(|(_, topic)| *topic == Topic::End).map(|(id, _)| *id);
    let ending = container::ending(reader.time_ns, channel.filter(|_| !has_end).map(|channel| (channel, end)));
    let whole = reader.records.next;
    file.set_len(whole)
        .and_then(|()| file.write_all_at(&ending, whole))
        .and_then(|()| file.sync_data())
        .map_err(failed)?;
    Ok(true)
}

/// Stands in for the end of a recording that has none.
pub fn missing_end(ticks: u64) -> pb::End {
    let reason = "the recording was cut off or is still going".into();
    pb::End { verdict: "inconclusive".into(), reason, ticks, interrupted: true, ..pb::End::default() }
}

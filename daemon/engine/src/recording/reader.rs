//! Reads a recording in order.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mcap::records::Record;
use prost::Message;

use super::container::Records;
use super::{FORMAT_VERSION, Layout, Row, TOPICS, Topic, pb};
use crate::Problem;

pub enum Entry<'r> {
    Row(&'r Row),
    Event(pb::Event),
    End(pb::End),
}

/// What every reader of one file shares.
#[derive(Debug)]
pub(super) struct Opened {
    pub path: PathBuf,
    pub file: Arc<File>,
    pub setup: pb::Setup,
    pub layout: Layout,
    pub channels: Vec<(u16, Topic)>,
}

#[derive(Debug)]
pub struct Reader {
    pub(super) opened: Arc<Opened>,
    pub(super) records: Records,
    row: Row,
    /// When the last message was logged.
    pub(super) time_ns: u64,
}

fn unreadable(path: &Path, why: impl std::fmt::Display) -> Problem {
    Problem::new(
        format!("cannot read {}: {why}", path.display()),
        "it must be a recording that tickrig wrote, and undamaged",
    )
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Problem> {
        let failed = |error: io::Error| unreadable(path, error);
        let (file, mut magic) = (Arc::new(File::open(path).map_err(failed)?), [0; mcap::MAGIC.len()]);
        if file.read_exact_at(&mut magic, 0).is_err() || magic != mcap::MAGIC {
            return Err(unreadable(path, "it is not an MCAP file"));
        }
        let (mut records, mut channels) = (Records::at(file.clone(), magic.len() as u64), Vec::new());
        let setup = loop {
            let (opcode, body) =
                records.next().map_err(failed)?.ok_or_else(|| unreadable(path, "it holds no tickrig run"))?;
            match mcap::parse_record(opcode, body).map_err(|error| unreadable(path, error))? {
                Record::Channel(channel) => channels.extend(
                    TOPICS.iter().filter(|(_, name)| *name == channel.topic).map(|(topic, _)| (channel.id, *topic)),
                ),
                Record::Message { header, data } if channels.contains(&(header.channel_id, Topic::Setup)) => {
                    break pb::Setup::decode(&*data).map_err(|error| unreadable(path, error))?;
                }
                _ => {}
            }
        };
        if setup.format_version != FORMAT_VERSION {
            let message = format!(
                "{} has format version {}, and this tickrig reads version {FORMAT_VERSION}",
                path.display(),
                setup.format_version
            );
            return Err(Problem::new(message, "update tickrig"));
        }
        let layout = Layout::of(&setup)
            .filter(|_| channels.iter().filter(|(_, topic)| *topic != Topic::Can).count() == TOPICS.len() - 1)
            .ok_or_else(|| unreadable(path, "its setup makes no sense"))?;
        Ok(Self {
            opened: Arc::new(Opened { path: path.into(), file, setup, layout, channels }),
            records,
            row: Row::default(),
            time_ns: 0,
        })
    }

    /// Another reader of the same file, from the record at `offset`.
    pub(super) fn at(opened: &Arc<Opened>, offset: u64) -> Self {
        Self {
            opened: opened.clone(),
            records: Records::at(opened.file.clone(), offset),
            row: Row::default(),
            time_ns: 0,
        }
    }

    pub fn setup(&self) -> &pb::Setup {
        &self.opened.setup
    }

    pub fn layout(&self) -> &Layout {
        &self.opened.layout
    }

    /// The row that was read last.
    pub(super) fn row(&self) -> &Row {
        &self.row
    }

    /// `None` at the end of what has been written.
    pub fn next_entry(&mut self) -> Result<Option<Entry<'_>>, Problem> {
        self.next_from(0)
    }

    /// Passes over all else.
    pub(super) fn next_frame(&mut self) -> Result<Option<pb::CanFrame>, Problem> {
        let Opened { path, channels, .. } = &*self.opened;
        while let Some((opcode, body)) = self.records.next().map_err(|error| unreadable(path, error))? {
            if let Record::Message { header, data } =
                mcap::parse_record(opcode, body).map_err(|error| unreadable(path, error))?
                && channels.contains(&(header.channel_id, Topic::Can))
            {
                return pb::CanFrame::decode(&*data).map(Some).map_err(|error| unreadable(path, error));
            }
        }
        Ok(None)
    }

    /// Passes over the rows before `first_tick` without decoding them.
    pub(super) fn next_from(&mut self, first_tick: u64) -> Result<Option<Entry<'_>>, Problem> {
        let Opened { path, layout, channels, .. } = &*self.opened;
        while let Some((opcode, body)) = self.records.next().map_err(|error| unreadable(path, error))? {
            let Record::Message { header, data } =
                mcap::parse_record(opcode, body).map_err(|error| unreadable(path, error))?
            else {
                continue;
            };
            self.time_ns = header.log_time;
            let entry = match channels.iter().find(|(id, _)| *id == header.channel_id).map(|(_, topic)| topic) {
                Some(Topic::Ticks) if leading_tick(&data).is_some_and(|tick| tick < first_tick) => continue,
                Some(Topic::Ticks) => layout.decode(&mut self.row, &data).map(|()| Entry::Row(&self.row)),
                Some(Topic::Events) => pb::Event::decode(&*data).ok().map(Entry::Event),
                Some(Topic::End) => pb::End::decode(&*data).ok().map(Entry::End),
                Some(Topic::Setup | Topic::Can) | None => continue,
            };
            return entry.map(Some).ok_or_else(|| unreadable(path, "a message makes no sense"));
        }
        Ok(None)
    }
}

/// A tick's number, where it is the message's first field.
pub(super) fn leading_tick(message: &[u8]) -> Option<u64> {
    const FIELD_1_AS_VARINT: u8 = 0x08;
    prost::encoding::decode_varint(&mut message.strip_prefix(&[FIELD_1_AS_VARINT])?).ok()
}

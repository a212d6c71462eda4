//! Carries records off the tick thread, and commands onto it. Records go round in a circle, so
//! none is ever allocated there.

use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use crate::control::Command;
use crate::lockstep::{BoardLine, Sink, TickRecord};
use crate::plan::{Pace, Settings};
use crate::virtual_board::SharedDelay;

/// How long the reader can be held up, by a slow disk say, before real time leaves a gap.
const SLACK: Duration = Duration::from_secs(5);
/// At `fast` pace a full ring only holds the run back, so it need only outlast the reader's nap.
const FAST_RECORDS: usize = 4096;
const MOST_MEMORY: usize = 16 << 20;
const FEWEST_RECORDS: usize = 64;
const LINES: usize = 1024;
const COMMANDS: usize = 256;

#[derive(Debug)]
pub struct Writer {
    blank: Consumer<Box<TickRecord>>,
    filled: Producer<Box<TickRecord>>,
    lines: Producer<BoardLine>,
    commands: Consumer<Command>,
    taken: Producer<(u64, Command)>,
    delays: Vec<SharedDelay>,
}

#[derive(Debug)]
pub struct Reader {
    blank: Producer<Box<TickRecord>>,
    filled: Consumer<Box<TickRecord>>,
    pub lines: Consumer<BoardLine>,
    /// The commands that have been taken, each with its tick.
    pub taken: Consumer<(u64, Command)>,
}

pub fn new(record: &TickRecord, settings: &Settings, delays: Vec<SharedDelay>) -> (Writer, Reader, Producer<Command>) {
    let size = size_of::<TickRecord>()
        + size_of_val(&*record.boards)
        + size_of_val(&*record.shadow_rests)
        + record.state.size_in_bytes();
    let wanted =
        if settings.pace == Pace::Fast { FAST_RECORDS } else { SLACK.div_duration_f64(settings.wcrt) as usize };
    let records = wanted.min(MOST_MEMORY / size).max(FEWEST_RECORDS);
    let ((mut blank_in, blank_out), (filled_in, filled_out)) = (RingBuffer::new(records), RingBuffer::new(records));
    let (lines_in, lines_out) = RingBuffer::new(LINES);
    let ((commands_in, commands_out), (taken_in, taken_out)) = (RingBuffer::new(COMMANDS), RingBuffer::new(COMMANDS));
    while blank_in.push(Box::new(record.clone())).is_ok() {}
    let writer = Writer {
        blank: blank_out,
        filled: filled_in,
        lines: lines_in,
        commands: commands_out,
        taken: taken_in,
        delays,
    };
    (writer, Reader { blank: blank_in, filled: filled_out, lines: lines_out, taken: taken_out }, commands_in)
}

impl Sink for Writer {
    fn has_room(&self) -> bool {
        !self.blank.is_empty()
    }

    fn tick(&mut self, fill: impl FnOnce(&mut TickRecord)) {
        let mut record = self.blank.pop().expect("there was room");
        fill(&mut record);
        self.filled.push(record).expect("each ring can hold every record");
    }

    fn next_command(&mut self, tick: u64) -> Option<Command> {
        // A command that could not be recorded waits, rather than take effect unseen.
        self.taken.push((tick, *self.commands.peek().ok()?)).ok()?;
        self.commands.pop().ok().inspect(|command| {
            if let Command::Delay { board, delay } = *command {
                self.delays[board].set(delay);
            }
        })
    }

    fn line(&mut self, line: BoardLine) -> bool {
        self.lines.push(line).is_ok()
    }
}

impl Reader {
    pub fn waiting_ticks(&self) -> usize {
        self.filled.slots()
    }

    pub fn is_half_full(&self) -> bool {
        self.filled.slots() * 2 >= self.filled.buffer().capacity()
    }

    /// There must be one.
    pub fn read_tick(&mut self, take: impl FnOnce(&TickRecord)) {
        let record = self.filled.pop().expect("it was counted");
        take(&record);
        self.blank.push(record).expect("each ring can hold every record");
    }
}

//! Carries records off the tick thread. They go round in a circle, so none is ever allocated there.

use rtrb::{Consumer, Producer, RingBuffer};

use crate::lockstep::{BoardLine, Sink, TickRecord};

const MEMORY: usize = 4 << 20;
const FEWEST_RECORDS: usize = 64;
const LINES: usize = 1024;

#[derive(Debug)]
pub struct Writer {
    blank: Consumer<TickRecord>,
    filled: Producer<TickRecord>,
    lines: Producer<BoardLine>,
}

#[derive(Debug)]
pub struct Reader {
    blank: Producer<TickRecord>,
    filled: Consumer<TickRecord>,
    lines: Consumer<BoardLine>,
}

pub fn new(record: &TickRecord) -> (Writer, Reader) {
    let record_size = 2 * size_of::<TickRecord>() + size_of_val(&*record.exchanges) + record.state.size_in_bytes();
    let records = (MEMORY / record_size).max(FEWEST_RECORDS);
    let (mut blank_in, blank_out) = RingBuffer::new(records);
    let (filled_in, filled_out) = RingBuffer::new(records);
    let (lines_in, lines_out) = RingBuffer::new(LINES);
    while blank_in.push(record.clone()).is_ok() {}
    (
        Writer { blank: blank_out, filled: filled_in, lines: lines_in },
        Reader { blank: blank_in, filled: filled_out, lines: lines_out },
    )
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

    fn line(&mut self, line: BoardLine) -> bool {
        self.lines.push(line).is_ok()
    }
}

impl Reader {
    /// Takes only what is waiting now, so that a quick writer cannot keep the caller here.
    pub fn read_ticks(&mut self, mut take: impl FnMut(&TickRecord)) {
        for _ in 0..self.filled.slots() {
            let record = self.filled.pop().expect("it was counted");
            take(&record);
            self.blank.push(record).expect("each ring can hold every record");
        }
    }

    pub fn next_line(&mut self) -> Option<BoardLine> {
        self.lines.pop().ok()
    }
}

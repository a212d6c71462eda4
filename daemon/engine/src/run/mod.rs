//! A run on a thread of its own, and the handle by which others watch and stop it.

mod ring;
mod tick_thread;

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::thread::JoinHandle;

use rustix::event::{EventfdFlags, eventfd};
use serde::Serialize;

use self::ring::Reader;
use crate::Problem;
use crate::link::Link;
use crate::lockstep::{BoardLine, Lockstep, TickRecord};
use crate::plan::Plan;
use crate::report::Summary;

/// What the tick thread asked of the kernel and got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Granted {
    pub realtime_priority: bool,
    pub locked_memory: bool,
    pub cpu: Option<usize>,
}

#[derive(Debug)]
pub struct Run {
    plan: Plan,
    reader: Reader,
    interrupt: Arc<OwnedFd>,
    thread: JoinHandle<(Lockstep, Granted)>,
}

/// Opens every link of `plan`, in order.
pub fn open_links(plan: &Plan) -> Result<Vec<Link>, Problem> {
    plan.boards.iter().map(|board| Link::open(plan, board)).collect()
}

impl Run {
    pub fn start(plan: Plan, links: Vec<Link>) -> Result<Self, Problem> {
        let failed = |error: std::io::Error| {
            Problem::new(format!("cannot start the run: {error}"), "check the limits on open files and threads")
        };
        let mut run_id = [0; 4];
        rustix::rand::getrandom(&mut run_id, rustix::rand::GetRandomFlags::empty())
            .map_err(|error| failed(error.into()))?;
        let lockstep = Lockstep::new(&plan, u32::from_le_bytes(run_id));
        let (writer, reader) = ring::new(&lockstep.blank_record());
        let interrupt =
            Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK).map_err(|error| failed(error.into()))?);
        let (settings, own_interrupt) = (plan.settings, interrupt.clone());
        let drive = move || tick_thread::drive(lockstep, links, writer, &own_interrupt, &settings);
        let thread = std::thread::Builder::new().name("tick".into()).spawn(drive).map_err(failed)?;
        Ok(Self { plan, reader, interrupt, thread })
    }

    /// Hands over the ticks that are waiting.
    pub fn read_ticks(&mut self, take: impl FnMut(&TickRecord)) {
        self.reader.read_ticks(take);
    }

    pub fn next_line(&mut self) -> Option<BoardLine> {
        self.reader.next_line()
    }

    /// Ends the run after the tick under way.
    pub fn interrupt(&self) {
        // This can only fail on a full counter, and then the thread has been told already.
        let _ = rustix::io::write(&self.interrupt, &1_u64.to_ne_bytes());
    }

    /// Once this is true, one more read gets all that is left.
    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) -> Summary {
        let (lockstep, granted) = self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Summary::new(&self.plan, &lockstep.into_findings(), granted)
    }
}

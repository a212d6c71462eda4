//! A run on a thread of its own, and the handle by which others watch and stop it.

mod ring;
mod tick_thread;

use std::hash::{BuildHasher, RandomState};
use std::os::fd::OwnedFd;
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;

use rustix::event::{EventfdFlags, eventfd};
use serde::Serialize;

use self::ring::Reader;
use self::tick_thread::Driver;
pub(crate) use self::tick_thread::prepare;
use crate::Problem;
use crate::link::Link;
use crate::lockstep::{BoardLine, Findings, Lockstep, TickRecord};
use crate::plan::{BoardPlan, Plan};
use crate::probe;
use crate::report::Summary;
use crate::session::Identity;
use crate::virtual_board::VirtualBoard;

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
    interrupter: Interrupter,
    identities: Arc<OnceLock<Vec<Identity>>>,
    thread: JoinHandle<(Findings, Granted)>,
}

/// Stops a run from any thread.
#[derive(Clone, Debug)]
pub struct Interrupter(Arc<OwnedFd>);

impl Interrupter {
    /// Ends the run after the tick under way.
    pub fn interrupt(&self) {
        // This can only fail on a full counter, and then the thread has been told already.
        let _ = rustix::io::write(&self.0, &1_u64.to_ne_bytes());
    }
}

/// Only has to differ from a board's last one.
pub(crate) fn new_run_id() -> u32 {
    RandomState::new().hash_one(std::time::SystemTime::now()) as u32
}

/// Opens every link of `plan`, in order.
pub fn open_links(plan: &Plan) -> Result<Vec<Link>, Problem> {
    let open = |BoardPlan { half, link, session }: &BoardPlan| {
        Link::open(link, session.handshake_timeout, || VirtualBoard::new(&plan.model, half, link.delay))
    };
    plan.boards.iter().map(open).collect()
}

impl Run {
    pub fn start(plan: Plan, links: Vec<Link>) -> Result<Self, Problem> {
        let failed = |error: std::io::Error| {
            Problem::new(format!("cannot start the run: {error}"), "check the limits on open files and threads")
        };
        let lockstep = Lockstep::new(&plan, new_run_id());
        let (writer, reader) = ring::new(&lockstep.blank_record());
        let interrupt =
            Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK).map_err(|error| failed(error.into()))?);
        let identities = Arc::new(OnceLock::new());
        let (own_plan, own_interrupt, own_identities) = (plan.clone(), interrupt.clone(), identities.clone());
        let drive = move || {
            let granted = prepare(&own_plan.settings);
            let driver =
                Driver { links: &links, sink: writer, interrupt: &own_interrupt, period: own_plan.settings.wcrt };
            let mut findings = driver.drive(lockstep, |identities| _ = own_identities.set(identities));
            for ((link, board), found) in links.iter().zip(&own_plan.boards).zip(&mut findings.boards) {
                found
                    .breakdown
                    .iter_mut()
                    .for_each(|(_, breakdown)| probe::look_for_other_baud(link, &board.link, breakdown));
            }
            (findings, granted)
        };
        let thread = std::thread::Builder::new().name("tick".into()).spawn(drive).map_err(failed)?;
        Ok(Self { plan, reader, interrupter: Interrupter(interrupt), identities, thread })
    }

    /// Hands over the ticks that are waiting.
    pub fn read_ticks(&mut self, take: impl FnMut(&TickRecord)) {
        self.reader.read_ticks(take);
    }

    /// What the handshakes learnt, once all have succeeded.
    pub fn identities(&self) -> Option<&[Identity]> {
        self.identities.get().map(Vec::as_slice)
    }

    pub fn next_line(&mut self) -> Option<BoardLine> {
        self.reader.next_line()
    }

    pub fn interrupter(&self) -> &Interrupter {
        &self.interrupter
    }

    /// Once this is true, one more read gets all that is left.
    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) -> Summary {
        let (findings, granted) = self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Summary::new(&self.plan, &findings, granted)
    }
}

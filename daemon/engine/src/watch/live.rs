//! The handle by which any thread reads and steers a run.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rtrb::Producer;
use tokio::sync::{oneshot, watch};

use crate::control::{Command, Force};
use crate::exit;
use crate::link::LinkSpec;
use crate::plan::Plan;
use crate::recording::{Trace, pb};
use crate::report::Summary;
use crate::run::Bell;
use crate::virtual_board::Delay;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Connecting,
    Running,
    Paused,
    Ended,
}

#[derive(Clone, Debug)]
pub struct Status {
    pub phase: Phase,
    pub ticks: u64,
    pub has_failed: bool,
    /// Provisional, and up to a fifth of a second old, until the run has ended.
    pub summary: Arc<Summary>,
    pub timing: Arc<pb::Timing>,
    pub forces: Vec<Force>,
    /// For each board, if it is virtual.
    pub delays: Vec<Option<Delay>>,
}

impl Status {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            phase: Phase::Connecting,
            ticks: 0,
            has_failed: false,
            summary: Arc::new(Summary::without_result("waiting for the board", exit::INCONCLUSIVE)),
            timing: Arc::default(),
            forces: Vec::new(),
            delays: plan
                .boards
                .iter()
                .map(|board| (board.link.spec == LinkSpec::Virtual).then_some(board.link.delay))
                .collect(),
        }
    }

    pub(super) fn apply(&mut self, command: Command) {
        match command {
            Command::Force(Force { var, .. }) | Command::Release(var) => self.forces.retain(|force| force.var != var),
            Command::Delay { board, delay } => self.delays[board] = Some(delay),
            _ => {}
        }
        if let Command::Force(force) = command {
            self.forces.push(force);
        }
    }
}

/// Why a command did not take effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refused {
    Ended,
    TooManyWaiting,
}

#[derive(Debug)]
struct Queue {
    commands: Producer<Command>,
    /// One for each command that has not been answered, in order. `None` once the run has ended.
    senders: Option<VecDeque<oneshot::Sender<u64>>>,
}

#[derive(Debug)]
pub struct Live {
    plan: Plan,
    trace: Option<Arc<Trace>>,
    status: watch::Sender<Status>,
    bell: Arc<Bell>,
    queue: Mutex<Queue>,
    was_asked_to_stop: AtomicBool,
}

impl Live {
    /// `has_first` says that `commands` already holds one, which nobody waits for.
    pub(super) fn new(
        plan: Plan,
        trace: Option<Trace>,
        status: Status,
        bell: Arc<Bell>,
        commands: Producer<Command>,
        has_first: bool,
    ) -> Self {
        let queue = Queue { commands, senders: Some(has_first.then(|| oneshot::channel().0).into_iter().collect()) };
        Self {
            plan,
            trace: trace.map(Arc::new),
            status: watch::Sender::new(status),
            bell,
            queue: Mutex::new(queue),
            was_asked_to_stop: AtomicBool::new(false),
        }
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// `None` unless the run is recorded with an index.
    pub fn trace(&self) -> Option<&Arc<Trace>> {
        self.trace.as_ref()
    }

    /// Changes at every look at the run, so also whenever the trace has grown.
    pub fn status(&self) -> watch::Receiver<Status> {
        self.status.subscribe()
    }

    /// Ends the run after the tick under way.
    pub fn stop(&self) {
        self.was_asked_to_stop.store(true, Ordering::Relaxed);
        self.bell.ring_to_stop();
    }

    /// Gives the first tick that the command applied to, once it has.
    pub async fn command(&self, command: Command) -> Result<u64, Refused> {
        let (sender, receiver) = oneshot::channel();
        {
            let Queue { commands, senders } = &mut *self.queue();
            let senders = senders.as_mut().ok_or(Refused::Ended)?;
            commands.push(command).map_err(|_| Refused::TooManyWaiting)?;
            senders.push_back(sender);
        }
        self.bell.ring();
        receiver.await.map_err(|_| Refused::Ended)
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn was_asked_to_stop(&self) -> bool {
        self.was_asked_to_stop.load(Ordering::Relaxed)
    }

    /// The status goes first, so that whoever is answered sees what the command did.
    pub(super) fn publish(&self, status: &Status, answers: impl Iterator<Item = u64>) {
        self.status.send_replace(status.clone());
        let mut queue = self.queue();
        for (tick, sender) in answers.zip(std::iter::from_fn(|| queue.senders.as_mut()?.pop_front())) {
            // Its sender may have stopped waiting.
            let _ = sender.send(tick);
        }
    }

    pub(super) fn end(&self, status: Status) {
        self.status.send_replace(status);
        self.queue().senders = None;
    }
}

/// Keeps those who wait for a run from waiting for ever, should its threads die.
pub(super) struct EndOnPanic(pub Arc<Live>);

impl Drop for EndOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let summary = Arc::new(Summary::without_result("tickrig met an error of its own", exit::INCONCLUSIVE));
            let last = self.0.status.borrow().clone();
            self.0.stop();
            self.0.end(Status { phase: Phase::Ended, summary, ..last });
        }
    }
}

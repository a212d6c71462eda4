//! A run on a thread of its own, and the handles by which others read and steer it.

mod free_driver;
mod lookout;
mod ring;
mod tick_thread;

use std::hash::{BuildHasher, RandomState};
use std::os::fd::OwnedFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;

use rtrb::Producer;
use rustix::event::{EventfdFlags, eventfd};
use serde::Serialize;

pub(crate) use self::ring::Reader;
use self::tick_thread::Driver;
pub(crate) use self::tick_thread::prepare;
use crate::control::Command;
use crate::fmus::Fmus;
use crate::link::Link;
use crate::link::can::Tap;
use crate::lockstep::{Findings, Lockstep};
use crate::plan::{BoardPlan, Plan};
use crate::session::Identity;
use crate::virtual_board::VirtualBoard;
use crate::{Problem, probe};

/// What the tick thread asked of the kernel and got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Granted {
    pub realtime_priority: bool,
    pub locked_memory: bool,
    pub cpu: Option<usize>,
}

/// Wakes the tick thread.
#[derive(Debug)]
pub(crate) struct Bell {
    event: OwnedFd,
    wants_stop: AtomicBool,
}

impl Bell {
    pub fn ring(&self) {
        // This can only fail on a full counter, and then the thread has been woken already.
        let _ = rustix::io::write(&self.event, &1_u64.to_ne_bytes());
    }

    /// Ends the run after the tick under way.
    pub fn ring_to_stop(&self) {
        self.wants_stop.store(true, Ordering::Release);
        self.ring();
    }

    /// Silences it, and says whether it was rung to stop.
    fn answer(&self) -> bool {
        let _ = rustix::io::read(&self.event, &mut [0; 8]);
        self.wants_stop.swap(false, Ordering::Acquire)
    }
}

#[derive(Debug)]
pub(crate) struct Run {
    pub reader: Reader,
    /// The frames of each CAN bus, with the first board that is on it.
    pub taps: Vec<(usize, Tap)>,
    pub bell: Arc<Bell>,
    /// Set once every handshake has succeeded.
    pub connected: Arc<OnceLock<(Vec<Identity>, Granted)>>,
    pub thread: JoinHandle<(Findings, Granted)>,
}

/// Only has to differ from a board's last one.
pub(crate) fn new_run_id() -> u32 {
    RandomState::new().hash_one(std::time::SystemTime::now()) as u32
}

/// Opens every link of `plan`, in order.
pub fn open_links(plan: &Plan) -> Result<Vec<Link>, Problem> {
    let mut links: Vec<Option<Link>> = plan.boards.iter().map(|_| None).collect();
    for (at, BoardPlan { half, link, session, .. }) in plan.boards.iter().enumerate() {
        let patience = session.handshake_timeout;
        if !link.spec.is_can() {
            links[at] = Some(Link::open(link, patience, || VirtualBoard::new(&plan.model, half, link.delay))?);
        } else if links[at].is_none() {
            let on_this_bus =
                plan.boards.iter().map(|board| &board.link).enumerate().filter(|(_, it)| it.spec == link.spec);
            let (places, settings): (Vec<usize>, Vec<_>) = on_this_bus.unzip();
            places
                .into_iter()
                .zip(Link::open_on_one_bus(&settings, patience)?)
                .for_each(|(at, it)| links[at] = Some(it));
        }
    }
    Ok(links.into_iter().flatten().collect())
}

impl Run {
    /// `first` is taken before tick 1. Gives the queue for further commands too.
    pub fn start(
        plan: &Plan,
        mut links: Vec<Link>,
        fmus: Fmus,
        first: Option<Command>,
    ) -> std::io::Result<(Self, Producer<Command>)> {
        let lockstep = Lockstep::new(plan, fmus, new_run_id());
        let taps = links.iter_mut().enumerate().filter_map(|(at, link)| Some((at, link.can.as_mut()?.tap.take()?)));
        let taps = taps.collect();
        let wire = links[0].can.as_mut().and_then(|can| can.wire.take());
        let delays = links.iter().map(|link| link.delay.clone()).collect();
        let (sink, reader, mut commands) = ring::new(&lockstep.blank_record(), &plan.settings, delays);
        first.into_iter().for_each(|command| commands.push(command).expect("the queue is empty"));
        let event = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?;
        let (bell, connected) =
            (Arc::new(Bell { event, wants_stop: AtomicBool::new(false) }), Arc::new(OnceLock::new()));

        let (plan, own_bell, own_connected) = (plan.clone(), bell.clone(), connected.clone());
        let drive = move || {
            let granted = prepare(&plan.settings);
            let driver =
                Driver { links: &links, sink, bell: &own_bell, period: plan.settings.wcrt, pace: plan.settings.pace };
            links.iter().filter(|_| granted.realtime_priority).for_each(Link::raise_priority);
            let on_connected = |identities| _ = own_connected.set((identities, granted));
            let mut findings = match wire {
                Some(wire) => driver.drive_free(lockstep, wire, || on_connected(Vec::new())),
                None => driver.drive(lockstep, on_connected),
            };
            for ((link, board), found) in links.iter().zip(&plan.boards).zip(&mut findings.boards) {
                found
                    .breakdown
                    .iter_mut()
                    .for_each(|(_, breakdown)| probe::look_for_other_baud(link, &board.link, breakdown));
            }
            (findings, granted)
        };
        let thread = std::thread::Builder::new().name("tick".into()).spawn(drive)?;
        Ok((Self { reader, taps, bell, connected, thread }, commands))
    }
}

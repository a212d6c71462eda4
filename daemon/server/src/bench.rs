//! The rigs of one host, the runs on them, and who has which link.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use tickrig_engine::Problem;
use tickrig_engine::files::Rig;
use tickrig_engine::link::{Link, LinkSpec};
use tickrig_engine::plan::Plan;
use tickrig_engine::recording::{Destination, Quota, Trace};
use tickrig_engine::report::Summary;
use tickrig_engine::run::open_links;
use tickrig_engine::watch::{Live, Observer, Phase, Watch};
use tickrig_hysysj::did_you_mean;
use tonic::Status;

use crate::metrics::{Metrics, RunMetrics};
use crate::rigs::RigSource;
use crate::{Store, lock};

const MOST_LIVE_RUNS: usize = 32;

#[derive(Debug)]
struct Slot {
    rig: String,
    links: Vec<LinkSpec>,
    /// `None` while its links are being opened.
    live: Option<Arc<Live>>,
}

#[derive(Debug, Default)]
struct Slots {
    by_run: HashMap<String, Slot>,
    is_closing: bool,
}

#[derive(Debug)]
pub struct Bench {
    pub(crate) rigs: BTreeMap<String, RigSource>,
    pub(crate) store: Arc<Store>,
    pub(crate) metrics: Metrics,
    slots: Mutex<Slots>,
}

/// A run of either kind.
#[derive(Clone)]
pub(crate) enum Found {
    Live(Arc<Live>),
    Past(Arc<Trace>),
}

impl Found {
    pub fn trace(&self) -> &Arc<Trace> {
        match self {
            Self::Live(live) => live.trace().expect("a bench records every run"),
            Self::Past(trace) => trace,
        }
    }
}

/// Holds a run's id and links, and gives them back when it is dropped.
struct Claim {
    bench: Arc<Bench>,
    id: String,
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut slots = lock(&self.bench.slots);
        self.bench.store.close(&self.id);
        slots.by_run.remove(&self.id);
    }
}

/// A run that someone must now follow.
pub struct Started {
    claim: Claim,
    rig: String,
    watch: Watch,
}

/// One name for a port, whichever path leads to it.
fn identify(spec: &LinkSpec) -> Option<LinkSpec> {
    (*spec != LinkSpec::Virtual).then(|| spec.clone().with_port(|path| path.canonicalize().unwrap_or(path)))
}

fn refused(problem: Problem) -> Status {
    Status::failed_precondition(problem.to_string())
}

impl Bench {
    pub fn new(rigs: BTreeMap<String, RigSource>, store: Store) -> Arc<Self> {
        Arc::new(Self { rigs, store: Arc::new(store), metrics: Metrics::new(), slots: Mutex::default() })
    }

    pub(crate) fn source(&self, rig: &str) -> Result<&RigSource, Status> {
        self.rigs.get(rig).ok_or_else(|| {
            let hint = did_you_mean(rig, self.rigs.keys().map(String::as_str))
                .map_or(String::new(), |hint| format!("; {hint}"));
            Status::not_found(format!("rig: there is no rig `{rig}`{hint}"))
        })
    }

    /// The rig as its files now stand.
    pub(crate) fn read_rig(&self, rig: &str) -> Result<Rig, Status> {
        match self.source(rig)? {
            RigSource::File(path) => Rig::load(path).map_err(refused),
            RigSource::BuiltIn(rig) => Ok((**rig).clone()),
            RigSource::Single(_) => Err(Status::failed_precondition(
                "rig: `tickrig run` has just its one run; use `tickrig serve` to start others",
            )),
        }
    }

    fn claim(self: &Arc<Self>, rig: &str, plan: &Plan, at: SystemTime) -> Result<Claim, Status> {
        let links: Vec<LinkSpec> = plan.boards.iter().filter_map(|board| identify(&board.link.spec)).collect();
        let mut slots = lock(&self.slots);
        let taken =
            slots.by_run.iter().find_map(|(id, slot)| Some((id, links.iter().find(|link| slot.links.contains(link))?)));
        if let Some((id, link)) = taken {
            return Err(Status::aborted(format!("rig: {link} is in use by the run {id}")));
        } else if slots.is_closing {
            return Err(Status::unavailable("the daemon is stopping"));
        } else if slots.by_run.len() >= MOST_LIVE_RUNS {
            return Err(Status::resource_exhausted(format!("there are {MOST_LIVE_RUNS} live runs already; stop one")));
        }
        let id = self.store.begin(rig, at);
        slots.by_run.insert(id.clone(), Slot { rig: rig.into(), links, live: None });
        Ok(Claim { bench: self.clone(), id })
    }

    /// Opens the links and starts the run, which a thread of its own then follows. This can block.
    pub(crate) fn start(
        self: &Arc<Self>,
        rig: &str,
        plan: Plan,
        is_paused: bool,
    ) -> Result<(String, Arc<Live>), Status> {
        let claim = self.claim(rig, &plan, SystemTime::now())?;
        // Before any board is flashed or reset for a run that could not be recorded.
        self.store.claim(1).map_err(Status::resource_exhausted)?;
        let links = open_links(&plan).map_err(refused)?;
        let started = self.launch(claim, rig, plan, links, is_paused).map_err(refused)?;
        let (id, live) = (started.claim.id.clone(), started.live().clone());
        let run = id.clone();
        tracing::info!(run = id, "started");
        std::thread::spawn(move || {
            let (summary, _) = started.follow(&mut ());
            tracing::info!(run, verdict = %summary.verdict, ticks = summary.ticks, "ended: {}", summary.reason);
        });
        Ok((id, live))
    }

    /// Starts a run on links that are open already, for the caller to follow. With `record_to`,
    /// its recording goes there.
    pub fn adopt(
        self: &Arc<Self>,
        rig: &str,
        plan: Plan,
        links: Vec<Link>,
        record_to: Option<&Path>,
    ) -> Result<Started, Problem> {
        let claim =
            self.claim(rig, &plan, SystemTime::now()).map_err(|status| Problem::new(status.message(), "try again"))?;
        if let Some(path) = record_to {
            let linked =
                std::fs::File::options().append(true).create(true).open(path).and_then(|_| std::path::absolute(path));
            let linked = linked.and_then(|path| std::os::unix::fs::symlink(path, self.store.recording(&claim.id)));
            linked.map_err(|error| {
                Problem::new(
                    format!("cannot write the recording {}: {error}", path.display()),
                    "check that its folder may be written",
                )
            })?;
        }
        self.launch(claim, rig, plan, links, false)
    }

    fn launch(
        &self,
        claim: Claim,
        rig: &str,
        plan: Plan,
        links: Vec<Link>,
        is_paused: bool,
    ) -> Result<Started, Problem> {
        let (path, index) = (self.store.recording(&claim.id), Some(self.store.index(&claim.id)));
        let destination = Destination {
            path,
            index,
            rig: rig.into(),
            started_at: SystemTime::now(),
            quota: Some(self.store.clone()),
        };
        // A file with no run in it would only be listed as damaged.
        let watch = Watch::start(plan, links, Some(destination), is_paused)
            .inspect_err(|_| _ = self.store.delete(&claim.id))?;
        let mut slots = lock(&self.slots);
        slots.by_run.get_mut(&claim.id).expect("it was claimed").live = Some(watch.live().clone());
        if slots.is_closing {
            watch.live().stop();
        }
        Ok(Started { claim, rig: rig.into(), watch })
    }

    /// Each live run's id, rig and handle.
    pub(crate) fn live_runs(&self) -> Vec<(String, String, Arc<Live>)> {
        lock(&self.slots)
            .by_run
            .iter()
            .filter_map(|(id, slot)| Some((id.clone(), slot.rig.clone(), slot.live.clone()?)))
            .collect()
    }

    pub(crate) fn live(&self, id: &str) -> Option<Arc<Live>> {
        lock(&self.slots).by_run.get(id)?.live.clone()
    }

    /// The size of the recording of a run that has ended.
    pub(crate) fn ended(&self, id: &str) -> Result<u64, Status> {
        if self.store.is_live(id) {
            return Err(Status::failed_precondition(format!("run: {id} has not ended; stop it first")));
        }
        self.store.size(id).ok_or_else(|| Status::not_found(format!("run: there is no run `{id}`")))
    }

    /// This can block, to index a past run.
    pub(crate) fn find(&self, id: &str) -> Result<Found, Status> {
        match self.live(id) {
            Some(live) => Ok(Found::Live(live)),
            None => self
                .store
                .trace(id, self.ended(id)?)
                .map(Found::Past)
                .map_err(|problem| Status::data_loss(problem.headline())),
        }
    }

    /// Refuses new runs, stops those that are live, and waits until their recordings are whole.
    pub(crate) async fn close(&self) {
        lock(&self.slots).is_closing = true;
        let runs = self.live_runs();
        runs.iter().for_each(|(_, _, live)| live.stop());
        for (_, _, live) in runs {
            let _ = live.status().wait_for(|status| status.phase == Phase::Ended).await;
        }
    }
}

impl Started {
    pub fn live(&self) -> &Arc<Live> {
        self.watch.live()
    }

    pub fn id(&self) -> &str {
        &self.claim.id
    }

    pub fn follow(self, observer: &mut impl Observer) -> (Summary, Option<Problem>) {
        let Self { claim, rig, watch } = self;
        let bench = claim.bench.clone();
        let mut both = (bench.metrics.for_run(&rig, watch.live().plan()), observer);
        watch.follow(&mut both, |(metrics, _): &mut (RunMetrics, _), summary| {
            metrics.ended(summary);
            drop(claim);
        })
    }
}

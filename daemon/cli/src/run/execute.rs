//! From a plan to the terminal, the files and the exit status.

use std::collections::BTreeMap;
use std::time::SystemTime;

use tickrig_engine::Problem;
use tickrig_engine::plan::Plan;
use tickrig_engine::recording::Destination;
use tickrig_engine::run::open_links;
use tickrig_engine::watch::Watch;
use tickrig_server::{Access, Bench, RigSource, Server, Store};

use super::progress::Progress;
use super::{Outputs, summary_text};
use crate::output::{BAD_INPUT, Status, cannot_write, print, tell, tell_all};
use crate::signals::StopSignals;

/// The API beside a run.
pub struct Offer {
    pub access: Access,
    pub rigs: BTreeMap<String, RigSource>,
    /// Keep serving after the run, until Ctrl-C.
    pub lingers: bool,
}

/// Runs `plan` to its end, and prints and writes its summary.
pub fn execute(plan: Plan, rig: &str, outputs: &Outputs, offer: Option<Offer>) -> Status {
    let lingers = offer.as_ref().is_some_and(|offer| offer.lingers);
    let serve = |offer: Offer| {
        let folder = tempfile::tempdir().map_err(|error| cannot_write("a temporary folder", &error))?;
        let bench = Bench::new(offer.rigs, Store::open(folder.path(), None)?);
        Ok::<_, Problem>((Server::start(bench.clone(), &offer.access)?, bench, folder))
    };
    let served = offer.map(serve).transpose()?;
    let links = open_links(&plan)?;
    let (mut trace, model, progress) = (outputs.open_trace(&plan)?, plan.model.clone(), Progress::new(&plan));
    let signals = StopSignals::catch()?;

    let mut observer = (progress, &mut trace);
    let ((mut summary, problem), stopped) = if let Some((server, bench, _)) = &served {
        let started = bench.adopt(rig, plan, links, outputs.record.as_deref())?;
        tell(format_args!("Watch it at {}/#run={}\n", server.url(), started.id()));
        let live = started.live().clone();
        let stopped = signals.on_first(move || live.stop());
        (started.follow(&mut observer), stopped)
    } else {
        let destination =
            |path| Destination { path, index: None, rig: rig.into(), started_at: SystemTime::now(), quota: None };
        let watch = Watch::start(plan, links, outputs.record.clone().map(destination), false)?;
        let live = watch.live().clone();
        let stopped = signals.on_first(move || live.stop());
        (watch.follow(&mut observer, |_, _| {}), stopped)
    };
    drop(observer);

    tell_all(&model, summary.run.as_ref().map_or(&[], |run| &run.diagnostics));
    problem.iter().for_each(tell);
    if let Err(problem) = outputs.write_summary(&summary) {
        summary.withhold(&problem);
        tell(problem);
    }
    if summary.exit_status == BAD_INPUT && summary.ticks == 0 {
        // A refusal is an error like any other bad input, with no figures to show.
        tell(format_args!("error: {}", summary.reason));
    } else {
        print(summary_text::render(&summary)).unwrap_or_else(tell);
    }
    if let Some((server, ..)) = served.as_ref().filter(|_| lingers && stopped.try_recv().is_err()) {
        tell(format_args!(
            "\nThe dashboard stays up at {} until Ctrl-C. Start a run there, and make the board late.",
            server.url()
        ));
        let _ = stopped.recv();
    }
    served.into_iter().for_each(|(server, _bench, _folder)| server.stop());
    Ok(summary.exit_status)
}

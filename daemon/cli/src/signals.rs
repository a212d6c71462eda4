//! Ctrl-C and SIGTERM, on a thread of their own so that no blocked write can hold them up.

use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use tickrig_engine::Problem;
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::output::INCONCLUSIVE;

/// `timeout` and some shells deliver one request to stop twice.
const SAME_REQUEST_WITHIN: Duration = Duration::from_millis(500);

pub struct StopSignals {
    runtime: Runtime,
    signals: [Signal; 2],
}

impl StopSignals {
    /// From here on, a signal no longer ends the process by itself.
    pub fn catch() -> Result<Self, Problem> {
        let catch = || {
            let runtime = Builder::new_current_thread().enable_io().build()?;
            let signals = runtime.block_on(async {
                std::io::Result::Ok([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?])
            })?;
            Ok(Self { runtime, signals })
        };
        catch().map_err(|error: std::io::Error| {
            Problem::new(format!("cannot watch for Ctrl-C: {error}"), "check the limit on open files")
        })
    }

    /// Calls `stop` at the first signal, and then tells the receiver. A later one ends the process at once.
    pub fn on_first(self, stop: impl FnOnce() + Send + 'static) -> Receiver<()> {
        let (sender, receiver) = channel();
        let Self { runtime, signals: [mut ctrl_c, mut terminate] } = self;
        std::thread::spawn(move || {
            let mut wait = || {
                runtime.block_on(async {
                    tokio::select! { _ = ctrl_c.recv() => {}, _ = terminate.recv() => {} }
                })
            };
            wait();
            let first = Instant::now();
            stop();
            let _ = sender.send(());
            wait();
            while first.elapsed() < SAME_REQUEST_WITHIN {
                wait();
            }
            std::process::exit(INCONCLUSIVE.into());
        });
        receiver
    }
}

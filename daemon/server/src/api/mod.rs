//! The service of api.proto. Each error's message starts with the field that it is about.

mod queries;
mod rigs;
mod runs;
mod stream;

use std::pin::Pin;
use std::sync::Arc;

use futures_util::Stream;
use tickrig_engine::recording::pb as record;
use tickrig_proto::v1 as pb;
use tickrig_proto::v1::tickrig_server::Tickrig;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::{Request, Response, Status};

use crate::Bench;
use crate::bench::Found;

const MOST_STREAMS: usize = 64;

type Reply<T> = Result<Response<T>, Status>;
pub type Streamed<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

#[derive(Clone, Debug)]
pub struct Api {
    pub bench: Arc<Bench>,
    streams: Arc<Semaphore>,
}

pub fn invalid(field: &str, message: impl std::fmt::Display) -> Status {
    Status::invalid_argument(format!("{field}: {message}"))
}

fn unreadable(problem: tickrig_engine::Problem) -> Status {
    Status::data_loss(problem.headline())
}

/// `value`, or `default` for 0, unless it is above `most`.
fn bounded(field: &str, value: u32, default: u32, most: u32) -> Result<usize, Status> {
    if value > most {
        Err(invalid(field, format!("at most {most}")))
    } else {
        Ok(if value == 0 { default } else { value } as usize)
    }
}

impl Api {
    pub fn new(bench: Arc<Bench>) -> Self {
        Self { bench, streams: Arc::new(Semaphore::new(MOST_STREAMS)) }
    }

    pub fn open_streams(&self) -> usize {
        MOST_STREAMS - self.streams.available_permits()
    }

    fn stream_permit(&self) -> Result<OwnedSemaphorePermit, Status> {
        self.streams
            .clone()
            .try_acquire_owned()
            .map_err(|_| Status::resource_exhausted(format!("there are {MOST_STREAMS} open streams already")))
    }

    /// Runs work that reads files or compiles. It goes on to its end even if the client leaves.
    pub async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Arc<Bench>) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let bench = self.bench.clone();
        tokio::task::spawn_blocking(move || work(&bench)).await.map_err(|error| Status::internal(error.to_string()))?
    }

    async fn on_run<T: Send + 'static>(
        &self,
        run: String,
        work: impl FnOnce(Found) -> Result<T, Status> + Send + 'static,
    ) -> Reply<T> {
        self.blocking(move |bench| work(bench.find(&run)?)).await.map(Response::new)
    }

    async fn command(&self, run: &str, action: &str, command: record::Command) -> Reply<pb::Applied> {
        let tick = runs::command(&self.bench, run, &record::Command { action: action.into(), ..command }).await?;
        Ok(Response::new(pb::Applied { tick }))
    }
}

#[tonic::async_trait]
impl Tickrig for Api {
    type FetchRecordingStream = Streamed<pb::RecordingPart>;
    type StreamTraceStream = Streamed<pb::TraceUpdate>;

    async fn list_rigs(&self, _: Request<pb::ListRigsRequest>) -> Reply<pb::ListRigsResponse> {
        self.blocking(|bench| rigs::list(bench)).await.map(Response::new)
    }

    async fn get_rig(&self, request: Request<pb::GetRigRequest>) -> Reply<pb::Rig> {
        self.blocking(move |bench| rigs::describe(bench, &request.get_ref().rig)).await.map(Response::new)
    }

    async fn check_model(&self, request: Request<pb::CheckModelRequest>) -> Reply<pb::CheckModelResponse> {
        self.blocking(|_| rigs::check(request.into_inner())).await.map(Response::new)
    }

    async fn start_run(&self, request: Request<pb::StartRunRequest>) -> Reply<pb::Run> {
        self.blocking(|bench| runs::start(bench, &request.into_inner())).await.map(Response::new)
    }

    async fn list_runs(&self, request: Request<pb::ListRunsRequest>) -> Reply<pb::ListRunsResponse> {
        self.blocking(move |bench| runs::list(bench, request.get_ref())).await.map(Response::new)
    }

    async fn get_run(&self, request: Request<pb::GetRunRequest>) -> Reply<pb::Run> {
        let pb::GetRunRequest { run, wait } = request.into_inner();
        if let Some(live) = self.bench.live(&run).filter(|_| wait) {
            let _permit = self.stream_permit()?;
            runs::wait_for_end(&live).await;
            return Ok(Response::new(runs::describe(&self.bench, &run, &Found::Live(live))));
        }
        self.blocking(move |bench| runs::look_up(bench, &run)).await.map(Response::new)
    }

    async fn get_setup(&self, request: Request<pb::RunRequest>) -> Reply<record::Setup> {
        self.on_run(request.into_inner().run, |found| Ok(found.trace().setup().clone())).await
    }

    async fn get_timing(&self, request: Request<pb::RunRequest>) -> Reply<record::Timing> {
        self.on_run(request.into_inner().run, |found| Ok(queries::timing(&found))).await
    }

    async fn fetch_recording(&self, request: Request<pb::RunRequest>) -> Reply<Self::FetchRecordingStream> {
        stream::recording(&self.bench, &request.get_ref().run, self.stream_permit()?).await.map(Response::new)
    }

    async fn delete_run(&self, request: Request<pb::RunRequest>) -> Reply<pb::DeleteRunResponse> {
        self.blocking(move |bench| runs::delete(bench, &request.get_ref().run)).await.map(Response::new)
    }

    async fn pause_run(&self, request: Request<pb::RunRequest>) -> Reply<pb::Applied> {
        self.command(&request.get_ref().run, "pause", record::Command::default()).await
    }

    async fn resume_run(&self, request: Request<pb::RunRequest>) -> Reply<pb::Applied> {
        self.command(&request.get_ref().run, "resume", record::Command::default()).await
    }

    async fn step_run(&self, request: Request<pb::StepRunRequest>) -> Reply<pb::Applied> {
        let pb::StepRunRequest { run, ticks } = request.into_inner();
        self.command(&run, "step", record::Command { ticks, ..record::Command::default() }).await
    }

    async fn stop_run(&self, request: Request<pb::RunRequest>) -> Reply<pb::Run> {
        let run = request.into_inner().run;
        // Stopping a run that has just ended by itself is no error.
        if let Some(live) = self.bench.live(&run) {
            live.stop();
            runs::wait_for_end(&live).await;
        }
        self.blocking(move |bench| runs::look_up(bench, &run)).await.map(Response::new)
    }

    async fn set_input(&self, request: Request<pb::SetInputRequest>) -> Reply<pb::Applied> {
        let pb::SetInputRequest { run, signal, value } = request.into_inner();
        self.command(&run, "input", record::Command { signal, value, ..record::Command::default() }).await
    }

    async fn force_signal(&self, request: Request<pb::ForceSignalRequest>) -> Reply<pb::Applied> {
        let pb::ForceSignalRequest { run, signal, present, value } = request.into_inner();
        self.command(&run, "force", record::Command { signal, present, value, ..record::Command::default() }).await
    }

    async fn release_signal(&self, request: Request<pb::ReleaseSignalRequest>) -> Reply<pb::Applied> {
        let pb::ReleaseSignalRequest { run, signal } = request.into_inner();
        self.command(&run, "release", record::Command { signal, ..record::Command::default() }).await
    }

    async fn set_delay(&self, request: Request<pb::SetDelayRequest>) -> Reply<pb::Applied> {
        let pb::SetDelayRequest { run, delay, signal, half } = request.into_inner();
        let delay_ns = tickrig_engine::duration::parse(&delay)
            .map(tickrig_engine::duration::nanos)
            .map_err(|why| invalid("delay", why))?;
        self.command(&run, "delay", record::Command { signal, half, delay_ns, ..record::Command::default() }).await
    }

    async fn stream_trace(&self, request: Request<pb::StreamTraceRequest>) -> Reply<Self::StreamTraceStream> {
        stream::trace(self.clone(), request.into_inner(), self.stream_permit()?).await.map(Response::new)
    }

    async fn query_range(&self, request: Request<pb::QueryRangeRequest>) -> Reply<pb::Range> {
        self.on_run(request.get_ref().run.clone(), move |found| queries::range(found.trace(), request.get_ref())).await
    }

    async fn get_tick(&self, request: Request<pb::GetTickRequest>) -> Reply<pb::TickState> {
        let pb::GetTickRequest { run, tick } = request.into_inner();
        self.on_run(run, move |found| queries::tick(found.trace(), tick)).await
    }

    async fn list_events(&self, request: Request<pb::ListEventsRequest>) -> Reply<pb::ListEventsResponse> {
        self.on_run(request.get_ref().run.clone(), move |found| queries::events(found.trace(), request.get_ref())).await
    }
}

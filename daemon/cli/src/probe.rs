use std::path::PathBuf;
use std::time::Duration;

use tickrig_engine::Problem;
use tickrig_engine::duration::Shown;
use tickrig_engine::files::Rig;
use tickrig_engine::link::{Link, LinkSettings};
use tickrig_engine::plan::{ClockKind, Settings};
use tickrig_engine::probe::{Probe, quantile};
use tickrig_engine::virtual_board::VirtualBoard;

use crate::link_args::LinkArgs;
use crate::output::{PASS, Status, print, tell};

/// Only sets how much jitter the board's clock is allowed.
const NOMINAL_WCRT: Duration = Duration::from_millis(10);

#[derive(clap::Args)]
pub struct Args {
    /// A rig file whose board to probe, or a link
    #[arg(value_name = "RIG|L")]
    target: Option<String>,
    #[command(flatten)]
    link: LinkArgs,
    /// Which of the rig's boards [default: the first]
    #[arg(long, value_name = "LABEL")]
    half: Option<String>,
}

pub fn run(args: &Args) -> Status {
    let no_link = |why: String| {
        Problem::new(why, "write `tickrig probe --link serial:/dev/ttyACM0`; `tickrig ports` lists the ports")
    };
    let (mut rig, link) = match args.target.as_deref() {
        Some(target) if !PathBuf::from(target).is_file() => (Rig::default(), Some(target.parse().map_err(no_link)?)),
        Some(path) => (Rig::load(&PathBuf::from(path))?, None),
        None => (Rig::default(), None),
    };
    let board = rig.boards.iter().position(|(name, _)| args.half.as_ref().is_none_or(|half| *half == name.value));
    let mut options = board.map(|at| rig.boards[at].1.clone()).unwrap_or_default();
    (options.link, options.watchdog) = (link.or(options.link), None);
    args.link.apply(&mut options);
    if options.dbc_file().is_some() {
        let help = "run the rig for a few ticks with `--record`, and export its frames with `--format candump`";
        return Err(Problem::new("a controller behind a DBC file has no bridge to answer a probe", help));
    }
    let settings = options.link_settings().ok_or_else(|| no_link("no link is given".into()))?;
    let session = options.session_settings(rig.wcrt.unwrap_or(NOMINAL_WCRT), Duration::ZERO);
    let host = Settings {
        cpu: rig.cpu,
        realtime_priority: rig.realtime_priority.unwrap_or(true),
        ..Settings::new(session.wcrt)
    };

    let link = Link::open(&settings, session.handshake_timeout, || {
        rig.model.as_ref().ok_or_else(|| no_link("a virtual board needs a model or a rig file".into()))?;
        let model = rig.compile(&rig.read_model()?, rig.model_wcrt().unwrap_or(tickrig_hysysj::Ratio::ONE))?;
        let at = rig.board_for(args.half.as_deref(), &model);
        VirtualBoard::new(&model, &rig.half(&model, &rig.boards[at].0)?, settings.delay)
    })?;
    match Probe::take(&link, &settings, session, &host, |line| tracing::info!("[board] {}", line.text())) {
        Ok(probe) => print(describe(&probe, &settings)).map(|()| PASS),
        Err(failure) => {
            tell(format_args!("error: {}", failure.reason));
            Ok(failure.exit_status())
        }
    }
}

fn describe(probe: &Probe, settings: &LinkSettings) -> String {
    let identity = &probe.identity;
    let checked = match identity.clock {
        ClockKind::Wall => "which agrees with the host's",
        ClockKind::Emulated => "emulated, so its rate was not checked",
        ClockKind::Virtual => "virtual",
    };
    let row = |label: &str, times: &[Duration]| {
        let [p50, p99, max] = [0.5, 0.99, 1.0].map(|share| Shown(quantile(times, share)));
        format!("{label:15}{p50:>10}{p99:>11}{max:>11}{:>9}", times.len())
    };
    let mut lines = vec![
        format!("board     {} on {}", identity.firmware, settings.spec),
        format!("clock     {} Hz, {} bits, {checked}", identity.clock_hz, identity.clock_bits),
        format!("host      {} priority", if probe.granted.realtime_priority { "real-time" } else { "normal" }),
    ];
    lines.extend(identity.table.as_ref().map(|table| format!("\nsignal table {:08x}:\n{table}", table.hash())));
    lines.extend([
        format!("{:15}{:>10}{:>11}{:>11}{:>9}", "", "p50", "p99", "max", "samples"),
        row("ping", &identity.pings),
        row("host lateness", &probe.lateness),
        format!(
            "\nThe shortest period that should hold in real time is {}, plus the controller's reaction.",
            Shown(probe.shortest_period())
        ),
        "For a shorter one:".into(),
    ]);
    lines.extend(probe.advice(settings).iter().map(|advice| format!("- {advice}")));
    lines.push("- `--pace fast` holds reactions to any WCRT, however slow the link\n".into());
    lines.join("\n")
}

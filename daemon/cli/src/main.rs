//! The `tickrig` command. Results go to standard output, and all else to standard error.

mod access;
mod board;
mod check;
mod demo;
mod earlier;
mod export;
mod folder;
mod generate;
mod hunt;
mod link_args;
mod manual;
mod model_args;
mod new;
mod output;
mod overwrite;
mod ports;
mod probe;
mod promela;
mod question_args;
mod replay;
mod report;
mod rig_args;
mod run;
mod serve;
mod signals;
mod sim;
mod size;
mod sweep;
mod test;
mod verify;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::output::{BAD_INPUT, tell};

/// Runs a HySysJ plant in lockstep with a real controller, and says whether it keeps its
/// worst-case reaction time (WCRT).
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 pass, 1 fail, 2 bad input or an error in the model, 3 inconclusive.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the carousel on the virtual board for about 15 s
    Demo(demo::Args),
    /// Make a small project that works as it is
    New(new::Args),
    /// Check a model, and print its halves and signal table
    Check(check::Args),
    /// Simulate a whole model with no board, and print its trace
    Sim(sim::Args),
    /// Run the plant in lockstep with a board, and give a verdict
    Run(Box<run::Args>),
    /// Run scenarios against a board, as a test runner would
    Test(Box<test::Args>),
    /// Turn a recording or a suite's results into one HTML file
    Report(report::Args),
    /// Prove a model under all inputs, or find a shortest run that breaks it
    Verify(verify::Args),
    /// Print a model and its properties as Promela, for the model checker Spin
    Promela(promela::Args),
    /// Verify over ranges of constants and WCRT, and show the safe region
    Sweep(sweep::Args),
    /// Play every transition of the controller on the board, and find its worst reaction
    Hunt(Box<hunt::Args>),
    /// Be a board: run the model's controller on a pseudo-terminal, and print its path
    Board(board::Args),
    /// Write the model's controller as firmware, with the bridge
    Gen(generate::Args),
    /// List the serial ports, with their USB identity and stable path
    Ports,
    /// Shake hands with a board, and say the shortest period that its link and this host allow
    Probe(probe::Args),
    /// Serve rigs and their recordings over gRPC and HTTP, on 127.0.0.1:7411 by default
    Serve(serve::Args),
    /// Print a recording's trace
    Export(export::Args),
    /// Compute a recorded run again, or play it to new firmware
    Replay(replay::Args),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder. For packagers
    #[command(hide = true)]
    Man { folder: PathBuf },
}

fn main() -> ExitCode {
    let Cli { command } = Cli::try_parse().unwrap_or_else(|error| {
        if error.use_stderr() {
            earlier::void_results("the command line was not understood");
        }
        error.exit()
    });
    let logs = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    match &command {
        Command::Serve(args) if args.log_format == serve::LogFormat::Json => logs.json().flatten_event(true).init(),
        Command::Serve(_) => logs.init(),
        _ => logs.without_time().with_level(false).init(),
    }
    let status = match command {
        Command::Demo(args) => demo::run(&args),
        Command::Serve(args) => serve::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Replay(args) => replay::run(&args),
        Command::New(args) => new::run(&args),
        Command::Ports => ports::run(),
        Command::Probe(args) => probe::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Sim(args) => sim::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Test(args) => test::run(&args),
        Command::Report(args) => report::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Promela(args) => promela::run(&args),
        Command::Sweep(args) => sweep::run(&args),
        Command::Hunt(args) => hunt::run(&args),
        Command::Board(args) => board::run(&args),
        Command::Gen(args) => generate::run(&args),
        Command::Completions { shell } => manual::completions(shell, Cli::command()),
        Command::Man { folder } => manual::man_pages(&folder, Cli::command()),
    };
    ExitCode::from(status.unwrap_or_else(|problem| {
        tell(problem);
        BAD_INPUT
    }))
}

//! The `tickrig` command. Results go to standard output, and all else to standard error.

mod board;
mod check;
mod demo;
mod folder;
mod generate;
mod model_args;
mod output;
mod run;
mod sim;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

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
    Demo,
    /// Check a model, and print its halves and signal table
    Check(check::Args),
    /// Simulate a whole model with no board, and print its trace
    Sim(sim::Args),
    /// Run the plant in lockstep with a board, and give a verdict
    Run(run::Args),
    /// Be a board: run the model's controller on a pseudo-terminal, and print its path
    Board(board::Args),
    /// Write the model's controller as firmware, with the bridge
    Gen(generate::Args),
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .without_time()
        .with_target(false)
        .with_level(false)
        .log_internal_errors(false)
        .init();
    let status = match command {
        Command::Demo => demo::run(),
        Command::Check(args) => check::run(&args),
        Command::Sim(args) => sim::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Board(args) => board::run(&args),
        Command::Gen(args) => generate::run(&args),
    };
    ExitCode::from(status.unwrap_or_else(|problem| {
        tell(problem);
        BAD_INPUT
    }))
}

//! The `ferronav` command: the stack on a recording or in simulation, without ROS.

mod args;
mod commands;
mod failure;
mod recorder;
mod report;
mod settings;
mod states;
mod timeline;
mod trace;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use failure::Failure;

fn main() -> ExitCode {
    let Err(failure) = run(Cli::parse().command) else { return ExitCode::SUCCESS };
    let _ = writeln!(std::io::stderr(), "error: {}", report::printable(&failure.to_string()));
    failure.exit_code()
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Demo(args) => commands::sim::demo(&args),
        Command::Check(args) => commands::check::run(&args),
        Command::Sim(args) => commands::sim::run(&args),
        Command::Explore(args) => commands::explore::run(&args),
        Command::Plan(args) => commands::plan::run(&args),
        Command::Fuse(args) => commands::replay::fuse(&args),
        Command::Localize(args) => commands::replay::localize(&args),
        Command::Map(args) => commands::replay::map(&args),
        Command::Calibrate(args) => commands::calibrate::run(&args),
        Command::Info(args) => commands::info::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ferronav", &mut script);
            std::io::stdout().write_all(&script).map_err(|error| Failure::Input(format!("standard output: {error}")))
        }
    }
}

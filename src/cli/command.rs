//! From the arguments to a command.

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser};

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::{anneal, campaign, exact, flat, inspect, quench, random, run, table, temper, verify};
use crate::{AnyModel, Ranks};

#[derive(Parser)]
#[command(version, arg_required_else_help = true)]
enum Command {
    /// Run an independent canonical simulation at each β
    Run(run::Run),
    /// Run parallel tempering over the β values
    Temper(temper::Temper),
    /// Cool a population of replicas along the β values, which also gives ln Z and the entropy
    Anneal(anneal::Anneal),
    /// Find weights that make all energies equally likely, sample with them, and reweight to each β
    Multicanonical(flat::Multicanonical),
    /// Estimate the density of states, and from it the values at each β
    WangLandau(flat::WangLandau),
    /// Record observables against time, averaged over the copies
    Quench(quench::Quench),
    /// Enumerate all states of a small discrete system
    Exact(exact::Exact),
    /// Show what the compiler chose and why: colours, packing, valid updates, memory
    Explain(inspect::Explain),
    /// Write the generated GPU code to standard output
    Kernel(inspect::Kernel),
    /// Write the acceptance numbers of a run to standard output, for a battery of statistical tests
    Random(random::Random),
    /// Check the kernels of each back end on this machine against the reference sampler, and time them
    Verify(verify::Verify),
}

pub fn dispatch(model: AnyModel, program: String, arguments: &[OsString], console: &mut Console) -> Outcome {
    let matches = parser(&model, program).try_get_matches_from(as_text(arguments)?);
    match matches.and_then(|matches| Command::from_arg_matches(&matches)) {
        Ok(Command::Run(command)) => campaign::execute(command, model, console),
        Ok(Command::Temper(command)) => campaign::execute(command, model, console),
        Ok(Command::Anneal(command)) => campaign::execute(command, model, console),
        Ok(Command::Multicanonical(command)) => campaign::execute(command, model, console),
        Ok(Command::WangLandau(command)) => campaign::execute(command, model, console),
        Ok(Command::Quench(command)) => campaign::execute(command, model, console),
        Ok(Command::Exact(command)) => campaign::execute(command, model, console),
        Ok(Command::Explain(command)) => command.execute(model, console),
        Ok(Command::Kernel(command)) => command.execute(model, console),
        Ok(Command::Random(_) | Command::Verify(_)) if !Ranks::current().is_first() => Ok(()),
        Ok(Command::Random(command)) => command.execute(model, console),
        Ok(Command::Verify(command)) => command.execute(model, console),
        Err(error) if error.use_stderr() => Err(Failure::usage(&error)),
        Err(help) => console.print(help.to_string().trim_end()),
    }
}

/// Whether some command has the option `--name`.
pub fn has_option(name: &str) -> bool {
    Command::command().get_subcommands().flat_map(clap::Command::get_arguments).any(|arg| arg.get_long() == Some(name))
}

fn parser(model: &AnyModel, program: String) -> clap::Command {
    let disorder = model.disorder_names().collect::<Vec<_>>().join(", ");
    let facts = [("Model", model.name()), ("Parameters", &table::parameters(model)), ("Disorder", &disorder)];
    let facts = facts.iter().filter(|(_, text)| !text.is_empty()).map(|(name, text)| format!("{name}: {text}"));
    let facts = facts.collect::<Vec<_>>().join("\n");
    // A negative number is then refused as the value of its option, and not as an unknown option.
    let signed = |arg: clap::Arg| if arg.get_action().takes_values() { arg.allow_negative_numbers(true) } else { arg };
    Command::command()
        .bin_name(program)
        .no_binary_name(true)
        .about(format!("Monte Carlo simulations of the model {}", model.name()))
        .after_help(&facts)
        .mut_subcommands(|command| command.after_help(&facts).mut_args(signed))
}

/// The parser would refuse other bytes too, but without saying where they are.
fn as_text(arguments: &[OsString]) -> Outcome<Vec<&str>> {
    let mut texts: Vec<&str> = Vec::new();
    for argument in arguments {
        texts.push(argument.to_str().ok_or_else(|| {
            let place = texts.last().map(|previous| format!(" after `{previous}`")).unwrap_or_default();
            Failure::input(format!("the argument `{}`{place} is not valid UTF-8", argument.display()))
        })?);
    }
    Ok(texts)
}

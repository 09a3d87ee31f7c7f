//! What all commands with results do alike: a run for each size, each in its folder, and then the output.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::output::{Folder, Output};
use super::settings::{System, per_axis};
use super::{csv, json, plots, scaling};
use crate::{AnyModel, Error, Ranks};

/// The folders of the sizes begin so.
const PREFIX: &str = "size-";

/// A command that makes one run for one size.
pub trait Method {
    const NAME: &str;

    fn system(&mut self) -> &mut System;

    fn output(&self) -> &Output;

    /// Refuses options before any file is touched.
    fn check(&self) -> Outcome;

    /// The model has its parameters already.
    fn run(&self, model: AnyModel, folder: Option<&Folder>, console: &mut Console) -> Outcome<Report>;
}

/// The results of a run, in each form.
pub struct Report {
    pub table: String,
    /// Those of the JSON. Making them takes a pass over all spins, so they are `Null` unless they are needed.
    pub fields: Value,
    pub warnings: Vec<String>,
    /// What failed after the results were known. It waits until those are out, so that they are not lost.
    pub afterwards: Outcome,
}

pub fn execute<M: Method>(mut method: M, mut model: AnyModel, console: &mut Console) -> Outcome {
    method.system().require_size_and_beta()?;
    method.system().set_parameters(&mut model)?;
    method.check()?;
    let sizes = method.system().sizes.clone();
    check_sizes(method.system(), &model)?;
    let top = method.output().out.as_ref().map(|path| open_top::<M>(method.output(), path, sizes.len(), console));
    let top = top.transpose()?;
    if sizes.len() == 1 {
        method.system().resume_seed(top.as_ref().and_then(|folder| folder.checkpoint.seed()));
        method.system().needs_json = top.is_some() || method.output().json;
        let report = method.run(model.clone(), top.as_ref(), console)?;
        return publish::<M>(report, &model, top.as_ref(), method.output().json, console);
    }

    let names: Vec<String> = sizes.iter().map(|size| scaling::name(size)).collect();
    let open = |name: &String| {
        top.as_ref().map(|top| method.output().open(&top.path.join(format!("{PREFIX}{name}")), M::NAME, console))
    };
    let folders: Vec<Option<Folder>> = names.iter().map(|name| open(name).transpose()).collect::<Outcome<_>>()?;
    // Each number of cells has a seed of its own, so that the curves are independent.
    let offsets: Vec<u64> = sizes.iter().map(|size| per_axis(size, &model).iter().product::<usize>() as u64).collect();
    let saved =
        |(folder, offset): (&Option<Folder>, &u64)| Some(folder.as_ref()?.checkpoint.seed()?.wrapping_sub(*offset));
    method.system().resume_seed(folders.iter().zip(&offsets).find_map(saved));
    let (seed, mut reports) = (method.system().seed(), Vec::new());
    for ((size, folder), offset) in sizes.into_iter().zip(&folders).zip(offsets) {
        method.system().choose(size, seed.wrapping_add(offset));
        let report = match method.run(model.clone(), folder.as_ref(), console) {
            // Without a folder, the finished sizes are nowhere else.
            Err(failure) if top.is_none() && !reports.is_empty() => {
                let finished = scaling::combine(reports, &names, seed);
                let _ = publish::<M>(finished, &model, None, method.output().json, console);
                return Err(failure);
            }
            report => report?,
        };
        write(&json::document(M::NAME, &model, report.fields.clone()), folder.as_ref())?;
        reports.push(report);
    }
    publish::<M>(scaling::combine(reports, &names, seed), &model, top.as_ref(), method.output().json, console)
}

/// A bad size must not wait for the runs before it.
fn check_sizes(system: &mut System, model: &AnyModel) -> Outcome {
    let sizes = system.sizes.clone();
    for (index, size) in sizes.iter().enumerate().filter(|_| sizes.len() > 1) {
        if sizes[..index].iter().any(|earlier| per_axis(earlier, model) == per_axis(size, model)) {
            return Err(Failure::option("size", format!("{} is given twice", scaling::name(size))));
        }
        let trial = crate::Simulation::builder(model.clone()).size(size.clone()).boundaries(system.boundary.clone());
        if let Err(error @ Error::Invalid { setting: "size" | "boundary", .. }) = trial.explain() {
            return Err(error.into());
        }
    }
    Ok(())
}

/// Refuses a folder in which the results of another kind of run would be overwritten.
fn open_top<M: Method>(output: &Output, path: &Path, sizes: usize, console: &Console) -> Outcome<Folder> {
    let is_exact = M::NAME == "exact";
    if !is_exact {
        console.catch_signals()?;
    }
    let folder = output.open(path, M::NAME, console)?;
    let is_of_size = |entry: &fs::DirEntry| entry.file_name().to_string_lossy().starts_with(PREFIX);
    let mut inner = fs::read_dir(path).into_iter().flatten().flatten().filter(is_of_size);
    let has_several = inner.any(|entry| entry.path().join("checkpoint").exists());
    let results = fs::read(path.join("results.json")).ok().and_then(|json| serde_json::from_slice::<Value>(&json).ok());
    let held = match folder.checkpoint.seed() {
        Some(_) if sizes > 1 || is_exact => "the checkpoint of a run of one size",
        _ if has_several && (sizes == 1 || is_exact) => "the checkpoint of a run of several sizes",
        _ if !is_exact && results.is_some_and(|results| results["command"] == "exact") => "results of `exact`",
        _ => return Ok(folder),
    };
    Err(Failure::option("out", format!("{} holds {held}; use another folder", path.display())))
}

fn publish<M: Method>(
    report: Report,
    model: &AnyModel,
    folder: Option<&Folder>,
    as_json: bool,
    console: &mut Console,
) -> Outcome {
    if !Ranks::current().is_first() {
        return Ok(());
    }
    let document = json::document(M::NAME, model, report.fields);
    let printed = if as_json { console.print_json(&document) } else { console.print(report.table) };
    report.warnings.iter().for_each(|warning| console.tell(format!("warning: {warning}")));
    write(&document, folder).and(printed).and(report.afterwards)
}

fn write(document: &Value, folder: Option<&Folder>) -> Outcome {
    let Some(folder) = folder.filter(|_| Ranks::current().is_first()) else { return Ok(()) };
    folder.write("results.json", format!("{document:#}\n").as_bytes())?;
    folder.write("results.csv", &csv::table(document)?)?;
    plots::all(document)?.iter().try_for_each(|(name, svg)| folder.write(name, svg.as_bytes()))
}

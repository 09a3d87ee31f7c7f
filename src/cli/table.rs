//! Results as text.

use super::settings::{Settings, System, per_axis};
use crate::{AnyModel, Backend, Point};

/// `J = 1, h = 0`
pub fn parameters(model: &AnyModel) -> String {
    joined(model.parameters().map(|(name, value)| format!("{name} = {}", number(value))), ", ")
}

/// `1 sample` or `2 samples`
pub fn counted(count: u64, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// A few significant digits of a positive number.
pub fn roughly(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 9.0) as usize;
    format!("{value:.decimals$}")
}

/// The lines above a table: those of the system, then the command's own.
pub fn header(model: &AnyModel, system: &System, own: &[(&str, String)]) -> String {
    let size = joined(per_axis(system.size().map_or(&[], Vec::as_slice), model), "x");
    let files = system.disorder.iter().map(|(name, path)| format!("{name} from {}", path.display()));
    let samples = model.disorder_names().take(1).map(|_| counted(system.samples as u64, "sample"));
    let parameters = Some(parameters(model)).filter(|text| !text.is_empty());
    let shared = [
        ("model", joined([model.name().to_owned()].into_iter().chain(parameters), ", ")),
        ("size", format!("{size}, {}", joined(&system.boundary, ","))),
        ("disorder", joined(samples.chain(files), ", ")),
    ];
    let lines = shared.iter().chain(own).filter(|(_, text)| !text.is_empty());
    joined(lines.map(|(name, text)| format!("{name:10}{text}")), "\n")
}

/// The last of a command's own lines in the header: how it ran, and how fast.
pub fn execution(
    settings: &Settings,
    (backend, hardware): (Backend, &str),
    updates_per_ns: f64,
    seconds: f64,
) -> [(&'static str, String); 3] {
    [
        ("seed", format!("{}, {}", settings.system.seed(), settings.sampling.rng)),
        ("back end", format!("{backend} ({hardware})")),
        ("speed", format!("{} updates/ns, {} s in all", roughly(updates_per_ns), roughly(seconds))),
    ]
}

/// A row for each β.
pub fn points(system: &System, points: &[Point]) -> String {
    aligned(&points.iter().map(|point| row(system, None, point)).collect::<Vec<_>>())
}

/// Like [`points`], for values that are no averages over time.
pub fn values(system: &System, points: &[Point]) -> String {
    let rows = points.iter().map(|point| row(system, None, point).into_iter().take(1 + point.iter().count()).collect());
    aligned(&rows.collect::<Vec<_>>())
}

/// A row for each β and sample.
pub fn samples(system: &System, points: &[Vec<Point>]) -> String {
    let rows = points
        .iter()
        .flat_map(|samples| samples.iter().enumerate())
        .map(|(sample, point)| row(system, Some(sample), point));
    aligned(&rows.collect::<Vec<_>>())
}

/// Each warning of each point, as a sentence.
pub fn warnings(points: &[Point]) -> impl Iterator<Item = String> {
    points
        .iter()
        .flat_map(|point| point.warnings.iter().map(|warning| format!("at beta {}, {warning}", number(point.beta))))
}

/// Cells, each with the name of its column.
type Row<'a> = Vec<(&'a str, String)>;

/// The first cell of a row: β, or the temperature if that is how they were given.
pub fn place(system: &System, point: &Point) -> (&'static str, String) {
    if system.temperature.is_some() {
        ("temperature", number(point.beta.recip()))
    } else {
        ("beta", number(point.beta))
    }
}

fn row<'a>(system: &System, sample: Option<usize>, point: &'a Point) -> Row<'a> {
    let mut row = vec![place(system, point)];
    row.extend(sample.map(|sample| ("sample", sample.to_string())));
    row.extend(point.iter().map(|(name, value)| (name, value.to_string())));
    if point.measurements > 0 {
        let taus = [("tau_e", point.energy.tau), ("tau_m", point.magnetization.tau)];
        row.extend(taus.map(|(name, tau)| (name, tau.map_or("-".to_owned(), |tau| format!("{tau:.1}")))));
    }
    row
}

/// Columns with their decimal points in line.
pub fn aligned(rows: &[Row]) -> String {
    let mut lines = vec![String::new(); 1 + rows.len()];
    for (column, (name, _)) in rows.first().into_iter().flatten().enumerate() {
        let texts = rows.iter().map(|row| row.get(column).map_or("", |(_, text)| text));
        let cells: Vec<_> = texts.map(|text| text.split_at(text.find(['.', '(']).unwrap_or(text.len()))).collect();
        let (left, right) = cells.iter().fold((0, 0), |(left, right), (whole, rest)| {
            (whole.chars().count().max(left), rest.chars().count().max(right))
        });
        let width = name.chars().count().max(left + right);
        let left = width - right;
        lines[0] += &format!("{name:>width$}  ");
        for (line, (whole, rest)) in lines[1..].iter_mut().zip(cells) {
            *line += &format!("{whole:>left$}{rest:right$}  ");
        }
    }
    joined(lines.iter().map(|line| line.trim_end()), "\n")
}

/// To ten significant digits, without trailing zeros.
pub fn number(value: f64) -> String {
    crate::Estimate::exact(value).to_string()
}

fn joined(items: impl IntoIterator<Item: ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

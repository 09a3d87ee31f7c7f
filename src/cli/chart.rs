//! Curves with error bars as SVG.

use std::ops::Range;

use plotters::prelude::*;

use super::failure::{Failure, Outcome};
use super::table::number;
use crate::Estimate;

/// Okabe and Ito's palette, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(153, 153, 153),
];
const PIXELS: (u32, u32) = (760, 480);
/// The width of the legend, which stands beside the plot so that it hides nothing.
const LEGEND: u32 = 140;
/// More points than this are drawn as a band, since their marks would merge.
const MOST_MARKS: usize = 150;
/// Beyond this size the arithmetic of the axes could overflow.
const LARGEST: f64 = 1e100;

pub struct Chart {
    pub x: &'static str,
    pub y: String,
    pub curves: Vec<Curve>,
}

pub struct Curve {
    pub label: Option<String>,
    pub colour: usize,
    pub look: Look,
    pub points: Vec<(f64, Estimate)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Look {
    Marks,
    JoinedMarks,
    /// A line, with the errors as a shade around it.
    Band,
}

impl Curve {
    /// The x, y and error of the points that can be drawn, from left to right.
    fn values(&self) -> Vec<[f64; 3]> {
        let values = self.points.iter().map(|(x, value)| [*x, value.mean, value.error.unwrap_or(0.0)]);
        let mut values: Vec<[f64; 3]> = values.filter(|all| all.iter().all(|value| value.abs() < LARGEST)).collect();
        values.sort_by(|a, b| a[0].total_cmp(&b[0]));
        values
    }
}

impl Chart {
    pub fn svg(&self, title: &str) -> Outcome<String> {
        let mut svg = String::new();
        self.draw(title, &mut svg).map_err(|error| Failure::other(format!("cannot plot {}: {error}", self.y)))?;
        Ok(svg)
    }

    fn draw(&self, title: &str, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let labelled: Vec<(&String, usize)> =
            self.curves.iter().filter_map(|curve| Some((curve.label.as_ref()?, curve.colour))).collect();
        let page = SVGBackend::with_string(svg, PIXELS).into_drawing_area();
        page.fill(&WHITE)?;
        let (area, legend) = page.split_horizontally(PIXELS.0 - if labelled.is_empty() { 16 } else { LEGEND });
        for (row, (label, colour)) in (0..).zip(labelled) {
            legend.draw(&Circle::new((10, 60 + 22 * row), 4, COLOURS[colour % COLOURS.len()].filled()))?;
            legend.draw(&Text::new(label.as_str(), (20, 54 + 22 * row), ("sans-serif", 16)))?;
        }

        let all: Vec<[f64; 3]> = self.curves.iter().flat_map(Curve::values).collect();
        let (xs, ys) = (all.iter().map(|&[x, ..]| x), all.iter().flat_map(|[_, y, error]| [y - error, y + error]));
        let mut frame = ChartBuilder::on(&area);
        frame.caption(title, ("sans-serif", 20)).margin(12).x_label_area_size(48).y_label_area_size(80);
        let mut chart = frame.build_cartesian_2d(range(xs), range(ys))?;
        let tick = |value: &f64| number(if value.abs() < 1e-13 { 0.0 } else { *value });
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(self.x).y_desc(&self.y).x_label_formatter(&tick).y_label_formatter(&tick).x_labels(8).y_labels(8);
        mesh.label_style(("sans-serif", 16)).axis_desc_style(("sans-serif", 18));
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.08)).draw()?;

        for curve in &self.curves {
            let (values, colour) = (curve.values(), COLOURS[curve.colour % COLOURS.len()]);
            let is_band = values.len() > MOST_MARKS || (curve.look == Look::Band && values.len() > 1);
            if is_band {
                let edge = |sign: f64| values.iter().map(move |&[x, y, error]| (x, y + sign * error));
                chart.draw_series([Polygon::new(
                    edge(1.0).chain(edge(-1.0).rev()).collect::<Vec<_>>(),
                    colour.mix(0.25),
                )])?;
            } else {
                let bar =
                    |&[x, y, error]: &[f64; 3]| ErrorBar::new_vertical(x, y - error, y, y + error, colour.filled(), 6);
                chart.draw_series(values.iter().map(bar))?;
            }
            if is_band || curve.look == Look::JoinedMarks {
                chart.draw_series(LineSeries::new(values.iter().map(|&[x, y, _]| (x, y)), colour))?;
            }
        }
        Ok(page.present()?)
    }
}

/// With a margin, and wide enough for ticks even if the values are all alike.
fn range(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let [low, high] = [f64::min, f64::max].map(|end| values.clone().reduce(end).unwrap_or(0.0));
    let is_flat = high - low <= 1e-9 * high.abs().max(1e-3);
    let margin = if is_flat { 0.1 * high.abs().max(1e-3) } else { 0.04 * (high - low) };
    low - margin..high + margin
}

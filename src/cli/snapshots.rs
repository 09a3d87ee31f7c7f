//! Spins as PNG. Each pixel takes the colour of the nearest site, so the tiles show the geometry of the lattice.

use std::f64::consts::TAU;

use plotters::style::{Color, HSLColor};

use super::failure::{Failure, Outcome};
use super::json::spread;
use crate::{AnyModel, Simulation};

const MOST_SNAPSHOTS: usize = 16;
/// Of a larger lattice, a corner of this many cells each way is shown.
const MOST_CELLS: usize = 1024;
/// The side that a picture aims for, and the most pixels from one site to the next.
const SIDE: f64 = 1024.0;
const MOST_PIXELS: f64 = 32.0;
/// A chain is a strip of this height.
const STRIP: usize = 48;

/// The name of each file and its bytes: the first copy at each β, numbered by its place in the list.
pub fn all(simulation: &Simulation) -> Outcome<Vec<(String, Vec<u8>)>> {
    let (betas, plane) = (simulation.betas().len(), Plane::new(simulation.model(), simulation.size()));
    let ((width, height), pixels) = plane.pixels();
    let snapshot = |index: usize| {
        let spins = simulation.spins_at(index * simulation.copies() / betas, &plane.sites())?;
        let colours = colours(simulation.model(), &spins);
        let data: Vec<u8> = pixels.iter().flat_map(|site| site.map_or([0; 4], |site| colours[site])).collect();
        let png = encode(width, height, &data).map_err(Failure::other)?;
        Ok((if betas == 1 { "spins.png".to_owned() } else { format!("spins-{index}.png") }, png))
    };
    spread(betas, MOST_SNAPSHOTS).map(snapshot).collect()
}

fn encode(width: usize, height: usize, rgba: &[u8]) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rgba)?;
    writer.finish()?;
    Ok(bytes)
}

/// The sites in the plane of the first two lattice vectors that goes through site 0.
struct Plane {
    /// The cells that are shown, those in a whole row of the lattice, and the sites of a cell.
    cells: [usize; 2],
    row: usize,
    per_cell: usize,
    /// The first vector is (x, 0), and the second is (shear, y).
    x: f64,
    shear: f64,
    y: f64,
    /// Each site of a cell that is in the plane, and where it is in fractions of the vectors.
    basis: Vec<(usize, [f64; 2])>,
    is_chain: bool,
}

impl Plane {
    fn new(model: &AnyModel, size: &[usize]) -> Self {
        let (vectors, first) = (model.lattice_vectors(), model.basis()[0]);
        let dot = |a: usize, b: usize| vectors[a].iter().zip(vectors[b]).map(|(a, b)| a * b).sum::<f64>();
        let (x, is_chain) = (dot(0, 0).sqrt(), size.len() == 1);
        let shear = if is_chain { 0.0 } else { dot(0, 1) / x };
        let y = if is_chain { x } else { (dot(1, 1) - shear * shear).sqrt() };
        let is_inside = |site: &[f64]| site.iter().zip(first).skip(2).all(|(own, first)| (own - first).abs() < 1e-9);
        let basis = model.basis().iter().enumerate().filter(|(_, site)| is_inside(site));
        let basis = basis.map(|(index, site)| (index, [site[0], site.get(1).copied().unwrap_or(0.0)])).collect();
        let cells = [0, 1].map(|axis| size.get(axis).map_or(1, |&length| length.min(MOST_CELLS)));
        Self { cells, row: size[0], per_cell: model.basis().len(), x, shear, y, basis, is_chain }
    }

    fn sites(&self) -> Vec<usize> {
        let cells = (0..self.cells[1]).flat_map(|y| (0..self.cells[0]).map(move |x| x + self.row * y));
        cells.flat_map(|cell| self.basis.iter().map(move |(site, _)| site + self.per_cell * cell)).collect()
    }

    fn position(&self, [u, v]: [f64; 2]) -> [f64; 2] {
        [u * self.x + v * self.shear, v * self.y]
    }

    /// The place in [`sites`](Self::sites) of the one nearest to a position, unless that is beyond the edge.
    fn nearest(&self, [x, y]: [f64; 2]) -> Option<usize> {
        let (fractions, mut best) =
            ([(x - y / self.y * self.shear) / self.x, y / self.y], (f64::INFINITY, [0.0; 2], 0));
        for (index, (_, site)) in self.basis.iter().enumerate() {
            let [u, v] = [0, 1].map(|axis| (fractions[axis] - site[axis]).floor());
            for cell in [[u, v], [u + 1.0, v], [u, v + 1.0], [u + 1.0, v + 1.0]] {
                let [own_x, own_y] = self.position([cell[0] + site[0], cell[1] + site[1]]);
                let distance = (own_x - x).powi(2) + (own_y - y).powi(2);
                if distance < best.0 {
                    best = (distance, cell, index);
                }
            }
        }
        let (_, cell, index) = best;
        let is_inside = (0..2).all(|axis| (0.0..self.cells[axis] as f64).contains(&cell[axis]));
        is_inside.then(|| index + self.basis.len() * (cell[0] as usize + self.cells[0] * cell[1] as usize))
    }

    /// The width and the height, and the site of each pixel from the top left.
    fn pixels(&self) -> ((usize, usize), Vec<Option<usize>>) {
        let spacing = (self.x * self.y / self.basis.len() as f64).sqrt();
        let is_grid = self.shear.abs() < 1e-9 && self.basis.len() == 1;
        let (margin, [last_u, last_v]) =
            (spacing * if is_grid { 0.5 } else { 1.0 }, self.cells.map(|n| n as f64 - 1.0));
        let corners = [[0.0, 0.0], [last_u, 0.0], [0.0, last_v], [last_u, last_v]];
        let corners =
            self.basis.iter().flat_map(|(_, site)| corners.map(|[u, v]| self.position([u + site[0], v + site[1]])));
        let end = |axis: usize, end: fn(f64, f64) -> f64| corners.clone().map(|at| at[axis]).reduce(end).unwrap_or(0.0);
        let (left, top) = (end(0, f64::min) - margin, end(1, f64::max) + margin);
        let extent = [end(0, f64::max) + margin - left, top - end(1, f64::min) + margin];
        // Whole pixels for each site, unless the cell is so long that the picture would be huge.
        let longest = extent[0].max(extent[1]);
        let scale = ((SIDE * spacing / longest).floor().clamp(1.0, MOST_PIXELS) / spacing).min(4.0 * SIDE / longest);
        let [width, height] = extent.map(|extent| ((extent * scale).round() as usize).max(1));
        let height = if self.is_chain { STRIP } else { height };
        let y = |row: usize| if self.is_chain { 0.0 } else { top - (row as f64 + 0.5) / scale };
        let pixel = |index: usize| self.nearest([left + ((index % width) as f64 + 0.5) / scale, y(index / width)]);
        ((width, height), (0..width * height).map(pixel).collect())
    }
}

/// Numbers go from blue through white to red, and labels and angles around the hues. A third component is the lightness.
fn colours(model: &AnyModel, spins: &[f64]) -> Vec<[u8; 4]> {
    let values = model.states().map_or_else(|| spins.to_vec(), |states| states.concat());
    let [low, high] = [f64::min, f64::max].map(|end| values.iter().copied().reduce(end).unwrap_or(0.0));
    let hue = |x: f64, y: f64| (y.atan2(x) / TAU).rem_euclid(1.0);
    let colour = |spin: &[f64]| match *spin {
        [label] if low == 0.0 && high > 1.0 => HSLColor(label / (high + 1.0), 0.65, 0.45 + 0.2 * (label % 2.0)),
        [value] => {
            let share = if high > low { 2.0 * (value - low) / (high - low) - 1.0 } else { 0.0 };
            HSLColor(
                if share < 0.0 { 0.6 } else { 0.04 },
                0.7,
                0.95 - share.abs() * if share < 0.0 { 0.65 } else { 0.33 },
            )
        }
        [x, y] => HSLColor(hue(x, y), 0.7, 0.55),
        _ => HSLColor(hue(spin[0], spin[1]), 0.8, 0.5 + 0.47 * spin[2].clamp(-1.0, 1.0)),
    };
    let opaque = |(red, green, blue): (u8, u8, u8)| [red, green, blue, u8::MAX];
    spins.chunks(model.components()).map(|spin| opaque(colour(spin).rgb())).collect()
}

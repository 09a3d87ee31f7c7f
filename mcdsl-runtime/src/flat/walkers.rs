//! Walkers on a back end, each bound to a table that the host keeps.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::Flat;
use super::grid::Grid;
use super::table::{Levels, Table};
use super::thresholds::thresholds;
use crate::builder::{Builder, RoleOfCopies};
use crate::design::choose_plan;
use crate::engine::{Cell, FRACTION, Keeps, MOST_SUMS, Thresholds, Walk, Walker};
use crate::error::{Error, Result};
use crate::memory;
use crate::observation::{Round, push_row};
use crate::options::Sweep;
use crate::random::{Draw, Purpose, uniform};
use crate::rules::energy_changes;
use crate::simulation::Simulation;
use crate::spectrum::Spectrum;

const MOST_WALKERS: usize = 1 << 20;
/// Walkers are measured so often that larger buffers would spend their time in page faults.
const SUMS_IN_JOB: usize = MOST_SUMS / 4;
/// The most attempts of each walker from one look at it to the next. A look also puts right what rounding has added up.
const MOST_ATTEMPTS: u64 = 1 << 17;
/// The most sweeps between exchanges.
const EXCHANGE_EVERY: u64 = 100;
const ONE: f64 = (1_u64 << FRACTION) as f64;

/// Is given a walker, its total energy, and its |m| and observables per site.
pub(super) type Sink<'a> = &'a mut dyn FnMut(usize, f64, &[f64]);

/// Walkers are numbered by seat: the window counts fastest. The walkers of all windows at one seat form a *chain*, and
/// exchange configurations only with each other, so chains are independent.
pub(super) struct Walkers {
    pub simulation: Simulation,
    pub grid: Grid,
    pub levels: Levels,
    /// The total energy of each walker.
    pub energies: Vec<f64>,
    pub windows: usize,
    pub sweeps: u64,
    /// The lane of each walker, counted over all groups.
    lanes: Vec<usize>,
    coefficients: Vec<f64>,
    /// The change of the energy for each variant and class of packed moves.
    changes: Vec<f64>,
}

/// What a checkpoint holds of walkers besides their simulation.
#[derive(Serialize, Deserialize)]
pub(super) struct Places {
    grid: Grid,
    levels: Levels,
    energies: Vec<f64>,
    sweeps: u64,
    lanes: Vec<usize>,
}

impl Walkers {
    /// They are still to be given a grid and their energies.
    pub fn new(builder: &Builder, chains: usize, windows: usize, resumed: bool) -> Result<Self> {
        let system = builder.system()?;
        crate::builder::check_betas(&builder.betas)?;
        builder.check_no_streams()?;
        let unused = [
            ("replicas", builder.replicas != 1, "the copies of a flat-histogram method are its walkers"),
            (
                "exchange-every",
                builder.exchange_every.is_some(),
                "flat-histogram methods have no temperatures to exchange",
            ),
            ("measure", builder.correlations, "flat-histogram methods do not measure correlations"),
            ("measure", builder.improved, "flat-histogram methods have no improved estimators"),
            (
                "update",
                !builder.sweep.has_only(crate::Update::Metropolis),
                "flat-histogram methods make Metropolis moves of single spins",
            ),
        ];
        if let Some((setting, _, why)) = unused.into_iter().find(|(_, is_set, _)| *is_set) {
            return Err(Error::invalid(setting, why));
        }
        let count = chains.checked_mul(windows).filter(|count| (1..=MOST_WALKERS).contains(count));
        let count = count.ok_or_else(|| {
            Error::invalid("walkers", format!("there must be from 1 to {MOST_WALKERS} in all windows and runs"))
        })?;
        let packing = choose_plan(&system, &Sweep::default())?.packing;
        let builder = Builder { role_of_copies: RoleOfCopies::Walkers, ..builder.clone() };
        let replicas = count.div_ceil(Walk::per_group(packing)) * packing.lanes();
        let builder = builder.update(Sweep::default()).beta(0.0).replicas(replicas);
        let simulation = builder.launch(builder.system()?, resumed)?;
        let (coefficients, grid) = (simulation.model().coefficients()?, Grid { origin: 0.0, width: 1.0 });
        let proposer = simulation.schedule.proposer.iter().filter(|_| packing.is_packed());
        let changes =
            proposer.flat_map(|proposer| energy_changes(&simulation.schedule, proposer, &coefficients)).collect();
        Ok(Self {
            simulation,
            grid,
            levels: Levels::new(),
            energies: Vec::new(),
            windows,
            sweeps: 0,
            lanes: (0..count).collect(),
            coefficients,
            changes,
        })
    }

    pub fn places(&self) -> Places {
        let (levels, energies, lanes) = (self.levels.clone(), self.energies.clone(), self.lanes.clone());
        Places { grid: self.grid, levels, energies, sweeps: self.sweeps, lanes }
    }

    pub fn restore(&mut self, places: Places) {
        Places {
            grid: self.grid,
            levels: self.levels,
            energies: self.energies,
            sweeps: self.sweeps,
            lanes: self.lanes,
        } = places;
    }

    pub fn count(&self) -> usize {
        self.lanes.len()
    }

    /// The sweeps from one measurement to the next.
    pub fn every(&self) -> u64 {
        self.simulation.measure_every
    }

    /// The number of the model's own observables.
    pub fn observables(&self) -> usize {
        self.simulation.model().description.observable_names().len()
    }

    fn per_group(&self) -> usize {
        Walk::per_group(self.simulation.schedule.layout.packing)
    }

    /// The copy of the simulation that a walker has.
    pub fn copy(&self, walker: usize) -> usize {
        let lane = self.lanes[walker];
        lane / self.per_group() * self.simulation.schedule.layout.per_line + lane % self.per_group()
    }

    pub fn bin(&self, walker: usize) -> i64 {
        self.grid.bin(self.energies[walker])
    }

    /// How long the next job should be, at most.
    pub fn longest_job(&self) -> u64 {
        let sweeps = (MOST_ATTEMPTS / self.simulation.sites() as u64).max(1);
        if self.windows > 1 { sweeps.min(EXCHANGE_EVERY) } else { sweeps }
    }

    /// Runs rounds of sweeps, with a measurement after each. `table_of` names the table of each walker, whose bins it
    /// must be in. Bins that are visited become levels.
    pub fn run(
        &mut self,
        tables: &mut [Table],
        table_of: &dyn Fn(usize) -> usize,
        keeps: Keeps,
        (rounds, sweeps): (u64, u64),
        sink: Sink,
    ) -> Result<()> {
        let (mut walk, pieces) = self.prepare(tables, table_of, keeps)?;
        if keeps != Keeps::VisitsAndWeights {
            walk.thresholds = self.thresholds(tables, rounds * sweeps);
        }
        let (schedule, description) = (self.simulation.schedule.clone(), self.simulation.model().description);
        let (per_group, sites) = (schedule.sums(&(0..1)), self.simulation.sites());
        let slots: Vec<usize> = (0..self.count()).map(|walker| self.copy(walker)).collect();
        let (mut totals, mut row, per_round) =
            (vec![0.0; description.quantities.len()], Vec::new(), per_group * schedule.layout.groups);
        let mut left = rounds as usize;
        while left > 0 {
            let rounds = left.min((SUMS_IN_JOB / per_round.max(1)).max(1));
            let sums = self.simulation.walk(rounds, sweeps, &mut walk)?;
            for sums in (0..rounds).map(|round| &sums[round * per_round..]) {
                let round = Round { schedule: &schedule, coefficients: &self.coefficients, sums, per_group };
                for (walker, &slot) in slots.iter().enumerate() {
                    row.clear();
                    round.totals(0, slot, &mut totals);
                    push_row(description, &totals, sites, &mut row)?;
                    self.energies[walker] = totals[0];
                    sink(walker, totals[0], &row[1..]);
                }
            }
            left -= rounds;
        }
        self.sweeps += rounds * sweeps;

        let mut walkers = vec![0.0; tables.len()];
        (0..self.count()).for_each(|walker| walkers[table_of(walker)] += 1.0);
        for (index, first) in pieces.into_iter().filter(|_| keeps != Keeps::Nothing) {
            let table = &mut tables[index];
            for (k, cell) in
                walk.cells[first..][..table.log_g.len()].iter().enumerate().filter(|(_, cell)| cell.visits > 0)
            {
                if table.visits[k] == 0 {
                    self.levels.insert(table.bins.start + k as i64);
                }
                table.visits[k] += cell.visits;
                table.log_g[k] += table.increment * cell.visits as f64 / walkers[index];
            }
        }
        Ok(())
    }

    fn thresholds(&self, tables: &[Table], sweeps: u64) -> Option<Thresholds> {
        let classes = 1 << self.simulation.schedule.proposer.as_ref()?.digits;
        let changes: Vec<f64> = self.changes.iter().map(|change| change / self.grid.width).collect();
        thresholds(tables, &changes, classes, sweeps as f64 * self.simulation.sites() as f64 * self.count() as f64)
    }

    /// Copies the tables into cells: one copy for each walker if they change, and else one for each group. Also gives
    /// the table and the first cell of each copy.
    fn prepare(
        &self,
        tables: &mut [Table],
        table_of: &dyn Fn(usize) -> usize,
        keeps: Keeps,
    ) -> Result<(Walk, Vec<(usize, usize)>)> {
        let (schedule, per_group) = (&self.simulation.schedule, self.per_group());
        let (mut walkers, mut used) =
            (vec![bytemuck::Zeroable::zeroed(); self.count()], vec![0; schedule.layout.groups]);
        let (mut pieces, mut known) = (Vec::new(), HashMap::new());
        let first_rows: Vec<usize> =
            tables.iter().scan(0, |rows, table| Some(std::mem::replace(rows, *rows + table.log_g.len()))).collect();
        for (walker, &lane) in self.lanes.iter().enumerate() {
            let (index, group) = (table_of(walker), lane / per_group);
            let (table, owner) = (&tables[index], (keeps == Keeps::VisitsAndWeights).then_some(walker));
            let first = *known.entry((group, index, owner)).or_insert_with(|| {
                pieces.push((index, group, used[group]));
                used[group] += table.log_g.len();
                used[group] - table.log_g.len()
            });
            let (low, span) = ((first as u64) << FRACTION, (table.log_g.len() as u64) << FRACTION);
            let place = ((self.grid.place(self.energies[walker]) - table.bins.start as f64) * ONE) as u64;
            let (increment, to_row) = (table.increment, first_rows[index] as i64 - first as i64);
            walkers[lane] = Walker { place: low + place.min(span - 1), low, span, increment, to_row };
        }
        let each = used.iter().copied().max().unwrap_or(0);
        let bytes = (each * used.len() * size_of::<Cell>()) as f64;
        memory::check_if_large(2.0 * bytes, &self.simulation.system.geometry)?;
        tables.iter_mut().for_each(|table| table.fill_gaps(&self.levels));
        let mut cells = vec![Cell { log_g: 0.0, visits: 0 }; each * used.len()];
        let pieces: Vec<(usize, usize)> =
            pieces.into_iter().map(|(index, group, first)| (index, group * each + first)).collect();
        for &(index, first) in &pieces {
            cells[first..].iter_mut().zip(&tables[index].log_g).for_each(|(cell, &log_g)| cell.log_g = log_g);
        }
        let scale = ONE / self.grid.width;
        let changes = self.changes.iter().map(|change| (change * scale).round() as i64).collect();
        Ok((Walk { walkers, cells, keeps, scale, changes, thresholds: None }, pieces))
    }

    /// Offers the neighbours in each chain each other's configurations, the even pairs and then the odd ones.
    pub fn exchange(&mut self, tables: &[Table], table_of: &dyn Fn(usize) -> usize) {
        let (philox, draw, windows) =
            (self.simulation.schedule.philox, Draw::new(Purpose::Exchange, self.sweeps), self.windows);
        let count = self.count();
        for a in
            (0..2).flat_map(|parity| (0..count).filter(move |a| a % windows % 2 == parity && a % windows + 1 < windows))
        {
            let ([low, high], [x, y]) =
                ([a, a + 1].map(|walker| &tables[table_of(walker)]), [a, a + 1].map(|walker| self.bin(walker)));
            if [x, y].iter().all(|bin| low.bins.contains(bin) && high.bins.contains(bin)) {
                let [first, second, ..] = philox.block(draw.counter(a as u32, 0, 0));
                if uniform(first, second).ln() < low.log_g(x) - low.log_g(y) + high.log_g(y) - high.log_g(x) {
                    self.lanes.swap(a, a + 1);
                    self.energies.swap(a, a + 1);
                }
            }
        }
    }

    /// The results of one sample.
    pub fn finish(&self, builder: &Builder, spectrum: Spectrum, is_binned: bool, round_trips: u64) -> Result<Flat> {
        let simulation = &self.simulation;
        Ok(Flat {
            points: builder.betas.iter().map(|&beta| spectrum.at(beta)).collect::<Result<_>>()?,
            densities_of_states: vec![spectrum.levels()],
            spectrum,
            bin_width: is_binned.then_some(self.grid.width),
            sweeps: self.sweeps,
            round_trips,
            updates: u128::from(self.sweeps) * simulation.sites() as u128 * self.count() as u128,
            state_hash: simulation.state_hash()?,
            backend: simulation.backend(),
            hardware: simulation.hardware().to_owned(),
            notes: simulation.notes().to_vec(),
        })
    }
}

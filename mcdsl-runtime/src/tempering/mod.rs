//! Parallel tempering. Every copy keeps its β, and neighbours in β exchange configurations.
//!
//! The copies of one sample and replica make a *ladder*, with a *rung* for each β from the hottest to the coldest.
//! This module decides and counts. `simulation::exchange` brings it the energies and moves the spins.

mod history;
mod lowest;
mod report;
mod spacing;

use serde::{Deserialize, Serialize};

use crate::builder::Builder;
use crate::error::{Error, Result};
use crate::layout::Copies;
use crate::random::{Draw, Philox, Purpose};
use crate::storage::Storage;
use crate::system::System;
use history::History;
use lowest::Lowest;

pub use history::TimeBin;
pub use report::{Exchanges, TemperedSample, Tempering};

/// The fewest exchanges from which the β values are adjusted.
const LEAST_TUNING: u64 = 16;
/// The memory for a copy's slot, energy, heading and transfer.
const COPY_BYTES: f64 = 64.0;

/// Where a configuration is on its way from the hottest rung to the coldest and back.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Heading {
    /// It has not been on the hottest rung yet.
    Unknown,
    Colder,
    Hotter,
}

/// The state of all ladders.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Ladders {
    /// Sweeps from one exchange to the next.
    pub every: u64,
    /// The number of the exchange after which the β values are final.
    tuned_at: u64,
    /// For each rung, the index of its β.
    rungs: Vec<usize>,
    /// The slot of each copy.
    #[serde(skip)]
    pub slots: Vec<usize>,
    /// For each copy.
    headings: Vec<Heading>,
    counts: Counts,
    /// Of the coldest rung.
    pub history: History,
    pub lowest: Lowest,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Counts {
    exchanges: u64,
    /// For each rung but the last, the swaps with the next.
    attempted: Vec<u64>,
    accepted: Vec<u64>,
    /// For each ladder.
    round_trips: Vec<u64>,
}

impl Ladders {
    /// Fails unless the settings for tempering fit together.
    pub fn check(builder: &Builder) -> Result<()> {
        let tuning = builder.ladder_tuning;
        match builder.exchange_every {
            None if tuning.is_some() => Err(Error::invalid("tune-ladder", "it needs `exchange_every`")),
            None => Ok(()),
            Some(0) => Err(Error::invalid("exchange-every", "it must be at least 1")),
            Some(_) if builder.betas.len() < 2 => {
                Err(Error::invalid("beta", "parallel tempering needs at least two temperatures"))
            }
            Some(every) => match tuning.filter(|sweeps| sweeps / every < LEAST_TUNING) {
                Some(sweeps) => Err(Error::invalid(
                    "tune-ladder",
                    format!(
                        "it needs {LEAST_TUNING} exchanges, and its {sweeps} sweeps have {}; use a longer warm-up",
                        sweeps / every
                    ),
                )),
                None => Ok(()),
            },
        }
    }

    /// `None` unless the settings ask for tempering.
    pub fn new(builder: &Builder, copies: Copies) -> Option<Self> {
        let every = builder.exchange_every?;
        let mut ladders = Self {
            every,
            tuned_at: 0,
            rungs: Vec::new(),
            slots: Vec::new(),
            headings: vec![Heading::Unknown; copies.count()],
            counts: Counts::default(),
            history: History::default(),
            lowest: Lowest::new(copies.samples),
        };
        ladders.restart(&builder.betas, 0);
        Some(Self { tuned_at: builder.ladder_tuning.unwrap_or(0) / every, ..ladders.with_layout(copies) })
    }

    /// As a checkpoint holds them.
    pub fn without_layout(&self, storage: Storage) -> Self {
        Self { lowest: self.lowest.in_site_order(storage), ..self.clone() }
    }

    pub fn with_layout(self, copies: Copies) -> Self {
        Self { slots: (0..copies.count()).map(|copy| copies.slot(copies.member(copy))).collect(), ..self }
    }

    /// The memory that it can grow to.
    pub fn most_bytes(system: &System, copies: Copies) -> f64 {
        Lowest::most_bytes(system) + COPY_BYTES * copies.count() as f64
    }

    /// Starts over with these β values as final ones, after this many sweeps. The lowest energies stay.
    pub fn restart(&mut self, betas: &[f64], sweeps: u64) {
        self.rungs = (0..betas.len()).collect();
        self.rungs.sort_by(|&a, &b| betas[a].total_cmp(&betas[b]));
        let (hottest, width) = (self.rungs[0], self.width());
        self.headings.fill(Heading::Unknown);
        self.headings[hottest * width..][..width].fill(Heading::Colder);
        self.history = History::new(sweeps / self.every);
        self.start_measuring();
    }

    /// Ends the tuning, and counts from zero.
    pub fn start_measuring(&mut self) {
        self.tuned_at = 0;
        self.clear_counts();
    }

    fn clear_counts(&mut self) {
        let pairs = vec![0; self.rungs.len() - 1];
        self.counts =
            Counts { exchanges: 0, attempted: pairs.clone(), accepted: pairs, round_trips: vec![0; self.width()] };
    }

    /// The number of ladders.
    fn width(&self) -> usize {
        self.headings.len() / self.rungs.len()
    }

    /// The index of the largest β.
    pub fn coldest(&self) -> usize {
        self.rungs[self.rungs.len() - 1]
    }

    /// The pairs of copies that swap after this many sweeps, given the total energy of each copy.
    ///
    /// Even and odd pairs of rungs take turns, so a configuration keeps its direction until a swap is refused.
    pub fn decide(&mut self, philox: &Philox, sweeps: u64, betas: &[f64], energies: &[f64]) -> Vec<(usize, usize)> {
        let (draw, width) = (Draw::new(Purpose::Exchange, sweeps), self.width());
        let (pairs, mut swaps) = (self.rungs.len() - 1, Vec::new());
        for rung in ((sweeps / self.every + 1) as usize % 2..pairs).step_by(2) {
            let (hot, cold, earlier) = (self.rungs[rung], self.rungs[rung + 1], swaps.len());
            for first in (0..width).step_by(4) {
                for (ladder, bits) in (first..width).zip(philox.block(draw.counter(first as u32, rung as u32, 0))) {
                    let (a, b) = (hot * width + ladder, cold * width + ladder);
                    let log_ratio = (betas[cold] - betas[hot]) * (energies[b] - energies[a]);
                    if log_ratio >= 0.0 || (f64::from(bits) + 0.5) * 0.5_f64.powi(32) < log_ratio.exp() {
                        swaps.push((a, b));
                        self.headings.swap(a, b);
                    }
                }
            }
            self.counts.attempted[rung] += width as u64;
            self.counts.accepted[rung] += (swaps.len() - earlier) as u64;
        }
        self.counts.exchanges += 1;
        self.turn_at_the_ends();
        swaps
    }

    fn turn_at_the_ends(&mut self) {
        let (hottest, coldest) = (self.rungs[0] * self.width(), self.coldest() * self.width());
        for (ladder, trips) in self.counts.round_trips.iter_mut().enumerate() {
            *trips += u64::from(self.headings[hottest + ladder] == Heading::Hotter);
            self.headings[hottest + ladder] = Heading::Colder;
            if self.headings[coldest + ladder] == Heading::Colder {
                self.headings[coldest + ladder] = Heading::Hotter;
            }
        }
    }

    /// Better β values, if they are due. That is at the end of the tuning, at half of it, at a quarter, and so on.
    pub fn tune(&mut self, sweeps: u64, betas: &[f64]) -> Option<Vec<f64>> {
        let times = std::iter::successors(Some(self.tuned_at), |time| Some(time / 2));
        times.take_while(|&time| time >= LEAST_TUNING).find(|&time| time == sweeps / self.every)?;
        let Counts { attempted, accepted, .. } = &self.counts;
        // Half a refusal more keeps every rate above zero.
        let rate = |(&attempted, &accepted): (&u64, &u64)| ((attempted - accepted) as f64 + 0.5) / attempted as f64;
        let refusals: Vec<f64> = attempted.iter().zip(accepted).map(rate).collect();
        let (ascending, mut tuned): (Vec<f64>, _) = (self.rungs.iter().map(|&k| betas[k]).collect(), betas.to_vec());
        for (&index, beta) in self.rungs.iter().zip(spacing::equalised(&ascending, &refusals)) {
            tuned[index] = beta;
        }
        self.clear_counts();
        Some(tuned)
    }
}

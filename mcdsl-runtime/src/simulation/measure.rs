//! From the sums of the measuring kernels to observables.

use std::ops::ControlFlow;

use super::streams::Streams;
use super::{Progress, Simulation};
use crate::analysis::{Point, Recorder};
use crate::correlation::{self, Correlator};
use crate::description::Description;
use crate::engine::MOST_SUMS;
use crate::error::{Error, Result};
use crate::layout::Copies;
use crate::observation::{Observation, Round, push_row};
use crate::options::Update;
use crate::reweighting::{Histograms, Reweighting};
use crate::schedule::Schedule;
use crate::serial::Estimator;
use crate::storage::Storage;
use crate::tempering::Ladders;

/// The most sites whose correlations are measured from one call of the callback to the next.
const MOST_CORRELATED: usize = 1 << 22;

type AfterJob<'a> = &'a mut dyn FnMut(&mut Simulation) -> Result<ControlFlow<()>>;

/// All that takes measurements during one call.
struct Meters {
    reader: Reader,
    correlator: Option<Correlator>,
    estimator: Option<Estimator>,
}

impl Meters {
    fn new(simulation: &Simulation) -> Result<Self> {
        let (layout, storage) = (&simulation.schedule.layout, simulation.storage());
        Ok(Self {
            estimator: simulation.improved.map(|isa| Estimator::new(storage, &simulation.betas, isa)).transpose()?,
            correlator: simulation.correlations.then(|| Correlator::new(layout)),
            reader: Reader::new(simulation, if layout.copies.paired { 2 } else { 1 })?,
        })
    }
}

impl Simulation {
    /// Runs this many sweeps, and gives the averages of the measurements between them. There must be one β.
    pub fn measure(&mut self, sweeps: u64) -> Result<Point> {
        if self.betas.len() > 1 {
            return Err(Error::invalid("beta", "`measure` is for one of them; `measure_all` takes any number"));
        }
        Ok(self.measure_all(sweeps)?.remove(0))
    }

    /// Like [`measure`](Self::measure), with a point for each β.
    pub fn measure_all(&mut self, sweeps: u64) -> Result<Vec<Point>> {
        self.measure_with(sweeps, |_| ControlFlow::Continue(()))
    }

    /// Like [`measure_all`](Self::measure_all), with a callback that can watch the run and end it early.
    pub fn measure_with(
        &mut self,
        sweeps: u64,
        mut watch: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Point>> {
        self.check_measured_sweeps(sweeps)?;
        let start = self.sweeps;
        self.measure_until(start + sweeps, false, &mut |simulation| {
            Ok(watch(Progress { done: simulation.sweeps - start, total: sweeps, simulation }))
        })?;
        Ok(self.points())
    }

    /// Measures until the simulation has had `end` sweeps, in a new series unless it `goes_on` with the last.
    pub(super) fn measure_until(&mut self, end: u64, goes_on: bool, after_job: AfterJob) -> Result<()> {
        let mut meters = Meters::new(self)?;
        let start = self.measured_from.filter(|_| goes_on).unwrap_or(self.sweeps);
        self.open_streams(self.sweeps - start)?;
        if !goes_on {
            self.tuning.freeze();
            self.ladders.iter_mut().for_each(Ladders::start_measuring);
            self.recorders = self.betas.iter().map(|&beta| self.recorder(beta)).collect();
            self.measured_from = Some(start);
        }
        while self.sweeps < end {
            self.measure_some(&mut meters, self.sweeps - start, end - self.sweeps)?;
            self.film(self.sweeps - start)?;
            if after_job(self)?.is_break() {
                break;
            }
        }
        self.flush_streams()
    }

    /// Makes about one job of at most `left` sweeps, after the `done` ones of this series.
    fn measure_some(&mut self, meters: &mut Meters, done: u64, left: u64) -> Result<()> {
        let (Meters { reader, correlator, estimator }, every) = (meters, self.measure_every);
        let left = left.min(self.sweeps_until_exchange()).min(self.streams.sweeps_until_frame(done));
        let (left, until_due) = (left.min(self.sweeps_per_job()), every - done % every);
        if until_due > left {
            self.job(1, left, 0..0)?;
            return self.exchange(None);
        }
        // Correlations and improved estimators need the spins after every round.
        let (needs_spins, per_round) =
            (correlator.is_some() || estimator.is_some(), reader.per_group * self.schedule.layout.groups);
        let most_rounds = if needs_spins { MOST_CORRELATED / self.sites() / self.copies() } else { usize::MAX };
        let rounds = (left / every).min(most_rounds.min(MOST_SUMS / per_round.max(1)) as u64) as usize;
        let rounds = if until_due == every { rounds.max(1) } else { 1 };
        let (jobs, rounds_in_job) = if needs_spins { (rounds, 1) } else { (1, rounds) };
        for _ in 0..jobs {
            let sums = self.job(rounds_in_job, until_due, 0..reader.observers)?;
            for round in 0..rounds_in_job {
                reader.record(&self.schedule, &sums[round * per_round..], &mut self.recorders, &mut self.streams)?;
            }
            let storage = Storage { system: &self.system, schedule: &self.schedule };
            if let Some(correlator) = correlator {
                correlator.record(&*self.engine, storage, &mut self.recorders)?;
            }
            if let Some(estimator) = estimator {
                estimator.record(&*self.engine, storage, self.sweeps, &mut self.recorders)?;
            }
            self.exchange(Some(&sums[(rounds_in_job - 1) * per_round..]))?;
        }
        Ok(())
    }

    pub(crate) fn check_measured_sweeps(&self, sweeps: u64) -> Result<()> {
        self.check_measurements(sweeps).and_then(|()| self.check_sweeps(sweeps))
    }

    pub(super) fn check_measurements(&self, sweeps: u64) -> Result<()> {
        match self.measure_every {
            every if sweeps < every => {
                Err(Error::invalid("sweeps", format!("{sweeps} give no measurement when one is taken every {every}")))
            }
            _ => Ok(()),
        }
    }

    /// For each β, the results of the latest call that measured, or of the one that is under way.
    pub fn points(&self) -> Vec<Point> {
        self.recorders.iter().map(Recorder::point).collect()
    }

    /// Like [`points`](Self::points), for each β and then each sample of the disorder by itself.
    pub fn sample_points(&self) -> Vec<Vec<Point>> {
        self.recorders.iter().map(Recorder::samples).collect()
    }

    /// Joins the histograms behind [`points`](Self::points), which
    /// [`Builder::histograms`](crate::Builder::histograms) must have asked for.
    pub fn reweighting(&self) -> Result<Reweighting> {
        Reweighting::new(self, self.recorders.iter().filter_map(Recorder::histograms).collect(), &self.points())
    }

    /// For each β, the share of the measurements behind [`points`](Self::points) in each bin of the total energy of
    /// the first sample, with the bin's mean energy. It is empty without
    /// [`Builder::histograms`](crate::Builder::histograms).
    pub fn energy_histograms(&self) -> Vec<Vec<(f64, f64)>> {
        self.recorders.iter().filter_map(Recorder::histograms).map(Histograms::shares).collect()
    }

    /// Like [`observe`](Self::observe), in the rows that a recorder takes.
    pub(crate) fn read_rows(&mut self, rows: &mut Vec<f64>) -> Result<()> {
        let (description, sites) = (self.model().description, self.sites());
        rows.clear();
        self.for_each_copy(|totals| push_row(description, totals, sites, rows))
    }

    /// Measures every copy as it is now.
    pub fn observe(&mut self) -> Result<Vec<Observation>> {
        let (description, sites, mut all) = (self.model().description, self.sites(), Vec::new());
        self.for_each_copy(|totals| {
            all.push(Observation::new(description, totals, sites));
            push_row(description, totals, sites, &mut Vec::new())
        })?;
        Ok(all)
    }

    /// Measures, and shows the totals of each copy in turn.
    fn for_each_copy(&mut self, mut see: impl FnMut(&[f64]) -> Result<()>) -> Result<()> {
        let (reader, sums) = (Reader::new(self, 1)?, self.job(1, 0, 0..1)?);
        let mut totals = reader.totals.clone();
        reader.slots.iter().try_for_each(|&slot| {
            reader.totals(&self.schedule, &sums, 0, slot, &mut totals);
            see(&totals)
        })
    }

    fn recorder(&self, beta: f64) -> Recorder {
        let copies @ Copies { samples, replicas, paired, .. } = self.schedule.layout.copies;
        let (sites, names) = (self.sites() as f64, self.system.model.description.observable_names());
        let mut recorder = Recorder::new(beta, sites, samples, replicas, paired, &names, self.measure_every);
        if self.correlations {
            recorder = recorder.with_correlations(&correlation::directions(&self.system.geometry));
        }
        let coupled = self.schedule.passes.iter().any(|pass| pass.update == Update::Houdayer);
        recorder = recorder.with_improved(self.improved.is_some());
        recorder.with_bundles(copies.bundle()).with_histograms(self.histograms).with_coupled_pairs(coupled)
    }
}

/// Reads the sums of one round.
struct Reader {
    description: &'static Description,
    coefficients: Vec<f64>,
    /// The slot of each copy.
    slots: Vec<usize>,
    /// How many of the schedule's observers ran, and the sums that they give for a group.
    observers: usize,
    per_group: usize,
    totals: Vec<f64>,
    rows: Vec<f64>,
    overlaps: Vec<f64>,
}

impl Reader {
    fn new(simulation: &Simulation, observers: usize) -> Result<Self> {
        let (model, copies) = (&simulation.system.model, simulation.schedule.layout.copies);
        Ok(Self {
            description: model.description,
            coefficients: model.coefficients()?,
            slots: (0..copies.count()).map(|copy| copies.slot(copies.member(copy))).collect(),
            observers,
            per_group: simulation.schedule.sums(&(0..observers)),
            totals: vec![0.0; model.description.quantities.len()],
            rows: Vec::new(),
            overlaps: Vec::new(),
        })
    }

    /// The first observer's totals, or the second's.
    fn totals(&self, schedule: &Schedule, sums: &[f64], observer: usize, slot: usize, totals: &mut [f64]) {
        Round { schedule, coefficients: &self.coefficients, sums, per_group: self.per_group }
            .totals(observer, slot, totals);
    }

    fn record(
        &mut self,
        schedule: &Schedule,
        sums: &[f64],
        recorders: &mut [Recorder],
        streams: &mut Streams,
    ) -> Result<()> {
        let (copies, sites) = (schedule.layout.copies, schedule.layout.geometry.sites());
        let mut totals = std::mem::take(&mut self.totals);
        for ((recorder, slots), count) in
            recorders.iter_mut().zip(self.slots.chunks(copies.samples * copies.replicas)).zip(1..)
        {
            self.rows.clear();
            self.overlaps.clear();
            for &slot in slots {
                self.totals(schedule, sums, 0, slot, &mut totals);
                push_row(self.description, &totals, sites, &mut self.rows)?;
            }
            for pair in
                slots.chunks(copies.replicas).take_while(|_| copies.paired).flat_map(|sample| sample.chunks_exact(2))
            {
                let mut totals = [0.0; 3];
                self.totals(schedule, sums, 1, pair[0], &mut totals);
                let [spins, links, bonds] = totals;
                self.overlaps.extend([spins / sites as f64, if bonds > 0.5 { links / bonds } else { 0.0 }]);
            }
            recorder.record(&self.rows, &self.overlaps);
            streams.record(&self.rows, count == copies.betas)?;
        }
        self.totals = totals;
        Ok(())
    }
}

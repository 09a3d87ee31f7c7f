//! A sweep done again one spin at a time, with the scalar generator and the Hamiltonian as written.
//!
//! Proposals do not depend on β or on the neighbours, so a sweep at β = 0 reveals them.

use std::collections::{HashMap, HashSet};

use super::{cases, sample_of, schedule, some_copies};
use crate::description::Packing;
use crate::line::WORDS;
use crate::random::{Draw, Purpose};
use crate::schedule::Schedule;
use crate::{Backend, Sweep, Update};

/// The task, lane and number of each site, in the order of the tasks.
fn visits(schedule: &Schedule) -> Vec<(usize, usize, usize)> {
    let tasks: HashMap<usize, usize> = schedule.tasks.positions.iter().map(|&at| at as usize).zip(0..).collect();
    let mut visits = Vec::new();
    schedule.layout.for_each_site(|site, position, lane| visits.push((tasks[&position], lane, site)));
    visits.sort_unstable();
    assert!(visits.windows(2).all(|pair| pair[0].0 != pair[1].0 || pair[0].1 != pair[1].1), "two sites share a lane");
    visits
}

/// Whether a move with this chance is accepted, unless rounding could decide that.
fn verdict(schedule: &Schedule, task: usize, group: usize, lane: usize, chance: f64) -> Option<bool> {
    let packing = schedule.layout.packing;
    let number = |purpose, place: usize, word: usize, index: usize| {
        let counter = Draw::new(purpose, 0).counter(place as u32, (group * WORDS + word) as u32, index as u32 / 4);
        schedule.philox.block(counter)[index % 4]
    };
    let (uniform, margin) = if !packing.is_packed() {
        let wiring = &schedule.updates[0];
        let patch = schedule.tasks.runs[schedule.tasks.run_of(task)].patch as usize;
        let slots = wiring.program.kernels[wiring.patches[patch].kernel].code.slots;
        let (word, last) = (if packing == Packing::Double { 2 * lane + 1 } else { lane }, slots.randoms - 1);
        let index = task * slots.drawn() + last;
        let (place, index) = if slots.drawn() < 4 { (index / 4, index % 4) } else { (task, last) };
        (f64::from(number(Purpose::Move, place, word, index)) * 0.5_f64.powi(32), 1e-4)
    } else if schedule.layout.copies.shared {
        (f64::from(number(Purpose::Accept, task / 4, lane / 32, task % 4) ^ 1 << 31) * 0.5_f64.powi(32), 1e-9)
    } else {
        let planes: Vec<u32> = (0..8).map(|plane| number(Purpose::Accept, task, lane / 32, plane)).collect();
        let head = (chance * 256.0).floor().min(255.0);
        if let Some(place) = planes.iter().position(|plane| plane >> (lane % 32) & 1 == 0) {
            let is_tie = chance < 1.0 - 1e-9 && (chance * 256.0 - (chance * 256.0).round()).abs() < 1e-9;
            return (!is_tie).then_some(head as u32 >> (7 - place) & 1 == 1);
        }
        let earlier = planes.iter().fold((1 << (lane % 32)) - 1, |open, plane| open & plane).count_ones();
        let tail = number(Purpose::Accept, task, lane / 32, 8 + earlier as usize);
        ((head + f64::from(tail) * 0.5_f64.powi(32)) / 256.0, 1e-11)
    };
    ((uniform - chance).abs() > margin).then_some(uniform < chance)
}

pub fn every_move_is_decided_by_its_energy_change_and_its_own_number(backend: Backend) {
    let (mut decided, mut visited) = (0, 0);
    for (index, builder) in cases(backend, 3).into_iter().enumerate() {
        let states = builder.model.description.spin.states();
        let (sweep, chance): (Sweep, fn(f64) -> f64) = match (index % 3, states) {
            (1, Some(2)) => (Update::HeatBath.into(), |cost| 1.0 / (1.0 + cost.exp())),
            (2, Some(_)) => (Sweep::default(), |cost| 0.875 * (-cost).exp().min(1.0)),
            _ => (Update::Metropolis.into(), |cost| (-cost).exp().min(1.0)),
        };
        let builder = builder.update(sweep);
        let hot = builder.clone().update(Update::Metropolis).betas(vec![0.0; builder.betas.len()]);
        let (mut simulation, mut hot) = (builder.build().unwrap(), hot.backend(Backend::Cpu).build().unwrap());
        let copies = some_copies(&simulation);
        let starts: Vec<Vec<f64>> = copies.iter().map(|&copy| simulation.configuration(copy).unwrap()).collect();
        simulation.sweep(1).unwrap();
        hot.sweep(1).unwrap();

        let (schedule, n) = (schedule(&builder), builder.model.components());
        for (copy, mut spins) in copies.into_iter().zip(starts) {
            let (proposed, found) = (hot.configuration(copy).unwrap(), simulation.configuration(copy).unwrap());
            let (layout, member) = (&schedule.layout, schedule.layout.copies.member(copy));
            let (group, slot) =
                (layout.copies.slot(member) / layout.per_line, layout.copies.slot(member) % layout.per_line);
            let mut reference = builder.reference(sample_of(&builder, copy)).unwrap();
            reference.set_configuration(&spins).unwrap();
            for (task, lane, site) in visits(&schedule) {
                let at = n * site..n * (site + 1);
                let cost = builder.betas[member.beta] * reference.energy_change(site, &proposed[at.clone()]).unwrap();
                if let Some(accepted) = verdict(&schedule, task, group, lane + slot, chance(cost)) {
                    let wanted = &if accepted { &proposed } else { &spins }[at.clone()];
                    let distance: f64 = wanted.iter().zip(&found[at.clone()]).map(|(a, b)| (a - b).abs()).sum();
                    assert!(distance < 1e-4, "site {site} of copy {copy} with β ΔE = {cost} in {builder:?}");
                    decided += 1;
                }
                spins[at.clone()].copy_from_slice(&found[at.clone()]);
                reference.set_spin(site, &found[at]).unwrap();
                visited += 1;
            }
        }
    }
    assert!(decided > visited * 2 / 3, "only {decided} of {visited} moves were checked");
}

#[test]
fn no_two_sites_of_one_colour_interact() {
    for builder in cases(Backend::Cpu, 4) {
        let (schedule, description) = (schedule(&builder), builder.model.description);
        let (geometry, mut colours) = (&schedule.layout.geometry, HashMap::new());
        for (task, _, site) in visits(&schedule) {
            colours.insert(site, schedule.tasks.colours.iter().position(|tasks| tasks.contains(&task)).unwrap());
        }
        assert_eq!(colours.len(), geometry.sites());
        for sites in description.quantities[0].terms.iter().flat_map(|term| description.sets[term.set].entries) {
            for cell in
                (0..geometry.cells()).map(|cell| geometry.cell(cell)).filter(|cell| geometry.exists(cell, sites))
            {
                let found: HashSet<usize> =
                    sites.iter().map(|site| colours[&geometry.site_number(&cell, site)]).collect();
                assert_eq!(found.len(), sites.len(), "{builder:?}");
            }
        }
    }
}

//! Bad input gets an error that names its cause, and extreme input gets an answer.

use mcdsl::{Boundary, Result, Simulation, Sweep, Update};

use super::{Clock, Gaussian, Glass, Heisenberg, Potts, Values, Xy, builder, every_spin_type, glass, swept};

#[track_caller]
fn refuses<T>(result: Result<T>, text: &str) {
    let error = result.err().unwrap_or_else(|| panic!("there is no error like: {text}"));
    assert!(error.is_bad_input() && error.to_string().contains(text), "{error}");
}

#[test]
fn bad_settings_are_refused() {
    let (ones, gaussian) = (vec![1.0; 72], || builder(Gaussian::default(), 2));
    for (builder, text) in [
        (Simulation::builder(Glass::default()).beta(1.0), "invalid size: none was given"),
        (Simulation::builder(Glass::default()).size([4]), "invalid beta: none was given"),
        (glass().size([4, 0]), "invalid size: every axis needs at least one cell"),
        (glass().size([4, 1]), "invalid size: at 4x1 an entry of `nn` wraps around"),
        (glass().size([4; 3]), "invalid size: 3 values were given, but `square` has 2 axes"),
        (glass().boundaries([]), "invalid boundary: none was given"),
        (builder(Potts::default(), 4).boundary(Boundary::Antiperiodic), "a Potts label has no negative"),
        (glass().beta(-1.0), "invalid beta: -1 is not a finite number of at least 0"),
        (glass().betas([1.0, f64::NAN]), "invalid beta: NaN is not a finite"),
        (glass().beta(f64::INFINITY), "invalid beta: inf is not a finite"),
        (gaussian().beta(1e300), "invalid beta: a factor of 1e300 is too large for `f32` kernels"),
        (glass().replicas(0), "invalid replicas: replicas times samples times temperatures must be from 1 to"),
        (glass().replicas(usize::MAX).samples(2), "invalid replicas"),
        (glass().samples(0), "invalid samples: there must be from 1 to"),
        (glass().samples(usize::MAX), "invalid samples: there must be from 1 to"),
        (builder(Xy::default(), 4).samples(2), "invalid samples: the model has no disorder"),
        (glass().disorder("J", ones.clone()).samples(2), "invalid samples: all disorder is given"),
        (glass().disorder("J", ones.clone()).disorder("J", ones.clone()), "invalid disorder: `J` is given twice"),
        (glass().disorder("K", ones), "Glass has no disorder `K`; it has `J`"),
        (glass().disorder("J", [1.0]), "`J` takes 72 values, not 1"),
        (glass().disorder("J", [0.5; 72]), "value 0 of `J`: `J` can only be 1 or -1, not 0.5"),
        (gaussian().disorder("h", [f64::NAN; 8]), "value 0 of `h`: NaN is not a finite number"),
        (gaussian().disorder("h", [1e300; 8]), "value 0 of `h`: 1e300 is too large for `f32` kernels"),
        (glass().disorder_file("J", "no such file"), "no such file: "),
        (glass().index_base(2), "invalid index-base: it is 0 or 1"),
        (glass().measure_every(0), "invalid measure-every: it must be at least 1"),
        (glass().threads(usize::MAX), "invalid threads: there can be 4096 at most"),
        (glass().update(Update::Overrelax), "invalid update: `overrelax` is not valid for Glass"),
        (glass().update([(Update::HeatBath, 0)]), "each count must be at least 1"),
        (builder(Glass { p: 1.5, h: 0.0 }, 4), "the disorder `J` has the probability 1.5"),
        (builder(Glass { p: 0.5, h: f64::NAN }, 4), "invalid parameter: `h` is NaN"),
    ] {
        refuses(builder.build(), text);
    }
    refuses("heatbath:x".parse::<Sweep>(), "the count in `heatbath:x` is not a whole number");
}

#[test]
fn sizes_that_cannot_fit_are_refused_at_once() {
    for builder in every_spin_type() {
        for (side, replicas) in [(usize::MAX, 1), (1 << 55, 1), ((1 << 46) + 1, 1), (1 << 24, 1 << 27)] {
            for correlations in [false, true] {
                let builder = builder.clone().size([side]).replicas(replicas).measure_correlations(correlations);
                refuses(builder.build(), "memory");
            }
        }
    }
    refuses(glass().size([1 << 12]).samples(1 << 27).build(), "invalid size: 4096x4096 cells need");
}

#[test]
fn bad_calls_are_refused_and_change_nothing() {
    let builder = glass().samples(2).betas([0.2, 0.4]).measure_every(5);
    let mut simulation = swept(&builder, 1);
    refuses(simulation.configuration(4), "invalid copy: there are 4, counted from 0, so there is no copy 4");
    refuses(simulation.set_configuration(usize::MAX, &[1.0; 36]), "invalid copy");
    refuses(simulation.set_configuration(0, &[1.0]), "it takes 36 numbers, 1 for each of 36 sites, not 1");
    refuses(simulation.set_configuration(0, &[0.0; 36]), "site 0 has 0, which is not a state of `ising`");
    refuses(simulation.disorder("J", 2), "there is no sample 2 among 2");
    refuses(simulation.disorder_sites("K"), "Glass has no disorder `K`");
    refuses(simulation.set_disorder("J", 0, &[2.0; 72]), "`J` can only be 1 or -1, not 2");
    refuses(simulation.set_beta(f64::NAN), "invalid beta: NaN");
    refuses(simulation.set_betas(&[1.0]), "invalid beta: the run has 2 of them, not 1");
    refuses(simulation.set_model(Xy::default()), "invalid model: this is a run of Glass, not Xy");
    refuses(simulation.set_model(Glass { p: -1.0, h: 1.0 }), "the probability -1");
    refuses(simulation.measure(10), "`measure` is for one of them");
    refuses(simulation.measure_all(4), "invalid sweeps: 4 give no measurement when one is taken every 5");
    refuses(simulation.measure_all(u64::MAX), "invalid sweeps: a run has random numbers for");
    refuses(simulation.sweep(u64::MAX), "invalid sweeps: a run has random numbers for");
    let full = simulation.write_disorder("J", 0, &mut [0_u8; 4][..]).unwrap_err();
    assert!(!full.is_bad_input() && full.to_string().starts_with("cannot write the disorder `J`"), "{full}");
    assert_eq!(simulation.measure_all(50).unwrap(), swept(&builder, 1).measure_all(50).unwrap());
}

#[test]
fn values_that_the_kernels_cannot_hold_are_refused() {
    for (builder, spins, text) in [
        (builder(Values::default(), 2), &[2.0, 1.0][..], "site 1 has 1, which is not a state of `values(-0.1, 0, 2)`"),
        (builder(Potts::default(), 2), &[0.0, 5.0], "site 1 has 5, which is not a state of `potts(5)`"),
        (builder(Clock::default(), 2), &[1.0, 0.0, 0.0, 1.0], "[0.0, 1.0], which is not a state of `clock(6)`"),
        (builder(Xy::default(), 2), &[1.0, 0.0, f64::NAN, 0.0], "[NaN, 0.0], which is not a unit vector"),
        (builder(Heisenberg::default(), 2), &[0.0; 6], "[0.0, 0.0, 0.0], which is not a unit vector"),
    ] {
        refuses(builder.build().unwrap().set_configuration(0, spins), text);
    }
    let mut simulation = builder(Gaussian::default(), 2).build().unwrap();
    refuses(simulation.set_disorder("h", 0, &[-1e39; 8]), "value 0 of `h`: -1e39 is too large for `f32` kernels");
}

#[test]
fn extreme_settings_give_finite_energies() {
    for builder in every_spin_type() {
        for (side, boundary) in [(1, Boundary::Open), (2, Boundary::Periodic)] {
            for update in [Sweep::default(), Update::HeatBath.into()] {
                let builder = builder.clone().size([side]).boundary(boundary).seed(u64::MAX).threads(4096);
                let mut simulation = swept(&builder.update(update).betas([0.0, 5e-324, 1e-30, 1e15]), 200);
                for point in simulation.measure_all(20).unwrap() {
                    assert!(
                        point.energy.mean.is_finite() && point.specific_heat.mean >= 0.0,
                        "{simulation:?}: {point:?}"
                    );
                }
            }
        }
    }
    let mut polarized = swept(&builder(Glass { p: 0.5, h: 1e100 }, 4).beta(f64::MAX), 50);
    assert_eq!(polarized.measure(10).unwrap().magnetization.mean, 1.0);
}

//! A table over classes as a short list of tests on their binary digits.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::Hash;

/// The classes that have the digits `set` in the places `care`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cube {
    pub care: u32,
    pub set: u32,
}

impl Cube {
    /// `all` has every place set.
    fn classes(self, all: u32) -> impl Iterator<Item = usize> {
        let free = all & !self.care;
        let subsets = std::iter::successors(Some(free), move |&subset| Some(subset.checked_sub(1)? & free));
        subsets.map(move |subset| (self.set | subset) as usize)
    }
}

/// Each value of the table with cubes, such that the last cube that holds a class has its value. The first value
/// holds for all classes. The length of the table is a power of two, and classes without a value may get any.
pub(super) fn cover<T: Copy + Eq + Hash>(table: &[Option<T>]) -> Vec<(T, Vec<Cube>)> {
    let mut members: HashMap<T, Vec<usize>> = HashMap::new();
    for (class, value) in table.iter().enumerate() {
        value.iter().for_each(|&value| members.entry(value).or_default().push(class));
    }
    let mut members: Vec<(T, Vec<usize>)> = members.into_iter().collect();
    members.sort_by_key(|(_, classes)| (Reverse(classes.len()), Reverse(classes[0])));

    let all = table.len() as u32 - 1;
    // A cube may spill over any class but those of an earlier value.
    let mut is_taken = vec![false; table.len()];
    let level = |(value, classes): (T, Vec<usize>)| {
        let mut cubes: Vec<Cube> = Vec::new();
        for class in classes.iter().map(|&class| class as u32) {
            if cubes.iter().all(|cube| class & cube.care != cube.set) {
                let widen = |cube: Cube, place: u32| {
                    let is_free =
                        Cube { set: cube.set ^ 1 << place, ..cube }.classes(all).all(|other| !is_taken[other]);
                    if is_free { Cube { care: cube.care & !(1 << place), set: cube.set & !(1 << place) } } else { cube }
                };
                cubes.push((0..all.count_ones()).fold(Cube { care: all, set: class }, widen));
            }
        }
        classes.into_iter().for_each(|class| is_taken[class] = true);
        (value, cubes)
    };
    members.into_iter().map(level).collect()
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_last_cube_that_holds_a_class_has_its_value() {
        let mut rng = StdRng::seed_from_u64(1);
        for places in (0..8).cycle().take(200) {
            let values = rng.random_range(1..10);
            let table: Vec<Option<u8>> =
                (0..1 << places).map(|_| rng.random_bool(0.7).then(|| rng.random_range(0..values))).collect();
            let levels = cover(&table);
            for (class, value) in (0..).zip(&table).filter(|(_, value)| value.is_some()) {
                let holds = |cubes: &[Cube]| cubes.iter().any(|cube| class & cube.care == cube.set);
                assert_eq!(levels.iter().rfind(|(_, cubes)| holds(cubes)).map(|(value, _)| *value), *value);
            }
        }
    }

    #[test]
    fn a_digit_that_does_not_matter_is_never_tested() {
        let table: Vec<Option<usize>> = (0..16).map(|class| Some((class >> 1).min(2))).collect();
        assert!(cover(&table).iter().flat_map(|(_, cubes)| cubes).all(|cube| cube.care & 1 == 0));
    }
}

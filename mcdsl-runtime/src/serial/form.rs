//! One term on one entry of its set: what it asks about, and its value for any spins.

use std::cell::{Cell, RefCell};

use crate::description::{Description, Entry, Lattice, Quantity, Site, Term};
use crate::geometry;
use crate::system::System;

/// What a term asks that differs from one translate to another.
enum Question {
    Disorder { field: usize, entry: usize, steps: Vec<i32> },
    Stagger { slot: usize },
    Coordinate { slot: usize, axis: usize },
}

/// The sites of the entry are its *slots*.
pub(super) struct Form {
    /// Which of the given quantities it adds to.
    pub quantity: usize,
    pub sites: &'static [Site],
    /// The slots whose spins it reads. A constant counts as a term in the first.
    pub reads: Vec<usize>,
    term: &'static Term,
    lattice: &'static Lattice,
    /// In the order of asking, which never changes, as terms have no branches.
    questions: Vec<Question>,
}

/// A form with all that it depends on besides the spins. Equal translates have equal factors.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Factor {
    pub form: usize,
    /// A bit for each slot whose spin an antiperiodic boundary negates.
    pub negated: u32,
    /// The bits of the answer to each question.
    pub answers: Box<[u64]>,
}

impl Form {
    /// Those of every term of these quantities.
    pub fn all(description: &'static Description, quantities: &'static [Quantity]) -> Vec<Self> {
        let mut forms = Vec::new();
        for (quantity, term) in quantities.iter().enumerate().flat_map(|(k, it)| it.terms.iter().map(move |t| (k, t))) {
            for (entry, &sites) in description.sets[term.set].entries.iter().enumerate() {
                let listener = Listener { entry, reads: Cell::new(0), questions: RefCell::default() };
                (term.value)(&listener);
                let reads = (0..sites.len()).filter(|slot| listener.reads.get().max(1) >> slot & 1 == 1).collect();
                let (lattice, questions) = (&description.lattice, listener.questions.into_inner());
                forms.push(Self { quantity, sites, reads, term, lattice, questions });
            }
        }
        forms
    }

    /// Whether it can differ between translates that lie alike to the boundaries.
    pub fn is_quenched(&self) -> bool {
        self.questions.iter().any(|question| !matches!(question, Question::Stagger { .. }))
    }

    /// Those of the translate in the cell `from`.
    pub fn answers(&self, system: &System, sample: usize, from: &geometry::Cell) -> Box<[u64]> {
        let geometry = &system.geometry;
        let cell = |slot: usize| geometry.moved(from, self.sites[slot].cell);
        let answer = |question: &Question| match *question {
            Question::Disorder { field, entry, ref steps } => {
                let (field, cell) = (&system.fields[field], geometry.cell_number(&geometry.moved(from, steps)));
                field.value(sample, entry + field.entries.len() * cell)
            }
            Question::Stagger { slot } => {
                let stagger = self.lattice.stagger.as_ref().expect("a model that uses `stagger` describes it");
                let steps: i64 = stagger.axes.iter().zip(cell(slot)).map(|(&counts, x)| i64::from(counts) * x).sum();
                if (steps % 2 == 1) == stagger.basis[self.sites[slot].basis] { 1.0 } else { -1.0 }
            }
            Question::Coordinate { slot, axis } => cell(slot)[axis] as f64,
        };
        self.questions.iter().map(|question| answer(question).to_bits()).collect()
    }

    /// `spin` gives the components of the spin in a slot, as it is stored.
    pub fn value<'a>(&self, factor: &Factor, parameters: &[f64], spin: &dyn Fn(usize) -> &'a [f64]) -> f64 {
        (self.term.value)(&At { form: self, factor, parameters, spin, asked: Cell::new(0) })
    }
}

/// Notes what a term asks.
struct Listener {
    entry: usize,
    reads: Cell<u32>,
    questions: RefCell<Vec<Question>>,
}

impl Listener {
    fn note(&self, question: Question) -> f64 {
        self.questions.borrow_mut().push(question);
        1.0
    }
}

impl Entry for Listener {
    fn parameter(&self, _: usize) -> f64 {
        1.0
    }

    fn spin(&self, slot: usize, _: usize) -> f64 {
        self.reads.set(self.reads.get() | 1 << slot);
        1.0
    }

    fn disorder(&self, field: usize, reads: &[(usize, &[i32])]) -> f64 {
        let (entry, steps) = reads[self.entry];
        self.note(Question::Disorder { field, entry, steps: steps.to_vec() })
    }

    fn stagger(&self, slot: usize) -> f64 {
        self.note(Question::Stagger { slot })
    }

    fn basis(&self, _: usize) -> f64 {
        1.0
    }

    fn coordinate(&self, slot: usize, axis: usize) -> f64 {
        self.note(Question::Coordinate { slot, axis })
    }

    fn offset(&self, _: usize, _: usize, _: usize) -> f64 {
        1.0
    }
}

/// One factor with some spins.
struct At<'a, 'b> {
    form: &'a Form,
    factor: &'a Factor,
    parameters: &'a [f64],
    spin: &'a dyn Fn(usize) -> &'b [f64],
    asked: Cell<usize>,
}

impl At<'_, '_> {
    fn next_answer(&self) -> f64 {
        f64::from_bits(self.factor.answers[self.asked.replace(self.asked.get() + 1)])
    }
}

impl Entry for At<'_, '_> {
    fn parameter(&self, index: usize) -> f64 {
        self.parameters[index]
    }

    fn spin(&self, slot: usize, component: usize) -> f64 {
        let value = (self.spin)(slot)[component];
        if self.factor.negated >> slot & 1 == 1 { -value } else { value }
    }

    fn disorder(&self, _: usize, _: &[(usize, &[i32])]) -> f64 {
        self.next_answer()
    }

    fn stagger(&self, _: usize) -> f64 {
        self.next_answer()
    }

    fn basis(&self, slot: usize) -> f64 {
        self.form.sites[slot].basis as f64
    }

    fn coordinate(&self, _: usize, _: usize) -> f64 {
        self.next_answer()
    }

    fn offset(&self, from: usize, to: usize, axis: usize) -> f64 {
        self.form.lattice.offset(&self.form.sites[from], &self.form.sites[to], axis)
    }
}

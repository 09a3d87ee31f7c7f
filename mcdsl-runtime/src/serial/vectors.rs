//! Continuous spins with bilinear couplings, and energies of at most second order on each site.
//!
//! The coefficients are read off the terms as written, and then checked at points on and off the unit sphere.

use super::growth::Embedding;
use super::pairs::{Graph, Pairs, ROUNDING, clean, dot, largest};
use super::stream::Bulk;
use super::terms::Numbering;

/// The compiler allows no more components than this.
pub(super) const MOST_COMPONENTS: usize = 16;
/// The lengths of the trial spins. Long ones bring out what is small on most of the sphere.
const TRIAL_LENGTHS: [f64; 8] = [1.0, 1.0, 1.0, 1.0, 0.3, 3.0, 7.0, 20.0];

pub(super) struct Bilinear {
    pub graph: Graph,
    pub components: usize,
    /// For each coupling, a matrix with a row for each component of the own spin.
    matrices: Vec<f64>,
    /// For each coupling, its matrix as a multiple of the identity. It is empty unless all are such.
    scalars: Vec<f64>,
    /// For each kind, the linear coefficients and then a symmetric matrix. It is empty if all are zero.
    singles: Vec<f64>,
}

/// Vectors in no special direction, two of each length.
pub(super) fn trial_spins(components: usize) -> Vec<Vec<f64>> {
    let spin = |(index, length): (usize, &f64)| {
        let raw: Vec<f64> = (0..components).map(|k| ((1 + k + components * index).pow(2) as f64).sin()).collect();
        raw.iter().map(|x| x * length / dot(&raw, &raw).sqrt()).collect()
    };
    TRIAL_LENGTHS.iter().chain(&TRIAL_LENGTHS).enumerate().map(spin).collect()
}

/// Whether two values agree but for the rounding of parts of about this size.
pub(super) fn agree(found: f64, wanted: f64, scale: f64) -> bool {
    scale.is_finite() && (found - wanted).abs() <= 10.0 * ROUNDING * scale
}

/// `left · matrix · right`
#[inline(always)]
fn form(matrix: &[f64], left: &[f64], right: &[f64]) -> f64 {
    left.iter().enumerate().map(|(k, x)| x * dot(&matrix[k * right.len()..][..right.len()], right)).sum()
}

/// The spins at which terms are evaluated, each with its negative.
struct Probes {
    axes: Vec<[Vec<f64>; 2]>,
    trials: Vec<[Vec<f64>; 2]>,
}

impl Probes {
    fn new(n: usize) -> Self {
        let signed = |spin: Vec<f64>| [spin.clone(), spin.iter().map(|x| -x).collect()];
        let axes = (0..n).map(|axis| signed((0..n).map(|k| f64::from(k == axis)).collect()));
        Self { axes: axes.collect(), trials: trial_spins(n).into_iter().map(signed).collect() }
    }

    /// The matrix of a function that is bilinear but for parts in one spin alone, and the size of its values.
    fn matrix(&self, energy: impl Fn(&[f64], &[f64]) -> f64) -> Option<(Vec<f64>, f64)> {
        let mixed = |[a, c]: [&[f64]; 2], [b, d]: [&[f64]; 2]| {
            let values = [energy(a, b), energy(a, d), energy(c, b), energy(c, d)];
            ((values[0] - values[1]) - (values[2] - values[3]), largest(&values))
        };
        let (mut matrix, mut scale) = (Vec::new(), 0.0_f64);
        for ([a, c], [b, d]) in self.axes.iter().flat_map(|own| self.axes.iter().map(move |other| (own, other))) {
            let (difference, size) = mixed([a, c], [b, d]);
            matrix.push(difference / 4.0);
            scale = scale.max(size);
        }
        let holds = |index: usize| {
            // The other spin has the same length as the own, and the two that they are compared with are unrelated.
            let [a, b, c, d] = [0, TRIAL_LENGTHS.len(), 1, 3].map(|k| &self.trials[(index + k) % self.trials.len()][0]);
            let (found, size) = mixed([a, c], [b, d]);
            let wanted = form(&matrix, a, b) - form(&matrix, a, d) - form(&matrix, c, b) + form(&matrix, c, d);
            agree(found, wanted, size + scale)
        };
        (0..TRIAL_LENGTHS.len()).all(holds).then(|| {
            clean(&mut matrix, scale);
            (matrix, scale)
        })
    }

    /// The coefficients of a polynomial of second order, without what is constant on the sphere.
    fn polynomial(&self, energy: impl Fn(&[f64]) -> f64, scale: f64) -> Option<Vec<f64>> {
        let n = self.axes.len();
        let ends: Vec<[f64; 2]> = self.axes.iter().map(|[a, b]| [energy(a), energy(b)]).collect();
        let (constant, scale) = (energy(&vec![0.0; n]), scale + largest(ends.as_flattened()));
        let mut found: Vec<f64> = ends.iter().map(|[a, b]| (a - b) / 2.0).collect();
        for (j, k) in (0..n * n).map(|index| (index / n, index % n)) {
            let both: Vec<f64> = (0..n).map(|axis| f64::from(axis == j || axis == k)).collect();
            let mixed = || (energy(&both) - ends[j][0] - ends[k][0] + constant) / 2.0;
            found.push(if j == k { (ends[j][0] + ends[j][1]) / 2.0 - constant } else { mixed() });
        }
        let (linear, matrix) = found.split_at_mut(n);
        let scale = scale + largest(matrix);
        let holds = |spin: &Vec<f64>| {
            let wanted = constant + dot(linear, spin) + form(matrix, spin, spin);
            agree(energy(spin), wanted, scale * (1.0 + dot(spin, spin)))
        };
        if !self.trials.iter().map(|[spin, _]| spin).all(holds) {
            return None;
        }
        let first = matrix[0];
        matrix.iter_mut().step_by(n + 1).for_each(|x| *x -= first);
        clean(&mut found, scale);
        Some(found)
    }
}

impl Bilinear {
    /// If the Hamiltonian has this form.
    pub fn new(pairs: &Pairs) -> Option<Self> {
        let n = pairs.terms.spin.components();
        let (probes, mut matrices, mut numbers, mut scales) = (Probes::new(n), Numbering::default(), vec![], vec![]);
        for coupling in 0..pairs.couplings() as u32 {
            let (matrix, scale) = probes.matrix(|own, other| pairs.pair(coupling, own, other))?;
            numbers.push(matrices.number_reals(&matrix));
            scales.push(scale);
        }
        let (mut singles, [up, down]) = (Vec::new(), &probes.axes[0]);
        for kind in 0..pairs.kinds() {
            let couplings = || pairs.graph.links(kind).iter().map(|link| link.coupling);
            let shares =
                |own: &[f64]| couplings().map(|k| pairs.pair(k, own, up) + pairs.pair(k, own, down)).sum::<f64>();
            let scale = couplings().map(|coupling| scales[coupling as usize]).sum();
            singles.extend(probes.polynomial(|own| pairs.single(kind, own) + shares(own) / 2.0, scale)?);
        }
        if largest(&singles) == 0.0 {
            singles = Vec::new();
        }
        let matrices = matrices.into_reals();
        let scalar = |matrix: &[f64]| {
            let is_right = |k: usize| agree(matrix[k], matrix[0] * f64::from(k / n == k % n), matrix[0].abs());
            (0..n * n).all(is_right).then_some(matrix[0])
        };
        let scalars = matrices.chunks(n * n).map(scalar).collect::<Option<_>>().unwrap_or_default();
        Some(Self { graph: pairs.renumbered(&numbers), components: n, matrices, scalars, singles })
    }

    /// Whether no reflection changes H.
    pub fn is_symmetric(&self) -> bool {
        !self.scalars.is_empty() && self.singles.is_empty()
    }
}

/// Reflects a spin in the plane with this normal, keeps it at unit length, and rounds it as the lines do.
#[inline(always)]
pub(super) fn reflect(spin: &mut [f64], normal: &[f64], is_single: bool) {
    let (twice, scale) = (2.0 * dot(spin, normal), 1.5 - 0.5 * dot(spin, spin));
    for (x, normal) in spin.iter_mut().zip(normal) {
        let exact = (*x - twice * normal) * scale;
        *x = if is_single { f64::from(exact as f32) } else { exact };
    }
}

/// The embedding for spins of `N` components, or of any number if it is 0.
pub(super) struct Vectors<'a, const N: usize> {
    model: &'a Bilinear,
    scalars: &'a [f64],
    spins: &'a mut [f64],
    held: &'a mut [bool],
    beta: f64,
    is_single: bool,
    normal: [f64; MOST_COMPONENTS],
}

impl<'a, const N: usize> Vectors<'a, N> {
    pub fn new(model: &'a Bilinear, spins: &'a mut [f64], held: &'a mut [bool], beta: f64, is_single: bool) -> Self {
        Self { model, scalars: &model.scalars, spins, held, beta, is_single, normal: [0.0; MOST_COMPONENTS] }
    }

    #[inline(always)]
    fn n(&self) -> usize {
        if N == 0 { self.model.components } else { N }
    }

    #[inline(always)]
    fn normal(&self) -> &[f64] {
        &self.normal[..self.n()]
    }

    #[inline(always)]
    fn spin(&self, site: u32) -> &[f64] {
        let first = site as usize * self.n();
        &self.spins[first..first + self.n()]
    }

    #[inline(always)]
    fn height(&self, site: u32) -> f64 {
        dot(self.spin(site), self.normal())
    }

    /// `normal · matrix · vector`
    #[inline(always)]
    fn coupled(&self, coupling: u32, vector: &[f64]) -> f64 {
        form(&self.model.matrices[coupling as usize * self.n() * self.n()..], self.normal(), vector)
    }
}

impl<const N: usize> Embedding for Vectors<'_, N> {
    /// β times the change of the spin along the normal.
    type Own = f64;

    fn choose(&mut self, _: Option<u32>, bulk: &mut Bulk) {
        let n = self.n();
        bulk.direction(&mut self.normal[..n]);
    }

    #[inline(always)]
    fn own(&self, site: u32) -> f64 {
        -2.0 * self.height(site) * self.beta
    }

    #[inline(always)]
    fn cost(&self, own: f64, coupling: u32, other: u32) -> f64 {
        let strength = match self.scalars.get(coupling as usize) {
            Some(&scalar) => scalar,
            None => self.coupled(coupling, self.normal()),
        };
        own * strength * self.height(other)
    }

    #[inline(always)]
    fn is_held(&self, site: u32) -> bool {
        self.held[site as usize]
    }

    #[inline(always)]
    fn hold(&mut self, site: u32) -> bool {
        !std::mem::replace(&mut self.held[site as usize], true)
    }

    fn has_field(&self) -> bool {
        !self.model.is_symmetric()
    }

    /// Only the parts of the spins that lie in the plane of the mirror act as a field.
    #[inline(always)]
    fn field(&self, site: u32) -> f64 {
        let (n, normal, kind) = (self.n(), self.normal(), self.model.graph.kind(site));
        let mut slope = 0.0;
        if !self.model.singles.is_empty() {
            let (linear, matrix) = self.model.singles[kind * (n + n * n)..].split_at(n);
            let in_plane = form(matrix, normal, self.spin(site)) - form(matrix, normal, normal) * self.height(site);
            slope += dot(linear, normal) + 2.0 * in_plane;
        }
        if self.scalars.is_empty() {
            for link in self.model.graph.links(kind) {
                let (other, coupling) = (site.wrapping_add(link.step), link.coupling);
                slope += self.coupled(coupling, self.spin(other)) - self.coupled(coupling, normal) * self.height(other);
            }
        }
        self.own(site) * slope
    }

    #[inline(always)]
    fn release(&mut self, sites: &[u32], reflects: bool) {
        let n = self.n();
        for &site in sites {
            self.held[site as usize] = false;
            if reflects {
                reflect(&mut self.spins[site as usize * n..][..n], &self.normal[..n], self.is_single);
            }
        }
    }
}

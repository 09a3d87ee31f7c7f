//! The bias and error of a function of averages, from independent bins of any sizes.

/// A number of values, their sum and the sum of their squares.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bin {
    pub count: f64,
    pub sum: f64,
    pub squares: f64,
}

impl Bin {
    /// A bin of one value.
    pub fn of(value: f64) -> Self {
        Self { count: 1.0, sum: value, squares: value * value }
    }

    /// All of these bins in one.
    pub fn merged(bins: impl IntoIterator<Item = Self>) -> Self {
        bins.into_iter().fold(Self::default(), |a, b| Self {
            count: a.count + b.count,
            sum: a.sum + b.sum,
            squares: a.squares + b.squares,
        })
    }

    pub fn mean(self) -> f64 {
        self.sum / self.count
    }

    /// The mean squared deviation from the bin's own mean.
    pub fn variance(self) -> f64 {
        let variance = self.squares / self.count - self.mean().powi(2);
        // Unlike `max`, this keeps the NaN of an empty bin.
        if variance < 0.0 { 0.0 } else { variance }
    }

    fn without(self, part: Self) -> Self {
        Self { count: self.count - part.count, sum: self.sum - part.sum, squares: self.squares - part.squares }
    }
}

/// What leaving out one bin at a time says about a function.
#[derive(Clone, Copy, Debug)]
pub(super) struct Jackknife {
    /// The function of all the data.
    pub value: f64,
    /// What to add to the value to remove its leading bias.
    pub correction: f64,
    /// The standard error, unless there is only one bin or the function is not finite.
    pub error: Option<f64>,
}

/// The jackknife, weighted so that bins may differ in size. No bin may be empty.
pub(super) fn jackknife(bins: &[Bin], function: impl Fn(Bin) -> f64) -> Jackknife {
    let all = Bin::merged(bins.iter().copied());
    let value = function(all);
    // For each bin: its share of the data, and how far the value falls without it.
    let changes = || bins.iter().map(|&bin| (bin.count / all.count, value - function(all.without(bin))));
    let correction: f64 = changes().map(|(share, change)| (1.0 - share) * change).sum();
    if bins.len() < 2 || !correction.is_finite() {
        return Jackknife { value, correction: 0.0, error: None };
    }
    let squares = changes().map(|(share, change)| {
        let rest = (1.0 - share) / share;
        (rest * change - correction).powi(2) / rest
    });
    Jackknife { value, correction, error: Some((squares.sum::<f64>() / bins.len() as f64).sqrt()) }
}

//! The copies of the lattice that a run holds, and their order in the lanes.

/// One copy of the lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Member {
    pub beta: usize,
    pub sample: usize,
    pub replica: usize,
}

/// Users number copies by replica, then sample, then β. Lanes hold them in slots, where samples count fastest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Copies {
    pub betas: usize,
    pub samples: usize,
    pub replicas: usize,
    /// Whether replicas lie in pairs, for their overlap.
    pub paired: bool,
    /// Whether each word holds only different samples at one β, so that they may share acceptance numbers.
    pub shared: bool,
    /// Whether each lane must hold a whole lattice, and not a tile.
    pub whole: bool,
    /// The fewest cells that a tile may have along an axis that is cut.
    pub shortest_tile: usize,
}

impl Copies {
    pub fn count(&self) -> usize {
        self.betas * self.samples * self.replicas
    }

    pub fn number(&self, member: Member) -> usize {
        member.replica + self.replicas * (member.sample + self.samples * member.beta)
    }

    pub fn member(&self, number: usize) -> Member {
        let rest = number / self.replicas;
        Member { beta: rest / self.samples, sample: rest % self.samples, replica: number % self.replicas }
    }

    /// Slots that stay together. The other replica of a pair is this many slots away.
    pub fn bundle(&self) -> usize {
        if self.shared { 32 } else { 1 }
    }

    /// Replicas that stay together.
    fn together(&self) -> usize {
        if self.paired { 2 } else { 1 }
    }

    /// The fewest slots that a line can hold.
    pub fn least_per_line(&self) -> usize {
        self.bundle() * self.together()
    }

    /// The digits of a slot number, lowest first: sample, replica, sample, replica and β.
    fn radices(&self) -> [usize; 5] {
        let (bundle, together) = (self.bundle(), self.together());
        [bundle, together, self.samples.div_ceil(bundle), self.replicas.div_ceil(together), self.betas]
    }

    /// Some of them may be empty.
    pub fn slots(&self) -> usize {
        self.radices().iter().product()
    }

    pub fn slot(&self, Member { beta, sample, replica }: Member) -> usize {
        let radices @ [bundle, together, ..] = self.radices();
        let digits = [sample % bundle, replica % together, sample / bundle, replica / together, beta];
        digits.iter().zip(radices).rev().fold(0, |slot, (digit, radix)| slot * radix + digit)
    }

    /// The β of a slot, even of an empty one, and its copy if it has one.
    pub fn occupant(&self, mut slot: usize) -> (usize, Option<Member>) {
        let radices @ [bundle, together, ..] = self.radices();
        let is_beyond = slot >= self.slots();
        let digits = radices.map(|radix| {
            let digit = slot % radix;
            slot /= radix;
            digit
        });
        let (sample, replica, beta) = (digits[0] + bundle * digits[2], digits[1] + together * digits[3], digits[4]);
        let exists = !is_beyond && sample < self.samples && replica < self.replicas;
        (beta, exists.then_some(Member { beta, sample, replica }))
    }
}

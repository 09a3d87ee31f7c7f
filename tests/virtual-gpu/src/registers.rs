//! The registers of one warp, laid out so that an operation on all lanes is a few vector instructions.

/// Threads in a warp.
pub const LANES: usize = 32;

/// A set of lanes, one bit each.
pub type Mask = u32;

/// One value for each lane.
pub type Lanes<T> = [T; LANES];

/// The lanes in a mask, lowest first.
pub fn each(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % LANES);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// Evaluates `value` for every lane. Unlike `array::from_fn`, this is always inlined and so is vectorised.
#[inline(always)]
pub fn lanes<T: Copy + Default>(value: impl Fn(usize) -> T) -> Lanes<T> {
    let mut values = [T::default(); LANES];
    for (lane, place) in values.iter_mut().enumerate() {
        *place = value(lane);
    }
    values
}

/// The lanes for which `test` holds.
#[inline(always)]
pub fn select(test: impl Fn(usize) -> bool) -> Mask {
    (0..LANES).fold(0, |mask, lane| mask | Mask::from(test(lane)) << lane)
}

/// A type that instructions read and write. Narrow integers are extended by their sign.
pub trait Value: Copy + Default + 'static {
    /// Whether it takes 64 bits.
    const WIDE: bool = size_of::<Self>() == 8;
    /// Takes the value from the low bits.
    fn decode(bits: u64) -> Self;
    /// The bits that a register holds for the value.
    fn encode(self) -> u64;
}

macro_rules! values {
    ($($type:ty),* => |$bits:ident| $decode:expr, |$value:ident| $encode:expr) => {$(
        impl Value for $type {
            #[inline(always)]
            fn decode($bits: u64) -> Self {
                $decode
            }

            #[inline(always)]
            fn encode(self) -> u64 {
                let $value = self;
                $encode
            }
        }
    )*};
}

values!(u16, u32, i16, i32, i64 => |bits| bits as Self, |value| value as u64);
values!(u64 => |bits| bits, |value| value);
values!(bool => |bits| bits & 1 != 0, |value| value.into());
values!(f32 => |bits| f32::from_bits(bits as u32), |value| value.to_bits().into());
values!(f64 => |bits| f64::from_bits(bits), |value| value.to_bits());

/// The place of a register. A wide one has its high half in the next row.
#[derive(Clone, Copy, Debug)]
pub struct Register {
    pub row: u32,
    pub wide: bool,
}

impl Register {
    /// The low (0) or the high (1) half, as a narrow register.
    pub fn half(self, half: u32) -> Self {
        Self { row: self.row + half, wide: false }
    }
}

/// A predicate register, or its negation.
#[derive(Clone, Copy, Debug)]
pub struct Predicate {
    pub register: Register,
    pub negated: bool,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row(Lanes<u32>);

/// All registers of a warp, including those that hold the kernel's literals.
pub struct Registers(Vec<Row>);

impl Registers {
    /// Registers full of a pattern that is unlikely to pass for a result.
    pub fn new(rows: u32) -> Self {
        Self(vec![Row([0xDEAD_BEEF; LANES]); rows as usize])
    }

    /// Reads a register as `T`.
    #[inline(always)]
    pub fn read<T: Value>(&self, register: Register) -> Lanes<T> {
        let low = &self.0[register.row as usize].0;
        if T::WIDE {
            let high = &self.0[register.row as usize + 1].0;
            lanes(|lane| T::decode(u64::from(low[lane]) | u64::from(high[lane]) << 32))
        } else {
            lanes(|lane| T::decode(low[lane].into()))
        }
    }

    /// Writes the lanes of `mask`.
    #[inline(always)]
    pub fn write<T: Value>(&mut self, register: Register, mask: Mask, values: Lanes<T>) {
        self.blend(register.row, mask, lanes(|lane| values[lane].encode() as u32));
        if T::WIDE {
            self.blend(register.row + 1, mask, lanes(|lane| (values[lane].encode() >> 32) as u32));
        }
    }

    /// Reads as many bits as the register has.
    pub fn read_bits(&self, register: Register) -> Lanes<u64> {
        if register.wide {
            return self.read(register);
        }
        let low = self.read::<u32>(register);
        lanes(|lane| low[lane].into())
    }

    /// Writes as many bits as the register has.
    pub fn write_bits(&mut self, register: Register, mask: Mask, bits: &Lanes<u64>) {
        if register.wide {
            self.write(register, mask, *bits);
        } else {
            self.write(register, mask, lanes(|lane| bits[lane] as u32));
        }
    }

    /// The lanes in which a predicate holds.
    #[inline]
    pub fn test(&self, predicate: Predicate) -> Mask {
        let row = &self.0[predicate.register.row as usize].0;
        let mask = select(|lane| row[lane] & 1 != 0);
        if predicate.negated { !mask } else { mask }
    }

    #[inline(always)]
    fn blend(&mut self, row: u32, mask: Mask, values: Lanes<u32>) {
        let row = &mut self.0[row as usize].0;
        if mask == Mask::MAX {
            *row = values;
            return;
        }
        // Written with `if`, this is compiled to a choice between pointers and a slow gather.
        for (lane, (old, new)) in row.iter_mut().zip(values).enumerate() {
            *old ^= (*old ^ new) & (mask >> lane & 1).wrapping_neg();
        }
    }
}

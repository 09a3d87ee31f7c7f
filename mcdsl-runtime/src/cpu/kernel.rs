//! The loop around a generated kernel. It is the only runtime code that is compiled anew for each model.

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use super::batch::ROW;
use super::lanes::{Elementwise, Io, Lanes, Slots, Vector};
use super::simd::{Isa, Pair, Quad, Words, enable};
#[cfg(target_arch = "x86_64")]
use super::simd::{Ymm, Zmm};
use crate::layout::{Complication, Wire};
use crate::line::{Line, WORDS};
use crate::options::Simd;

/// Tasks of one patch, with all that their kernel reads and writes.
pub(super) struct Call<'a> {
    /// The lines of a group.
    pub state: *mut Line,
    pub positions: &'a [u32],
    /// For each task, a line for each input. Only those of inputs with parts are filled.
    pub gathered: *const Line,
    /// For each task, its drawn lines.
    pub randoms: *const Line,
    /// The first task's place in the first row. If this is null, the rows go to the planes of its own position.
    pub rows: *mut Line,
    pub plane: usize,
    pub masks: &'a [u32],
    pub pool: &'a [Line],
    pub beta: &'a Line,
    pub setting: &'a Line,
    pub mirror: &'a [u64],
}

/// The wires and coefficients are arguments of their own, which tells the compiler that no store changes them.
type Function = unsafe fn(&Call, &[Wire], &[u64]);

/// A kernel, compiled for each instruction set and `Complication`.
pub struct Code {
    pub(crate) slots: Slots,
    portable: Function,
    #[cfg(target_arch = "x86_64")]
    avx2: [Function; 3],
    #[cfg(target_arch = "x86_64")]
    avx512: [Function; 3],
}

const GATHERED: u8 = Complication::Gathered as u8;
const MASKED: u8 = Complication::Masked as u8;

impl Code {
    /// One version for all patches, which is enough for a kernel that is long or seldom runs. `DOUBLE` is for `f64`.
    pub const fn general<K: Elementwise, const DOUBLE: bool>() -> Self {
        Self {
            slots: K::SLOTS,
            portable: run::<K, Quad, DOUBLE, false, MASKED>,
            #[cfg(target_arch = "x86_64")]
            avx2: [avx2::<K, DOUBLE, false, MASKED>; 3],
            #[cfg(target_arch = "x86_64")]
            avx512: [avx512::<K, DOUBLE, false, MASKED>; 3],
        }
    }

    /// With whole lines in the portable version, and faster versions for the patches that need no masks. See `run` for `TWINS`.
    pub const fn tuned<K: Elementwise, const DOUBLE: bool, const TWINS: bool>() -> Self {
        let general = Self::general::<K, DOUBLE>();
        Self {
            portable: run::<K, Pair<Pair<Quad>>, DOUBLE, false, MASKED>,
            #[cfg(target_arch = "x86_64")]
            avx2: [avx2::<K, DOUBLE, TWINS, 0>, avx2::<K, DOUBLE, TWINS, GATHERED>, general.avx2[2]],
            #[cfg(target_arch = "x86_64")]
            avx512: [avx512::<K, DOUBLE, TWINS, 0>, avx512::<K, DOUBLE, TWINS, GATHERED>, general.avx512[2]],
            ..general
        }
    }

    /// The caller of the function must see to it that every line which the call and the wires name exists, and that no
    /// other thread writes those that are read or uses those that are written.
    #[inline(always)]
    pub(super) fn function(&self, isa: Isa, complication: Complication) -> Function {
        match (isa.simd(), complication) {
            #[cfg(target_arch = "x86_64")]
            (Simd::Avx2, _) => self.avx2[complication as usize],
            #[cfg(target_arch = "x86_64")]
            (Simd::Avx512, _) => self.avx512[complication as usize],
            (Simd::Auto | Simd::Portable, _) => self.portable,
            #[cfg(not(target_arch = "x86_64"))]
            _ => self.portable,
        }
    }
}

enable!(
    Avx2,
    unsafe fn avx2<K: Elementwise, const DOUBLE: bool, const TWINS: bool, const LEVEL: u8>(
        call: &Call,
        wires: &[Wire],
        numbers: &[u64],
    ) {
        // SAFETY: the caller's promise is passed on.
        unsafe { run::<K, Pair<Ymm>, DOUBLE, TWINS, LEVEL>(call, wires, numbers) }
    }
);

enable!(
    Avx512,
    unsafe fn avx512<K: Elementwise, const DOUBLE: bool, const TWINS: bool, const LEVEL: u8>(
        call: &Call,
        wires: &[Wire],
        numbers: &[u64],
    ) {
        // SAFETY: the caller's promise is passed on.
        unsafe { run::<K, Zmm, DOUBLE, TWINS, LEVEL>(call, wires, numbers) }
    }
);

/// A short update of reals is one long chain of operations that wait for each other, so with `TWINS` two tasks go
/// through it side by side. An odd one out is its own twin.
///
/// # Safety
///
/// As for [`Code::function`].
#[inline(always)]
unsafe fn run<K: Elementwise, W: Words, const DOUBLE: bool, const TWINS: bool, const LEVEL: u8>(
    call: &Call,
    wires: &[Wire],
    coefficients: &[u64],
) {
    let (wires, count) = (&wires[..K::SLOTS.inputs], call.positions.len());
    let io = |task: usize, first: usize| {
        let own = call.state.wrapping_add(call.positions[task] as usize);
        Task::<K, LEVEL> { call, wires, coefficients, task, own, first, kernel: PhantomData }
    };
    if TWINS {
        for task in (0..count).step_by(2) {
            K::run::<Vector<Pair<W>, DOUBLE>>(&Pair(io(task, 0), io((task + 1).min(count - 1), 0)));
        }
    } else {
        for task in 0..count {
            for part in 0..WORDS / W::WORDS {
                K::run::<Vector<W, DOUBLE>>(&io(task, part * W::WORDS));
            }
        }
    }
}

/// Only [`run`] makes one, so every slot of `K` names a line that may be used.
struct Task<'a, K, const LEVEL: u8> {
    call: &'a Call<'a>,
    wires: &'a [Wire],
    coefficients: &'a [u64],
    task: usize,
    own: *mut Line,
    /// The first word of each line that this vector covers.
    first: usize,
    kernel: PhantomData<K>,
}

impl<K, const LEVEL: u8> Task<'_, K, LEVEL> {
    #[inline(always)]
    fn read<W: Words, const DOUBLE: bool>(&self, line: &Line) -> Vector<W, DOUBLE> {
        Vector(W::load(line, self.first))
    }

    #[inline(always)]
    fn mask<W: Words, const DOUBLE: bool>(&self, slot: usize) -> Vector<W, DOUBLE> {
        self.read(&self.call.pool[self.call.masks[slot] as usize])
    }
}

impl<K: Elementwise, W: Words, const DOUBLE: bool, const LEVEL: u8> Io<Vector<W, DOUBLE>> for Task<'_, K, LEVEL> {
    #[inline(always)]
    fn load(&self, slot: usize) -> Vector<W, DOUBLE> {
        let wire = self.wires[slot];
        let mut line = self.own.wrapping_offset(wire.offset as isize).cast_const();
        if LEVEL >= GATHERED {
            let gathered = self.call.gathered.wrapping_add(self.task * K::SLOTS.inputs + slot);
            line = select_unpredictable(wire.parts == 0, line, gathered);
        }
        // SAFETY: see the type. Indexing has checked the slot.
        self.read(unsafe { &*line })
    }

    #[inline(always)]
    fn random(&self, slot: usize) -> Vector<W, DOUBLE> {
        assert!(slot < K::SLOTS.randoms);
        // SAFETY: see the type.
        self.read(unsafe { &*self.call.randoms.add(self.task * const { K::SLOTS.drawn() } + slot) })
    }

    #[inline(always)]
    fn coefficient(&self, index: usize) -> Vector<W, DOUBLE> {
        Vector::word(self.coefficients[index])
    }

    #[inline(always)]
    fn beta(&self) -> Vector<W, DOUBLE> {
        self.read(self.call.beta)
    }

    #[inline(always)]
    fn setting(&self) -> Vector<W, DOUBLE> {
        self.read(self.call.setting)
    }

    #[inline(always)]
    fn mirror(&self, index: usize) -> Vector<W, DOUBLE> {
        Vector::word(self.call.mirror[index])
    }

    #[inline(always)]
    fn present(&self, slot: usize, value: Vector<W, DOUBLE>) -> Vector<W, DOUBLE> {
        if LEVEL == MASKED { value & self.mask(slot) } else { value }
    }

    #[inline(always)]
    fn flip(&self, slot: usize, value: Vector<W, DOUBLE>) -> Vector<W, DOUBLE> {
        if LEVEL == MASKED { value ^ self.mask(slot) } else { value }
    }

    #[inline(always)]
    fn stagger(&self, slot: usize, value: Vector<W, DOUBLE>) -> Vector<W, DOUBLE> {
        value ^ self.mask(slot)
    }

    #[inline(always)]
    fn store(&self, row: usize, value: Vector<W, DOUBLE>) {
        assert!(row < K::SLOTS.rows);
        let line = match self.call.rows.is_null() {
            true => self.own.wrapping_add(row * self.call.plane),
            false => self.call.rows.wrapping_add(self.task + row * ROW),
        };
        // SAFETY: see the type.
        value.0.store(unsafe { &mut *line }, self.first);
    }
}

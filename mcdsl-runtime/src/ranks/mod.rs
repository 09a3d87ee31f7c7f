//! Several processes that make one run. `docs/mpi.md` describes it.
//!
//! Every rank runs the same method on the same numbers, and only the [`Engine`](crate::engine::Engine) is shared out:
//! by `groups` of copies, or by `slabs` of each lattice. So no method knows about ranks, and their number can show
//! only in the rounding of sums over slabs on GPUs.

mod groups;
mod share;
mod slabs;

use std::cell::RefCell;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::Pod;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::error::{Error, Result};

pub(crate) use groups::ByGroups;
pub(crate) use share::Share;
pub(crate) use slabs::BySlabs;

/// How ranks reach each other. Every call waits until its own part is done.
pub trait Transport: Send + Sync {
    /// Sends each message to its rank, and fills each buffer from its rank.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) -> Result<(), String>;

    /// Gives all ranks the bytes of one.
    fn broadcast(&self, from: usize, bytes: &mut [u8]) -> Result<(), String>;

    /// Fills `all` with the bytes of each rank in turn, which are equally many.
    fn all_gather(&self, own: &[u8], all: &mut [u8]) -> Result<(), String>;
}

/// The processes that share the work of every run: those of the MPI job within `mcdsl::mpi::run`, and else only this one.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<World>>);

struct World {
    transport: Box<dyn Transport>,
    /// This one's number and the count: in the job, and on its machine.
    places: [(usize, usize); 2],
    /// It is alike on all ranks.
    seeds: Mutex<StdRng>,
}

thread_local! {
    static CURRENT: RefCell<Ranks> = RefCell::default();
}

/// Makes these the ranks of this thread during `work`. Each place is a number and a count.
pub fn with_ranks<T>(
    transport: Box<dyn Transport>,
    (in_job, on_machine): ((usize, usize), (usize, usize)),
    seed: u64,
    work: impl FnOnce() -> T,
) -> T {
    let world = World { transport, places: [in_job, on_machine], seeds: Mutex::new(StdRng::seed_from_u64(seed)) };
    let earlier = CURRENT.replace(Ranks((in_job.1 > 1).then(|| Arc::new(world))));
    let result = work();
    CURRENT.set(earlier);
    result
}

impl Ranks {
    /// Those that a run which this thread starts now would have.
    pub fn current() -> Self {
        CURRENT.with_borrow(Self::clone)
    }

    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |world| world.places[0].0)
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |world| world.places[0].1)
    }

    /// Whether this is rank 0, which should write all output.
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// A new seed, the same on all ranks as long as they draw equally often.
    ///
    /// It has 53 bits, so that a reader of JSON that has only doubles keeps it exactly.
    #[doc(hidden)]
    pub fn draw_seed(&self) -> u64 {
        let shared = |world: &Arc<World>| world.seeds.lock().unwrap_or_else(PoisonError::into_inner).random();
        self.0.as_ref().map_or_else(rand::random::<u64>, shared) >> 11
    }

    /// This one's number among those on its machine, and their count.
    pub(crate) fn on_machine(&self) -> (usize, usize) {
        self.0.as_ref().map_or((0, 1), |world| world.places[1])
    }

    fn with_transport(&self, call: impl FnOnce(&dyn Transport) -> Result<(), String>) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |world| call(&*world.transport).map_err(Error::System))
    }

    /// Sends each rank its item of `sends`, and fills each item of `receives` from its rank. Empty ones cost nothing.
    pub(crate) fn exchange<T: Pod>(&self, sends: &[Vec<T>], receives: &mut [Vec<T>]) -> Result<()> {
        let sends = sends.iter().map(|items| bytemuck::cast_slice(items)).enumerate();
        let receives = receives.iter_mut().map(|items| bytemuck::cast_slice_mut(items)).enumerate();
        let sends: Vec<(usize, &[u8])> = sends.filter(|(_, bytes)| !bytes.is_empty()).collect();
        let mut receives: Vec<(usize, &mut [u8])> = receives.filter(|(_, bytes)| !bytes.is_empty()).collect();
        self.with_transport(|transport| transport.exchange(&sends, &mut receives))
    }

    pub(crate) fn broadcast<T: Pod>(&self, from: usize, items: &mut [T]) -> Result<()> {
        self.with_transport(|transport| transport.broadcast(from, bytemuck::cast_slice_mut(items)))
    }

    /// The items of each rank in turn, each padded to `each`.
    pub(crate) fn all_gather<T: Pod>(&self, mut own: Vec<T>, each: usize) -> Result<Vec<T>> {
        own.resize(each, T::zeroed());
        if self.0.is_none() || each == 0 {
            return Ok(own);
        }
        let mut all = vec![T::zeroed(); each * self.count()];
        self.with_transport(|to| to.all_gather(bytemuck::cast_slice(&own), bytemuck::cast_slice_mut(&mut all)))?;
        Ok(all)
    }

    /// The sums over all ranks.
    pub(crate) fn sum<const N: usize>(&self, own: &[[u64; N]]) -> Result<Vec<[u64; N]>> {
        let (mut sums, all) = (vec![[0; N]; own.len()], self.all_gather(own.to_vec(), own.len())?);
        for (index, item) in all.into_iter().enumerate() {
            sums[index % own.len()].iter_mut().zip(item).for_each(|(sum, value)| *sum += value);
        }
        Ok(sums)
    }

    /// Does the work on the first rank alone, and gives all its bytes. If it fails, all do.
    pub(crate) fn on_first(&self, work: impl FnOnce() -> Result<Vec<u8>>) -> Result<Vec<u8>> {
        if self.0.is_none() {
            return work();
        }
        let (mut bytes, error) = match self.is_first().then(work) {
            Some(Ok(bytes)) => (bytes, None),
            Some(Err(error)) => (error.to_string().into_bytes(), Some(error)),
            None => (Vec::new(), None),
        };
        let fault = error.as_ref().map_or(0, |error| 1 + usize::from(error.is_bad_input()));
        let mut head = [fault, bytes.len()];
        self.broadcast(0, &mut head)?;
        bytes.resize(head[1], 0);
        self.broadcast(0, &mut bytes)?;
        let text = || String::from_utf8_lossy(&bytes).into_owned();
        match (error, head[0]) {
            (Some(error), _) => Err(error),
            (None, 1) => Err(Error::System(text())),
            (None, 2) => Err(Error::invalid("input", text())),
            _ => Ok(bytes),
        }
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.count())
    }
}

//! The ranks of an MPI job: how they start, talk and end.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use ::mpi::Threading;
use ::mpi::request::scope;
use ::mpi::topology::SimpleCommunicator;
use ::mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use crate::__private::{Transport, with_ranks};
use crate::{Error, Ranks};

/// MPI counts in 32 bits, so longer messages go in pieces.
const PIECE: usize = 1 << 30;
/// How long a rank that has failed waits for the others to do so too.
const PATIENCE: Duration = Duration::from_secs(10);

pub fn run<T, E: Display + From<Error>>(work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    let started = ::mpi::initialize_with_threading(Threading::Funneled);
    let (universe, _) = started.ok_or_else(|| Error::System("MPI was started before in this process".to_owned()))?;
    let (world, mut seed) = (universe.world(), Ranks::current().draw_seed());
    world.process_at_rank(0).broadcast_into(&mut seed);
    let place = |ranks: &SimpleCommunicator| (ranks.rank() as usize, ranks.size() as usize);
    let places = (place(&world), place(&world.split_shared(0)));
    // Its messages cannot be taken for those of a run that other ranks are still in.
    let ending = world.duplicate();

    let transport = Box::new(World(std::thread::current().id()));
    let outcome = catch_unwind(AssertUnwindSafe(|| with_ranks(transport, places, seed, work)));
    let fault = match &outcome {
        Ok(result) => result.as_ref().err().map(E::to_string),
        Err(_) => Some("it panicked".to_owned()),
    };
    end(&ending, fault);
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

/// Waits for all ranks. A fault that the first does not share ends the job, since the first would not report it.
fn end(ranks: &SimpleCommunicator, fault: Option<String>) {
    let abort = || {
        if let Some(fault) = &fault {
            eprintln!("rank {} of {} has failed, which ends the job: {fault}", ranks.rank(), ranks.size());
            ranks.abort(1);
        }
    };
    let (own, mut all, start) = (u8::from(fault.is_some()), vec![0_u8; ranks.size() as usize], Instant::now());
    scope(|scope| {
        let mut request = ranks.immediate_all_gather_into(scope, &own, &mut all[..]);
        while let Err(pending) = request.test() {
            if start.elapsed() > PATIENCE {
                abort();
            }
            request = pending;
            std::thread::sleep(Duration::from_millis(1));
        }
    });
    if all[0] == 0 {
        abort();
    }
}

/// All ranks, for the thread that started MPI.
struct World(std::thread::ThreadId);

impl World {
    fn ranks(&self) -> Result<SimpleCommunicator, String> {
        let is_usable = std::thread::current().id() == self.0 && !::mpi::environment::is_finalized();
        let refusal = || "a run that is spread over ranks must stay within `mpi::run`, and on its thread".to_owned();
        is_usable.then(SimpleCommunicator::world).ok_or_else(refusal)
    }
}

impl Transport for World {
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) -> Result<(), String> {
        let ranks = self.ranks()?;
        let process = |rank: usize| ranks.process_at_rank(rank as i32);
        scope(|scope| {
            let pieces = sends.iter().flat_map(|&(to, bytes)| bytes.chunks(PIECE).map(move |piece| (to, piece)));
            let sent: Vec<_> = pieces.map(|(to, piece)| process(to).immediate_send(scope, piece)).collect();
            for (from, bytes) in receives {
                for piece in bytes.chunks_mut(PIECE) {
                    process(*from).receive_into(piece);
                }
            }
            sent.into_iter().for_each(|request| request.wait_without_status());
        });
        Ok(())
    }

    fn broadcast(&self, from: usize, bytes: &mut [u8]) -> Result<(), String> {
        let ranks = self.ranks()?;
        bytes.chunks_mut(PIECE).for_each(|piece| ranks.process_at_rank(from as i32).broadcast_into(piece));
        Ok(())
    }

    fn all_gather(&self, own: &[u8], all: &mut [u8]) -> Result<(), String> {
        let ranks = self.ranks()?;
        if all.len() <= PIECE {
            ranks.all_gather_into(own, all);
            return Ok(());
        }
        all[ranks.rank() as usize * own.len()..][..own.len()].copy_from_slice(own);
        all.chunks_mut(own.len()).enumerate().try_for_each(|(from, bytes)| self.broadcast(from, bytes))
    }
}

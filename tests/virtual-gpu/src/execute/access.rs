//! Performs and checks the memory accesses of a warp.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::{Fault, Launch, Outcome};
use crate::error::Code;
use crate::kernel::{Access, Transfer, Variable};
use crate::memory::{Allocation, Buffer, Heap, Space, Window};
use crate::registers::{LANES, Lanes, Mask, Registers, each, lanes, select};
use crate::stats::Counters;

/// The size of the widest access.
const MAX_ALIGNMENT: usize = 32;

/// The memory that a thread block sees, apart from the local memory of its warps.
pub struct Memory<'a> {
    launch: &'a Launch<'a>,
    heap: &'a Heap,
    /// The allocations met so far, by window.
    allocations: BTreeMap<usize, Allocation>,
    parameters: Vec<Buffer>,
    shared: Vec<Buffer>,
    pub counters: Option<&'a mut Counters>,
}

/// Room for a copy of a local variable in each lane.
pub fn local_buffer(variable: &Variable) -> Buffer {
    Buffer::new(LANES * variable.size.next_multiple_of(MAX_ALIGNMENT))
}

impl<'a> Memory<'a> {
    /// Sets up the memory for a launch.
    pub fn new(launch: &'a Launch<'a>, heap: &'a Heap, counters: Option<&'a mut Counters>) -> Self {
        let size = |variable: &Variable| if variable.size == 0 { launch.dynamic_shared } else { variable.size };
        let shared = launch.kernel.storage.shared.iter().map(size).map(Buffer::new).collect();
        let parameters = launch.arguments.iter().map(|bytes| Buffer::holding(bytes)).collect();
        Self { launch, heap, allocations: BTreeMap::new(), parameters, shared, counters }
    }

    /// Makes shared memory unwritten, for a new block.
    pub fn reset_shared(&mut self) {
        self.shared.iter_mut().for_each(|buffer| buffer.reset(false));
    }

    /// Performs an access in the lanes of `mask`, one allocation or variable at a time.
    pub fn perform(&mut self, access: &Access, registers: &mut Registers, local: &mut [Buffer], mask: Mask) -> Outcome {
        let bases = registers.read_bits(access.base);
        let width = if access.base.wide { u64::MAX } else { u32::MAX.into() };
        let addresses = lanes(|lane| bases[lane].wrapping_add_signed(access.offset) & width);
        let mut pending = mask;
        while let Some(lane) = each(pending).next() {
            let window = Window::of(addresses[lane]);
            let mut request = Request { access, addresses: &addresses, window, name: None };
            pending &= !self.serve(&mut request, registers, local, pending)?;
        }
        Ok(())
    }

    /// Serves the lanes of `pending` that fall into the window of the request, and returns them.
    fn serve<'r>(
        &mut self,
        request: &mut Request<'r>,
        registers: &mut Registers,
        local: &mut [Buffer],
        pending: Mask,
    ) -> Outcome<Mask>
    where
        'a: 'r,
    {
        let Request { access, window, .. } = *request;
        let stray = |request: &Request| request.stray(pending.trailing_zeros() as usize);
        let is_read_only = window.space == Space::Parameter && !matches!(access.transfer, Transfer::Load(_));
        if is_read_only || access.space.is_some_and(|space| space != window.space) {
            return Err(stray(request));
        }
        let storage = &self.launch.kernel.storage;
        let (variables, buffers) = match window.space {
            Space::Shared => (&storage.shared, &mut self.shared[..]),
            Space::Parameter => (&storage.parameters, &mut self.parameters[..]),
            Space::Local => (&storage.local, local),
            Space::Global => {
                let allocation = match self.allocations.entry(window.index) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(self.heap.find(window).ok_or_else(|| stray(request))?),
                };
                let mut buffer = allocation.lock().unwrap();
                let served = request.transfer(buffer.size(), 0, &mut buffer, registers, pending)?;
                if let Some(counters) = self.counters.as_mut().filter(|_| !access.is_constant) {
                    counters.count_access(access, request.addresses, served);
                }
                return Ok(served);
            }
        };
        let variable = variables.get(window.index).ok_or_else(|| stray(request))?;
        let buffer = &mut buffers[window.index];
        let (size, stride) =
            if window.space == Space::Local { (variable.size, buffer.size() / LANES) } else { (buffer.size(), 0) };
        request.name = Some(&variable.name);
        request.transfer(size, stride, buffer, registers, pending)
    }
}

/// An access, as far as it concerns one window.
struct Request<'a> {
    access: &'a Access,
    addresses: &'a Lanes<u64>,
    window: Window,
    /// The name of the variable in the window. Allocations have none.
    name: Option<&'a str>,
}

impl Request<'_> {
    /// Moves the data of the lanes that lie within the `size` bytes of the contents, and returns those lanes.
    ///
    /// The first pending lane must be among them. Each lane's contents are `stride` bytes further into `buffer`.
    fn transfer(
        &self,
        size: usize,
        stride: usize,
        buffer: &mut Buffer,
        registers: &mut Registers,
        pending: Mask,
    ) -> Outcome<Mask> {
        let (bytes, base, first) = (self.access.size(), self.window.base(), pending.trailing_zeros() as usize % LANES);
        let offsets = lanes(|lane| self.addresses[lane].wrapping_sub(base) as usize);
        let end = (size + 1).saturating_sub(bytes);
        let mask = pending & select(|lane| (offsets[lane] < end) & (offsets[lane] & (bytes - 1) == 0));
        if mask >> first & 1 == 0 {
            return Err(match offsets[first] < end {
                true => self.fault(first, size, Code::MisalignedAddress, "misaligned"),
                false => self.fault(first, size, Code::IllegalAddress, "out-of-bounds"),
            });
        }
        // Lanes outside the mask point at the start, so that a load can fetch for all lanes without a branch.
        let places =
            lanes(|lane| offsets[lane].wrapping_add(lane * stride) & (mask as usize >> lane & 1).wrapping_neg());
        if !(buffer.is_complete() || matches!(self.access.transfer, Transfer::Store(_)))
            && let Some(lane) = each(mask).find(|&lane| !buffer.is_written(places[lane], bytes))
        {
            return Err(self.fault(lane, size, Code::IllegalAddress, "uninitialised"));
        }

        let (width, extend) = (self.access.element.size(), self.access.element.extension());
        match &self.access.transfer {
            Transfer::Load(targets) => {
                // Parameters and tables are often read at one address by all lanes.
                let is_uniform = mask & select(|lane| places[lane] != places[first]) == 0;
                for (index, &target) in targets.iter().enumerate() {
                    let load = |lane: usize| buffer.load(places[lane] + index * width);
                    let values = if is_uniform { [load(first); LANES] } else { lanes(load) };
                    registers.write_bits(target, mask, &lanes(|lane| extend(values[lane])));
                }
            }
            Transfer::Store(sources) => {
                for (index, &source) in sources.iter().enumerate() {
                    let values = registers.read_bits(source);
                    each(mask).for_each(|lane| buffer.store(places[lane] + index * width, width, values[lane]));
                }
            }
            Transfer::Atomic { old, operands, update } => {
                let ([a, b], mut values) = (operands.map(|operand| registers.read_bits(operand)), [0; LANES]);
                for lane in each(mask) {
                    values[lane] = extend(buffer.load(places[lane]));
                    buffer.store(places[lane], width, update(values[lane], extend(a[lane]), extend(b[lane])));
                }
                registers.write_bits(*old, mask, &values);
            }
        }
        Ok(mask)
    }

    #[cold]
    fn fault(&self, lane: usize, size: usize, code: Code, kind: &str) -> Box<Fault> {
        let offset = self.addresses[lane].wrapping_sub(self.window.base()) as i64;
        let object = self.name.map_or("allocation".to_owned(), |name| format!("variable `{name}`"));
        let (what, space) = (self.describe(), self.window.space.name());
        Fault::new(lane, code, format!("{kind} {what} at offset {offset} of the {space} {object} of {size} bytes"))
    }

    #[cold]
    fn stray(&self, lane: usize) -> Box<Fault> {
        let (what, address) = (self.describe(), self.addresses[lane]);
        let space = self.access.space.map_or("accessible", Space::name);
        Fault::new(
            lane,
            Code::IllegalAddress,
            format!("out-of-bounds {what} at {address:#x}, which is not {space} memory"),
        )
    }

    fn describe(&self) -> String {
        let verb = match self.access.transfer {
            Transfer::Load(_) => "read",
            Transfer::Store(_) => "write",
            Transfer::Atomic { .. } => "atomic update",
        };
        format!("{verb} of {} bytes", self.access.size())
    }
}

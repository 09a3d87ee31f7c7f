//! Global memory: allocations, and the host's access to them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::{Buffer, GLOBAL_BITS, Space, Window};
use crate::error::{Code, Result};

/// One allocation. It is locked for one access at a time, so that kernels on different host threads run side by side.
pub type Allocation = Arc<Mutex<Buffer>>;

/// All global memory.
pub struct Heap {
    capacity: usize,
    table: Mutex<Table>,
}

#[derive(Default)]
struct Table {
    allocations: BTreeMap<usize, Allocation>,
    used: usize,
    /// The last window handed out. Windows are taken in turn, so that a stale pointer stays invalid for long.
    last: usize,
}

impl Heap {
    /// An empty heap of `capacity` bytes.
    pub fn new(capacity: usize) -> Self {
        Self { capacity, table: Mutex::default() }
    }

    /// The bytes that are not allocated.
    pub fn available(&self) -> usize {
        self.capacity - self.table.lock().unwrap().used
    }

    /// Allocates unwritten memory, and returns its address.
    pub fn allocate(&self, size: usize) -> Result<u64> {
        let mut table = self.table.lock().unwrap();
        let mut candidates = (table.last + 1..1 << (63 - GLOBAL_BITS)).chain(1..=table.last);
        let index = candidates.find(|index| !table.allocations.contains_key(index)).ok_or(Code::OutOfMemory)?;
        if size > self.capacity - table.used || size >= 1 << (GLOBAL_BITS - 1) {
            return Err(Code::OutOfMemory.into());
        }
        table.allocations.insert(index, Arc::new(Mutex::new(Buffer::new(size))));
        table.used += size;
        table.last = index;
        Ok(Window { space: Space::Global, index }.base())
    }

    /// Frees the allocation that starts at `address`.
    pub fn free(&self, address: u64) -> Result {
        let (mut table, window) = (self.table.lock().unwrap(), Window::of(address));
        let is_start = window.space == Space::Global && window.base() == address;
        let Some(allocation) = is_start.then(|| table.allocations.remove(&window.index)).flatten() else {
            return Err(Code::InvalidValue.because(format!("{address:#x} is not the start of an allocation")));
        };
        table.used -= allocation.lock().unwrap().size();
        Ok(())
    }

    /// The allocation in a window, if it is alive.
    pub fn find(&self, window: Window) -> Option<Allocation> {
        self.table.lock().unwrap().allocations.get(&window.index).filter(|_| window.space == Space::Global).cloned()
    }

    /// Has `fill` write `size` bytes at `address`.
    pub fn write(&self, address: u64, size: usize, fill: impl FnOnce(&mut [u8])) -> Result {
        self.with_range(address, size, |buffer, range| fill(buffer.overwrite(range)))
    }

    /// The bytes at `address`, which must all have been written.
    pub fn read(&self, address: u64, size: usize) -> Result<Vec<u8>> {
        self.with_range(address, size, |buffer, range| match buffer.unwritten(range.clone()).next() {
            None => Ok(buffer.bytes(range).to_vec()),
            Some(offset) => Err(Code::InvalidValue
                .because(format!("uninitialised read at offset {offset} of an allocation of {} bytes", buffer.size()))),
        })?
    }

    /// Copies within the device. Unwritten bytes stay so in the copy.
    pub fn copy(&self, to: u64, from: u64, size: usize) -> Result {
        let (bytes, gaps): (_, Vec<_>) = self.with_range(from, size, |buffer, range| {
            let start = range.start;
            (buffer.bytes(range.clone()).to_vec(), buffer.unwritten(range).map(|offset| offset - start).collect())
        })?;
        self.with_range(to, size, |buffer, range| {
            buffer.overwrite(range.clone()).copy_from_slice(&bytes);
            gaps.iter().for_each(|gap| buffer.forget(range.start + gap));
        })
    }

    fn with_range<T>(&self, address: u64, size: usize, work: impl FnOnce(&mut Buffer, Range<usize>) -> T) -> Result<T> {
        if size == 0 {
            return Ok(work(&mut Buffer::new(0), 0..0));
        }
        let window = Window::of(address);
        let Some(allocation) = self.find(window) else {
            return Err(Code::InvalidValue.because(format!("{address:#x} is in no allocation")));
        };
        let (mut buffer, start) = (allocation.lock().unwrap(), address.wrapping_sub(window.base()) as usize);
        match start.checked_add(size).filter(|&end| end <= buffer.size()) {
            Some(end) => Ok(work(&mut buffer, start..end)),
            None => Err(Code::InvalidValue.because(format!(
                "{size} bytes at offset {} overrun an allocation of {} bytes",
                start as isize,
                buffer.size()
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_runs_out_and_comes_back() {
        let heap = Heap::new(100);
        let first = heap.allocate(60).unwrap();
        assert_eq!(heap.allocate(41).unwrap_err().code, Code::OutOfMemory);
        assert!(heap.free(first + 4).is_err());
        heap.free(first).unwrap();
        assert_eq!(heap.available(), 100);
        assert_ne!(heap.allocate(100).unwrap(), first);
        assert!(heap.free(first).is_err());
    }

    #[test]
    fn copies_are_checked_and_carry_their_gaps() {
        let heap = Heap::new(100);
        let (from, to) = (heap.allocate(8).unwrap(), heap.allocate(16).unwrap());
        heap.write(from, 6, |bytes| bytes.fill(9)).unwrap();
        heap.copy(to + 4, from, 8).unwrap();
        assert_eq!(heap.read(to + 4, 6).unwrap(), [9; 6]);
        assert!(heap.read(to + 4, 7).unwrap_err().message.contains("uninitialised read at offset 10"));
        assert!(heap.copy(to + 9, from, 8).unwrap_err().message.contains("overrun"));
        assert!(heap.read(to - 1, 1).unwrap_err().message.contains("offset -1"));
    }
}

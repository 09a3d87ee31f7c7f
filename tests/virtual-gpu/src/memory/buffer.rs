//! Bytes that know whether they have been written.

use std::ops::Range;

/// A block of memory. Callers check bounds and alignment.
pub struct Buffer {
    /// The contents, and eight spare bytes so that any element can be fetched as a `u64`.
    bytes: Vec<u8>,
    /// One bit for each byte.
    written: Vec<u64>,
    /// The number of bytes that have not been written.
    missing: usize,
}

impl Buffer {
    /// A buffer of which nothing is written.
    pub fn new(size: usize) -> Self {
        Self { bytes: vec![0; size + 8], written: vec![0; size.div_ceil(64)], missing: size }
    }

    /// A buffer that holds `bytes`.
    pub fn holding(bytes: &[u8]) -> Self {
        let mut buffer = Self::new(bytes.len());
        buffer.overwrite(0..bytes.len()).copy_from_slice(bytes);
        buffer
    }

    /// The size in bytes.
    pub fn size(&self) -> usize {
        self.bytes.len() - 8
    }

    /// Declares all bytes written, or none.
    pub fn reset(&mut self, written: bool) {
        self.written.fill(if written { u64::MAX } else { 0 });
        self.missing = if written { 0 } else { self.size() };
    }

    /// Whether every byte has been written, so that no access needs checking.
    pub fn is_complete(&self) -> bool {
        self.missing == 0
    }

    /// Whether all bytes of an aligned element or vector have been written.
    #[inline(always)]
    pub fn is_written(&self, offset: usize, size: usize) -> bool {
        !self.written[offset / 64] >> (offset % 64) & ones(size) == 0
    }

    /// The eight bytes at `offset`, of which the caller keeps those of its element.
    #[inline(always)]
    pub fn load(&self, offset: usize) -> u64 {
        u64::from_le_bytes(self.bytes[offset..offset + 8].try_into().expect("the range has eight bytes"))
    }

    /// Stores the low `size` bytes of `bits` at an aligned offset.
    #[inline(always)]
    pub fn store(&mut self, offset: usize, size: usize, bits: u64) {
        let (place, bytes) = (&mut self.bytes[offset..offset + 8], bits.to_le_bytes());
        // Copies of a fixed size are single instructions.
        match size {
            1 => place[0] = bytes[0],
            2 => place[..2].copy_from_slice(&bytes[..2]),
            4 => place[..4].copy_from_slice(&bytes[..4]),
            _ => place.copy_from_slice(&bytes),
        }
        if !self.is_complete() {
            self.mark(offset / 64, ones(size) << (offset % 64));
        }
    }

    /// The bytes of a range, written or not.
    pub fn bytes(&self, range: Range<usize>) -> &[u8] {
        &self.bytes[range]
    }

    /// Declares a range written, and hands it out to be filled.
    pub fn overwrite(&mut self, range: Range<usize>) -> &mut [u8] {
        for (word, bits) in words(range.clone()) {
            self.mark(word, bits);
        }
        &mut self.bytes[range]
    }

    /// The offsets in a range that have not been written.
    pub fn unwritten(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let gaps = words(range).map(|(word, bits)| (word, bits & !self.written[word])).filter(|gap| gap.1 != 0);
        gaps.flat_map(|(word, bits)| (0..64).filter(move |bit| bits >> bit & 1 != 0).map(move |bit| word * 64 + bit))
    }

    /// Declares one byte unwritten.
    pub fn forget(&mut self, offset: usize) {
        self.missing += usize::from(self.is_written(offset, 1));
        self.written[offset / 64] &= !(1 << (offset % 64));
    }

    #[inline(always)]
    fn mark(&mut self, word: usize, bits: u64) {
        self.missing -= (bits & !self.written[word]).count_ones() as usize;
        self.written[word] |= bits;
    }
}

/// A word with its low `count` bits set, for a count from 1 to 64.
#[inline(always)]
fn ones(count: usize) -> u64 {
    u64::MAX >> (64 - count)
}

/// The words of the bitmap that a range touches, each with the bits that it covers.
fn words(range: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    (range.start / 64..range.end.div_ceil(64)).map(move |word| {
        let (start, end) = (range.start.saturating_sub(word * 64), (range.end - word * 64).min(64));
        (word, ones(end) & u64::MAX << start)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writes_are_tracked_to_the_byte() {
        let mut buffer = Buffer::new(140);
        buffer.overwrite(3..130).fill(7);
        buffer.store(132, 4, 0x0102_0304_0506);
        assert_eq!(buffer.unwritten(0..140).collect::<Vec<_>>(), [0, 1, 2, 130, 131, 136, 137, 138, 139]);
        assert_eq!(buffer.unwritten(1..1).count(), 0);
        assert!(buffer.is_written(64, 16) && !buffer.is_written(128, 4));
        assert_eq!(buffer.load(132), 0x0304_0506);

        buffer.overwrite(1..140);
        assert!(!buffer.is_complete());
        buffer.store(0, 2, 0);
        assert!(buffer.is_complete());
        buffer.forget(5);
        assert!(!buffer.is_complete());
    }
}

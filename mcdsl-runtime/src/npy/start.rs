//! First configurations from a file, in any numeric type, byte order and order of the axes.

use std::path::Path;

use npyz::half::f16;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::tuple;
use crate::error::{Error, Result};
use crate::storage::{Spins, Storage};

struct Array<'a> {
    shape: Vec<usize>,
    is_fortran: bool,
    is_big_endian: bool,
    kind: (TypeChar, usize),
    data: &'a [u8],
}

/// The spins of every copy, or of one that stands for all.
pub(crate) fn read_start(path: &Path, storage: Storage) -> Result<Spins> {
    let bytes = std::fs::read(path).map_err(|error| Error::file(path, format!("it cannot be read: {error}")))?;
    let array = Array::new(&bytes).map_err(|why| Error::file(path, why))?;
    let copies = array.copies(storage).map_err(|why| Error::file(path, why))?;
    let (system, mut spins) = (storage.system, Spins::new(storage, copies)?);
    let (sites, mut spin) = (system.geometry.sites(), vec![0.0; system.model.components()]);
    for number in 0..copies * sites {
        let first = number * spin.len();
        (first..).zip(&mut spin).for_each(|(index, component)| *component = array.get(index));
        if let Err(Error::Invalid { message, .. }) = system.check_spin(number % sites, &spin) {
            return Err(Error::file(
                path,
                if copies > 1 { format!("in copy {}, {message}", number / sites) } else { message },
            ));
        }
        match system.model.description.spin.label(&spin) {
            Some(label) => spins.put_label(number, label),
            None => storage.unit_vector(&spin).enumerate().for_each(|(k, bits)| spins.put_real(number, k, bits)),
        }
    }
    Ok(spins)
}

impl<'a> Array<'a> {
    fn new(mut data: &'a [u8]) -> Result<Self, String> {
        if overflows(data) {
            return Err("its shape is larger than any file".to_owned());
        }
        let header = NpyHeader::from_reader(&mut data).map_err(|error| format!("it is not a `.npy` file: {error}"))?;
        let refused = || format!("its type is {}, and spins need integers or floats", header.dtype().descr());
        let DType::Plain(element) = header.dtype() else { return Err(refused()) };
        let kind = match (element.type_char(), element.size_field() as usize) {
            kind @ ((TypeChar::Bool | TypeChar::Int | TypeChar::Uint, 1..=8) | (TypeChar::Float, 2 | 4 | 8)) => kind,
            _ => return Err(refused()),
        };
        let shape: Vec<usize> = header.shape().iter().map(|&length| length as usize).collect();
        if shape.iter().copied().try_fold(kind.1, usize::checked_mul).is_none_or(|bytes| bytes > data.len()) {
            return Err(format!("it is too short for its shape, {}", tuple(&shape)));
        }
        let (is_fortran, is_big_endian) = (header.order() == Order::Fortran, element.endianness() == Endianness::Big);
        Ok(Self { shape, is_fortran, is_big_endian, kind, data })
    }

    /// How many it has. Its axes may be those that mcdsl writes, or any neighbours among them joined.
    fn copies(&self, storage: Storage) -> Result<usize, String> {
        let (one, copies) = (storage.system.shape(), storage.schedule.layout.copies);
        let strides =
            |shape: &[usize]| -> Vec<usize> { (0..=shape.len()).map(|k| shape[k..].iter().product()).collect() };
        let allowed = strides(&[&[copies.betas, copies.samples, copies.replicas], &one[..]].concat());
        let (found, each) = (strides(&self.shape), one.iter().product::<usize>());
        if found.iter().all(|stride| allowed.contains(stride)) && [each, allowed[0]].contains(&found[0]) {
            return Ok(found[0] / each);
        }
        let all = format!(", or {} for all copies", tuple(&[&[copies.count()], &one[..]].concat()));
        let all = if copies.count() > 1 { &all } else { "" };
        Err(format!(
            "its shape is {}, and this run takes {}{all}; the x axis comes last",
            tuple(&self.shape),
            tuple(&one)
        ))
    }

    /// The element with this index in C order.
    fn get(&self, mut index: usize) -> f64 {
        if self.is_fortran {
            let turned =
                |(place, rest): (usize, usize), &length: &usize| (place * length + rest % length, rest / length);
            index = self.shape.iter().rev().fold((0, index), turned).0;
        }
        let bytes = self.data[index * self.kind.1..][..self.kind.1].iter();
        let add = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.is_big_endian { bytes.fold(0, add) } else { bytes.rev().fold(0, add) };
        match self.kind {
            (TypeChar::Float, 2) => f16::from_bits(bits as u16).into(),
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => f64::from_bits(bits),
            (TypeChar::Int, size) => ((bits << (64 - 8 * size)).cast_signed() >> (64 - 8 * size)) as f64,
            _ => bits as f64,
        }
    }
}

/// Whether the lengths in a header multiply beyond 64 bits, which `npyz` does not check.
fn overflows(file: &[u8]) -> bool {
    let text = String::from_utf8_lossy(&file[..file.len().min(1 << 16)]);
    let shape = text.split_once("shape").and_then(|(_, rest)| rest.split(')').next()).unwrap_or_default();
    let lengths = shape.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<u64>().ok());
    lengths.map(|length| length.max(1)).try_fold(1, u64::checked_mul).is_none()
}

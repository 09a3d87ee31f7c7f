//! Pointers into the caller's memory. All access to it is in this file.
//!
//! These types cannot be built in Rust. They only arrive as arguments of entry points, where the driver API obliges
//! the caller to pass pointers that are valid for what the call is documented to read or write.

use std::ffi::{CStr, c_char};

use crate::error::{Code, Result};

/// A place for results.
#[repr(transparent)]
pub struct Out<T>(*mut T);

impl<T: Copy> Out<T> {
    /// Writes one result.
    pub fn set(self, value: T) -> Result {
        self.set_all(&[value])
    }

    /// Writes as many values as the caller has declared room for, or fewer.
    pub fn set_all(self, values: &[T]) -> Result {
        if values.is_empty() {
            return Ok(());
        }
        not_null(self.0)?;
        // SAFETY: the pointer is not null, and the caller of the entry point vouches for the room behind it.
        unsafe { self.0.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        Ok(())
    }

    /// Writes a result that the caller may decline with a null pointer.
    pub fn offer(self, value: T) -> Result {
        if self.0.is_null() { Ok(()) } else { self.set(value) }
    }
}

/// Values to read.
#[repr(transparent)]
pub struct In<T>(*const T);

impl<T> In<T> {
    /// The first `count` values, of which the caller must have declared at least as many.
    pub fn slice(&self, count: usize) -> Result<&[T]> {
        if count == 0 {
            return Ok(&[]);
        }
        not_null(self.0)?;
        // SAFETY: the pointer is not null, and the caller of the entry point vouches for the values behind it.
        Ok(unsafe { std::slice::from_raw_parts(self.0, count) })
    }

    /// Whether the caller passed nothing.
    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }
}

/// Bytes that end with a zero.
#[repr(transparent)]
pub struct Text(*const c_char);

impl Text {
    /// The bytes before the first zero. A binary module has one within its header.
    pub fn bytes(&self) -> Result<&[u8]> {
        not_null(self.0)?;
        // SAFETY: the pointer is not null, and the caller of the entry point vouches for the final zero.
        Ok(unsafe { CStr::from_ptr(self.0) }.to_bytes())
    }

    /// The same as a string.
    pub fn string(&self) -> Result<&str> {
        Ok(str::from_utf8(self.bytes()?).map_err(|_| Code::InvalidValue)?)
    }
}

fn not_null<T>(pointer: *const T) -> Result {
    if pointer.is_null() { Err(Code::InvalidValue.because("a pointer is null")) } else { Ok(()) }
}

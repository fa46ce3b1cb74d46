//! Saving and restoring state.

#![allow(unsafe_code)]

use crate::{Error, Result};
use nernst_abi as abi;

/// Saves or restores, whichever the host is doing. Pass it each piece of state in a fixed order; since one function
/// serves both directions, they cannot drift apart.
pub struct Archive<'a>(&'a abi::Archive);

struct Reader<'a> {
    rest: &'a [u8],
    overrun: bool,
}

unsafe extern "C" fn append(context: *mut abi::Opaque, bytes: *mut u8, len: usize) {
    // SAFETY: `Archive::save` made the context, and the caller lends `len` bytes.
    unsafe { (*context.cast::<Vec<u8>>()).extend_from_slice(crate::ffi::slice(bytes, len)) }
}

unsafe extern "C" fn take(context: *mut abi::Opaque, bytes: *mut u8, len: usize) {
    // SAFETY: `Archive::restore` made the context, and the caller lends `len` bytes.
    let (reader, bytes) = unsafe { (&mut *context.cast::<Reader>(), crate::ffi::slice_mut(bytes, len)) };
    match reader.rest.split_off(..len) {
        Some(stored) => bytes.copy_from_slice(stored),
        None => {
            bytes.fill(0);
            (reader.rest, reader.overrun) = (&[], true);
        }
    }
}

impl<'a> Archive<'a> {
    /// # Safety
    /// `raw` must be a valid archive for `'a`.
    #[doc(hidden)]
    pub unsafe fn from_raw(raw: *const abi::Archive) -> Self {
        // SAFETY: by the caller's promise.
        Self(unsafe { &*raw })
    }

    #[doc(hidden)]
    pub fn raw(&mut self) -> *const abi::Archive {
        self.0
    }

    /// Replaces `bytes` with the state that `visit` passes.
    pub fn save<E>(bytes: &mut Vec<u8>, visit: impl FnOnce(&mut Archive) -> Result<(), E>) -> Result<(), E> {
        bytes.clear();
        let context = std::ptr::from_mut(bytes).cast();
        visit(&mut Archive(&abi::Archive { context, restoring: false, exchange: append }))
    }

    /// Overwrites the state that `visit` passes, which must take exactly `bytes`.
    pub fn restore<E: From<Error>>(bytes: &[u8], visit: impl FnOnce(&mut Archive) -> Result<(), E>) -> Result<(), E> {
        let mut reader = Reader { rest: bytes, overrun: false };
        visit(&mut Archive(&abi::Archive { context: (&raw mut reader).cast(), restoring: true, exchange: take }))?;
        if reader.overrun || !reader.rest.is_empty() {
            return Err(Error::failed("the saved state has another size than the one that it is to replace").into());
        }
        Ok(())
    }

    pub fn is_restoring(&self) -> bool {
        self.0.restoring
    }

    pub fn bytes(&mut self, bytes: &mut [u8]) {
        // SAFETY: the archive is valid, and the bytes are lent for the call.
        unsafe { (self.0.exchange)(self.0.context, bytes.as_mut_ptr(), bytes.len()) }
    }

    /// An array whose length is fixed after set-up.
    pub fn values(&mut self, values: &mut [f64]) {
        // SAFETY: an f64 has no padding, and any bytes make one.
        self.bytes(unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), size_of_val(values)) });
    }

    pub fn number(&mut self, value: &mut f64) {
        self.values(std::slice::from_mut(value));
    }

    pub fn count(&mut self, value: &mut usize) {
        let mut bytes = (*value as u64).to_le_bytes();
        self.bytes(&mut bytes);
        *value = u64::from_le_bytes(bytes) as usize;
    }

    pub fn flag(&mut self, value: &mut bool) {
        let mut byte = [u8::from(*value)];
        self.bytes(&mut byte);
        *value = byte[0] != 0;
    }

    /// An array whose length is part of the state.
    pub fn list(&mut self, values: &mut Vec<f64>) {
        let mut len = values.len();
        self.count(&mut len);
        values.resize(len, 0.0);
        self.values(values);
    }
}

//! Fixed-size binary layouts, decimal numbers and positions, with no allocation.
//!
//! Everything on a wire or in a log is a little-endian integer, so there is no NaN to guard against.

#![no_std]

pub mod candump;
pub mod decimal;
pub mod geo;

use core::fmt;

/// A value with one layout in bytes.
pub trait Wire: Sized {
    fn put(&self, out: &mut Buffer);

    /// Takes the value off the front of `bytes`, unless they are too few or no such value.
    fn get(bytes: &mut &[u8]) -> Option<Self>;

    /// The value that is all of `bytes`.
    fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        Self::get(&mut bytes).filter(|_| bytes.is_empty())
    }

    fn to_bytes(&self) -> Buffer {
        let mut out = Buffer::default();
        self.put(&mut out);
        out
    }
}

/// Room for the longest packet, record or line. What does not fit is left out.
#[derive(Clone)]
pub struct Buffer {
    bytes: [u8; Self::CAPACITY],
    length: usize,
}

impl Buffer {
    pub const CAPACITY: usize = 288;

    pub fn push(&mut self, bytes: &[u8]) {
        if let Some(room) = self.bytes.get_mut(self.length..self.length + bytes.len()) {
            room.copy_from_slice(bytes);
            self.length += bytes.len();
        }
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }
}

impl Default for Buffer {
    fn default() -> Self {
        Self { bytes: [0; Self::CAPACITY], length: 0 }
    }
}

impl core::ops::Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

impl fmt::Write for Buffer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push(text.as_bytes());
        Ok(())
    }
}

impl<const N: usize> Wire for [u8; N] {
    fn put(&self, out: &mut Buffer) {
        out.push(self);
    }

    #[inline(always)]
    fn get(bytes: &mut &[u8]) -> Option<Self> {
        let (first, rest) = bytes.split_first_chunk()?;
        *bytes = rest;
        Some(*first)
    }
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl Wire for $type {
            fn put(&self, out: &mut Buffer) {
                out.push(&self.to_le_bytes());
            }

            #[inline(always)]
            fn get(bytes: &mut &[u8]) -> Option<Self> {
                Wire::get(bytes).map(Self::from_le_bytes)
            }
        }
    )*};
}
integers!(u8 i8 u16 i16 u32 i32 u64 i64);

/// Defines a structure whose layout is its fields, in order and with no padding.
#[macro_export]
macro_rules! layout {
    ($(#[$about:meta])* pub struct $name:ident { $($(#[$doc:meta])* pub $field:ident: $type:ty,)* }) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        pub struct $name { $($(#[$doc])* pub $field: $type,)* }

        impl $crate::Wire for $name {
            fn put(&self, out: &mut $crate::Buffer) {
                $($crate::Wire::put(&self.$field, out);)*
            }

            fn get(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: $crate::Wire::get(bytes)?,)* })
            }
        }
    };
}

/// Defines an enumeration that takes one byte. Its members count from 0, so new ones go last.
#[macro_export]
macro_rules! codes {
    ($(#[$about:meta])* pub enum $name:ident { $($(#[$doc:meta])* $member:ident = $words:literal,)* }) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $name { $($(#[$doc])* $member,)* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$member),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$member => $words,)* }
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::ALL[0]
            }
        }

        impl $crate::Wire for $name {
            fn put(&self, out: &mut $crate::Buffer) {
                out.push(&[*self as u8]);
            }

            fn get(bytes: &mut &[u8]) -> Option<Self> {
                Self::ALL.get(usize::from(<u8 as $crate::Wire>::get(bytes)?)).copied()
            }
        }
    };
}

/// Milliseconds on a clock that is never set.
pub type Millis = u64;

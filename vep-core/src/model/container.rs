//! The envelope of a model file: a checksummed preamble, then tagged sections.

use crate::arena::rolled;
use crate::cast;
use crate::error::{Error, Result};
use bytemuck::Pod;

/// The high byte and the line ends expose a transfer in text mode.
const MAGIC: [u8; 8] = *b"\x89VEP\r\n\x1a\n";
const VERSION: u32 = 1;
/// Magic, checksum of all that follows it, version, and total length.
pub(crate) const PREAMBLE: usize = 24;
const CHECKED_FROM: usize = 12;
/// Tag, flags and payload length.
const SECTION_HEAD: usize = 16;
const REQUIRED: u32 = 1;

pub(crate) type Tag = [u8; 4];

/// The bytes that a section takes, given its payload.
pub(crate) fn section_len(payload: usize) -> usize {
    (payload.saturating_add(SECTION_HEAD + 7)) & !7
}

/// The bytes that a string takes.
pub(crate) fn text_len(text: &str) -> usize {
    size_of::<u32>() + text.len()
}

/// CRC-32, as in zlib.
pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    // Half a byte at a time saves a microcontroller a kilobyte of flash.
    const BITS: usize = if cfg!(target_os = "none") { 4 } else { 8 };
    static TABLE: [u32; 1 << BITS] = {
        let mut table = [0; 1 << BITS];
        let mut step = 0;
        while step < BITS << BITS {
            let value = if step % BITS == 0 {
                (step / BITS) as u32
            } else {
                table[step / BITS]
            };
            table[step / BITS] = (value >> 1) ^ if value & 1 == 1 { 0xEDB8_8320 } else { 0 };
            step += 1;
        }
        table
    };
    let advance = |sum: u32, _| TABLE[sum as usize % TABLE.len()] ^ (sum >> BITS);
    let add = |sum: u32, &byte: &u8| (0..8 / BITS).fold(sum ^ u32::from(byte), advance);
    !bytes.iter().fold(!0, add)
}

/// Checks the preamble, and returns the file without any bytes that follow it.
pub(super) fn unseal(bytes: &[u8]) -> Result<&[u8]> {
    if bytes.is_empty()
        || bytes
            .iter()
            .zip(rolled(&MAGIC))
            .any(|(byte, expected)| byte != expected)
    {
        return Err(Error::NotAModel);
    }
    let preamble = bytes.get(..PREAMBLE).ok_or(Error::Truncated)?;
    let ([_, _, length], [_, _, sum, version, ..]) = (
        cast::view::<u8, u64>(preamble),
        cast::view::<u8, u32>(preamble),
    ) else {
        return Err(Error::Misaligned);
    };
    let file = usize::try_from(*length)
        .ok()
        .and_then(|length| bytes.get(..length))
        .ok_or(Error::Truncated)?;
    if file.len() < PREAMBLE || checksum(&file[CHECKED_FROM..]) != *sum {
        return Err(Error::ChecksumMismatch);
    }
    match *version {
        VERSION => Ok(file),
        0 => Err(Error::Malformed),
        _ => Err(Error::NeedsNewerVersion),
    }
}

/// Writes the preamble of a file whose sections are in place.
pub(crate) fn seal(file: &mut [u8]) {
    let length = file.len() as u64;
    file[..8].copy_from_slice(&MAGIC);
    file[CHECKED_FROM..16].copy_from_slice(&VERSION.to_le_bytes());
    file[16..PREAMBLE].copy_from_slice(&length.to_le_bytes());
    let sum = checksum(&file[CHECKED_FROM..]);
    file[8..CHECKED_FROM].copy_from_slice(&sum.to_le_bytes());
}

#[derive(Clone, Copy)]
pub(crate) struct Section<'a> {
    pub tag: Tag,
    pub required: bool,
    pub payload: &'a [u8],
}

/// The sections in some bytes. It stops at the first that does not fit.
#[derive(Clone, Copy)]
pub(crate) struct Sections<'a>(pub &'a [u8]);

impl<'a> Iterator for Sections<'a> {
    type Item = Section<'a>;

    fn next(&mut self) -> Option<Section<'a>> {
        let (head, rest) = self.0.split_first_chunk::<SECTION_HEAD>()?;
        let (tag, flags) = (
            *head.first_chunk()?,
            u32::from_le_bytes(*head[4..].first_chunk()?),
        );
        let length = usize::try_from(u64::from_le_bytes(*head.last_chunk()?)).ok()?;
        let payload = rest.get(..length)?;
        // Unlike `section_len`, this needs no test for overflow, as the payload is in memory.
        self.0 = rest.get((length + 7) & !7..)?;
        Some(Section {
            tag,
            required: flags & REQUIRED != 0,
            payload,
        })
    }
}

impl<'a> Sections<'a> {
    /// The payload of the first section with this tag; empty if there is none.
    pub fn payload<T: Pod>(self, tag: Tag) -> &'a [T] {
        cast::view(self.payload_bytes(tag))
    }

    /// The struct that such a payload begins with.
    #[inline(always)]
    pub fn first<T: Pod>(self, tag: Tag) -> Option<&'a T> {
        cast::view(self.payload_bytes(tag).get(..size_of::<T>())?).first()
    }

    /// Kept out of line: a copy in each caller would cost firmware its flash.
    #[inline(never)]
    fn payload_bytes(self, tag: Tag) -> &'a [u8] {
        // A filter looks sections up in every step, and the iterator would take twice as long.
        let mut bytes = self.0;
        while let Some((head, rest)) = bytes.split_first_chunk::<SECTION_HEAD>() {
            let length = head.last_chunk().map_or(0, |&own| u64::from_le_bytes(own)) as usize;
            if head.starts_with(&tag) {
                return rest.get(..length).unwrap_or_default();
            }
            match rest.get(length.wrapping_add(7) & !7..) {
                Some(later) => bytes = later,
                None => break,
            }
        }
        &[]
    }

    /// Fails unless the sections fill the bytes and every required one is among `known`.
    #[inline(never)]
    pub fn check(mut self, known: &[Tag]) -> Result<()> {
        if self
            .by_ref()
            .any(|section| section.required && !known.contains(&section.tag))
        {
            return Err(Error::NeedsNewerVersion);
        }
        if self.0.is_empty() {
            Ok(())
        } else {
            Err(Error::Malformed)
        }
    }
}

/// Appends sections to a buffer that is known to be large enough and aligned.
pub(crate) struct Writer<'a> {
    pub buffer: &'a mut [u8],
    pub len: usize,
}

impl<'a> Writer<'a> {
    /// Leaves room for the preamble.
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self {
            buffer,
            len: PREAMBLE,
        }
    }

    pub fn bytes<T: Pod>(&mut self, values: &[T]) {
        self.zeroed(values.len()).copy_from_slice(values);
    }

    pub fn zeroed<T: Pod>(&mut self, count: usize) -> &mut [T] {
        let bytes = &mut self.buffer[self.len..][..count * size_of::<T>()];
        self.len += bytes.len();
        bytes.fill(0);
        cast::view_mut(bytes)
    }

    /// A string: its length, then its UTF-8.
    pub fn text(&mut self, text: &str) {
        self.bytes(&(text.len() as u32).to_le_bytes());
        self.bytes(text.as_bytes());
    }

    pub fn copy(&mut self, section: Section) {
        self.section(section.tag, section.required, |writer| {
            writer.bytes(section.payload)
        });
    }

    /// A section whose payload is whatever `fill` appends.
    pub fn section<R>(&mut self, tag: Tag, required: bool, fill: impl FnOnce(&mut Self) -> R) -> R {
        let start = self.len;
        self.bytes(&tag);
        self.bytes(&[if required { REQUIRED } else { 0 }, 0, 0]);
        let result = fill(self);
        let length = (self.len - start - SECTION_HEAD) as u64;
        self.buffer[start + 8..start + SECTION_HEAD].copy_from_slice(&length.to_le_bytes());
        self.zeroed::<u8>(self.len.next_multiple_of(8) - self.len);
        result
    }
}

/// The strings in a payload. It stops at the first that is cut short or is not UTF-8.
#[derive(Clone, Copy)]
pub(super) struct Texts<'a>(pub &'a [u8]);

impl<'a> Iterator for Texts<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let (length, rest) = self.0.split_first_chunk()?;
        let (text, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        self.0 = rest;
        core::str::from_utf8(text).ok()
    }
}

#[test]
fn checksum_has_the_standard_check_value() {
    assert_eq!(checksum(b"123456789"), 0xCBF4_3926);
}

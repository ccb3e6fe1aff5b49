//! Copying a model in one precision.

use super::Model;
use super::container::{self, PREAMBLE, Section, Sections, Tag, Writer, section_len};
use super::layout::tag;
use crate::cast;
use crate::error::{Error, Result};
use crate::form;
use crate::real::{Float, Real, clamp};

/// The tag of the same contents in precision `T`, if this tag is for either precision.
fn in_precision<T>(other: Tag) -> Option<Tag> {
    let singles = const { precision_tags::<f32>() };
    let doubles = const { precision_tags::<f64>() };
    let part = (0..singles.len()).find(|&part| other == singles[part] || other == doubles[part])?;
    Some(const { precision_tags::<T>() }[part])
}

/// Places among [`precision_tags`]. The numbers of each registered form come last.
pub(super) mod part {
    pub const NUMBERS: usize = 0;
    pub const UPDATE: usize = 1;
    pub const BENDS: usize = 2;
    pub const EQUATION: usize = 3;
    pub const FORMS: usize = 4;
    pub const COUNT: usize = FORMS + crate::form::SECTIONS.len();
}

/// The sections of an output that hold numbers in `T`.
pub(super) const fn precision_tags<T>() -> [Tag; part::COUNT] {
    let mut tags = [[0; 4]; part::COUNT];
    tags[part::NUMBERS] = tag::numbers::<T>();
    tags[part::UPDATE] = tag::update::<T>();
    tags[part::BENDS] = tag::bends::<T>();
    tags[part::EQUATION] = tag::equation::<T>();
    let mut index = 0;
    while index < form::SECTIONS.len() {
        tags[part::FORMS + index] = form::SECTIONS[index].numbers::<T>();
        index += 1;
    }
    tags
}

/// The sections that a copy in `T` keeps, each with the tag that it gets if it must be converted.
fn kept<T: Float>(output: Sections<'_>) -> impl Iterator<Item = (Section<'_>, Option<Tag>)> {
    output.filter_map(move |section| match in_precision::<T>(section.tag) {
        Some(wanted) if wanted != section.tag => output
            .payload::<u8>(wanted)
            .is_empty()
            .then_some((section, Some(wanted))),
        _ => Some((section, None)),
    })
}

/// How many numbers a payload in the precision other than `T` holds.
fn foreign_count<T>(payload: &[u8]) -> usize {
    payload.len() / (size_of::<f32>() + size_of::<f64>() - size_of::<T>())
}

/// Appends numbers of the other precision as `T`. A number too large for `f32` saturates.
fn convert<T: Float>(payload: &[u8], writer: &mut Writer) {
    let out = writer.zeroed::<T>(foreign_count::<T>(payload));
    if size_of::<T>() == size_of::<f32>() {
        narrow(cast::view(payload), cast::view_mut(out));
    } else {
        out.iter_mut()
            .zip(cast::view::<u8, f32>(payload))
            .for_each(|(out, &value)| *out = T::of(value.into()));
    }
}

pub(crate) fn narrow(from: &[f64], to: &mut [f32]) {
    for (to, &from) in to.iter_mut().zip(from) {
        // Subnormal numbers are slow, and too small to matter.
        *to = if from.abs() < f32::MIN_POSITIVE.into() {
            0.0
        } else {
            clamp(from as f32, f32::MIN, f32::MAX)
        };
    }
}

/// The finite `f64` with these bits, in `T`. It is [narrowed](narrow) in integers, so that firmware in
/// `f32` links no software `f64`.
pub(super) fn from_double_bits<T: Float>(bits: u64) -> T {
    const DROPPED: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;
    const EXTRA_BIAS: u64 = ((f64::MAX_EXP - f32::MAX_EXP) as u64) << (f32::MANTISSA_DIGITS - 1);
    const SIGN: u64 = 1 << 63;
    if size_of::<T>() == size_of::<f64>() {
        return T::of(f64::from_bits(bits));
    }
    // A tie goes to the even neighbour.
    let rounding = (1 << (DROPPED - 1)) - 1 + (bits >> DROPPED & 1);
    let magnitude = (((bits & !SIGN) + rounding) >> DROPPED).saturating_sub(EXTRA_BIAS);
    if magnitude < f32::MIN_POSITIVE.to_bits().into() {
        return T::ZERO;
    }
    let single = magnitude.min(f32::MAX.to_bits().into()) | (bits & SIGN) >> 32;
    T::of(f32::from_bits(single as u32).into())
}

/// Appends a section of `f64` that `fill` writes, then its twin in `f32`.
pub(crate) fn both_precisions(
    writer: &mut Writer,
    tags: [Tag; 2],
    required: bool,
    count: usize,
    fill: impl FnOnce(&mut [f64]) -> Result<()>,
) -> Result<()> {
    let end = writer.section(tags[0], required, |writer| {
        let values = writer.zeroed(count);
        fill(values)?;
        if values.iter().all(|value| value.is_finite()) {
            Ok(writer.len)
        } else {
            Err(Error::Numerical)
        }
    })?;
    writer.section(tags[1], required, |writer| {
        let start = writer.len;
        writer.zeroed::<f32>(count);
        let (written, own) = writer.buffer.split_at_mut(start);
        narrow(
            cast::view(&written[end - count * size_of::<f64>()..end]),
            cast::view_mut(own),
        );
    });
    Ok(())
}

/// What a copy does with numbers of the other precision, and with a classifier's parts. Firmware that only
/// writes an updated model links no conversion.
#[derive(Clone, Copy)]
pub(crate) struct Copier {
    convert: fn(&[u8], &mut Writer),
    parts_len: fn(&[u8]) -> usize,
    write_parts: fn(&[u8], &mut Writer),
}

impl Copier {
    /// For a model that has the precision already. Parts stay as they are.
    pub const PLAIN: Self = Self {
        convert: |_, _| (),
        parts_len: <[u8]>::len,
        write_parts: |parts, writer| writer.bytes(parts),
    };

    fn converting<T: Real>() -> Self {
        Self {
            convert: convert::<T>,
            parts_len: exported_parts_len::<T>,
            write_parts: export_parts::<T>,
        }
    }

    /// Parts have no parts of their own.
    fn within_parts<T: Real>() -> Self {
        Self {
            convert: convert::<T>,
            ..Self::PLAIN
        }
    }
}

/// Damaged parts are left out, so that they stay refused.
fn exported_parts_len<T: Real>(parts: &[u8]) -> usize {
    Model::open(parts).map_or(0, |parts| parts.copy_len::<T>(Copier::within_parts::<T>()))
}

fn export_parts<T: Real>(parts: &[u8], writer: &mut Writer) {
    let out = writer.zeroed(exported_parts_len::<T>(parts));
    let copy = |parts: Model| parts.copy_sections::<T>(out, Copier::within_parts::<T>());
    if Model::open(parts).and_then(copy).is_ok() {
        container::seal(out);
    }
}

impl<'a> Model<'a> {
    /// The sections of an export. The excerpt of a log, its medians, a fleet's own devices and a
    /// classifier's sample of rows are only for the host.
    fn exported_sections(&self) -> impl Iterator<Item = Section<'a>> {
        self.sections().filter(|section| {
            !matches!(
                section.tag,
                tag::HELD_OUT | tag::MEDIANS | tag::DEVICES | tag::SAMPLE
            )
        })
    }

    /// The bytes that [`export`](Self::export) writes.
    pub fn export_len<T: Real>(&self) -> usize {
        self.copy_len::<T>(Copier::converting::<T>())
    }

    pub(crate) fn copy_len<T: Real>(&self, copier: Copier) -> usize {
        let output_len = |output| {
            kept::<T>(output).fold(0, |sum: usize, (section, converted)| {
                let payload = match converted {
                    Some(_) => foreign_count::<T>(section.payload) * size_of::<T>(),
                    None if section.tag == tag::PARTS => (copier.parts_len)(section.payload),
                    None => section.payload.len(),
                };
                sum.saturating_add(section_len(payload))
            })
        };
        self.exported_sections().fold(PREAMBLE, |sum, section| {
            let payload = if section.tag == tag::OUTPUT {
                output_len(Sections(section.payload))
            } else {
                section.payload.len()
            };
            sum.saturating_add(section_len(payload))
        })
    }

    /// Writes this model with only the numbers in `T`, converting them if it has none, to a buffer
    /// aligned to 8. Returns the length. Before relying on `f32`, see [`check_f32`](Self::check_f32).
    ///
    /// # Errors
    /// [`Error::BufferTooSmall`] or [`Error::Misaligned`].
    pub fn export<T: Real>(&self, out: &mut [u8]) -> Result<usize> {
        let len = self.copy_sections::<T>(out, Copier::converting::<T>())?;
        container::seal(&mut out[..len]);
        Ok(len)
    }

    /// An export without its preamble.
    pub(crate) fn copy_sections<T: Real>(&self, out: &mut [u8], copier: Copier) -> Result<usize> {
        let mut writer = Writer::new(checked_buffer(out, self.copy_len::<T>(copier))?);
        for section in self.exported_sections() {
            writer.section(section.tag, section.required, |writer| {
                if section.tag != tag::OUTPUT {
                    return writer.bytes(section.payload);
                }
                for (part, converted) in kept::<T>(Sections(section.payload)) {
                    writer.section(converted.unwrap_or(part.tag), part.required, |writer| {
                        match converted {
                            Some(_) => (copier.convert)(part.payload, writer),
                            None if part.tag == tag::PARTS => {
                                (copier.write_parts)(part.payload, writer)
                            }
                            None => writer.bytes(part.payload),
                        }
                    });
                }
            });
        }
        Ok(writer.len)
    }
}

/// The first `needed` bytes of a buffer that a model is about to be written to.
pub(crate) fn checked_buffer(out: &mut [u8], needed: usize) -> Result<&mut [u8]> {
    let out = out
        .get_mut(..needed)
        .ok_or(Error::BufferTooSmall { needed })?;
    if out.as_ptr().addr().is_multiple_of(8) {
        Ok(out)
    } else {
        Err(Error::Misaligned)
    }
}

#[test]
fn narrowing_in_integers_agrees_with_the_processor() {
    let mut random = crate::random::Random::new(1, 0);
    let spread = (-160..160).map(|power| random.normal::<f64>() * libm::exp2(power.into()));
    let ties = [1.0, 3.0, -5.0]
        .map(|halves: f64| halves.signum() + halves * f64::from(f32::EPSILON) / 2.0);
    for double in spread.chain(ties).chain([0.0, f64::MAX, f64::MIN]) {
        let mut single = [0.0];
        narrow(&[double], &mut single);
        assert_eq!(from_double_bits::<f32>(double.to_bits()), single[0]);
    }
}

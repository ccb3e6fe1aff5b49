//! Tests on saved models into which sections are put by hand, so that they need no trainer.

mod bends;
mod files;
mod valid;

use super::Predictor;
use crate::cast;
use crate::model::Model;
use crate::model::container::{self, PREAMBLE, Sections, Tag, Writer};
use crate::model::layout::{bend, tag};
use crate::real::Real;
use std::vec::Vec;
use std::{format, vec};

/// The regressions whose target is not logarithmic, and so may be bent.
const REGRESSIONS: [&str; 5] = ["ep-gp", "ep-ep", "het-ep", "het-gp", "exact-gp"];
/// The saved models read a number, a date and a category.
const ROWS: [[f64; 3]; 3] = [
    [-1.25, 18_322.0, 0.0],
    [0.5, 18_793.0, 2.0],
    [1.4, 19_024.0, 1.0],
];

type StoredBend = ([u32; 2], [f64; 4]);
const KNEE: StoredBend = ([0, bend::LOW_END], [-2.5, 3.0, 0.4, 2.0]);
const STEP: StoredBend = ([0, bend::INSIDE], [0.45, 8.0, 0.1, 0.0]);
const TARGET: StoredBend = ([bend::TARGET, bend::LOGARITHM], [-1.0, 2.0, 400.0, 0.0]);
const ALL_BENDS: [StoredBend; 3] = [KNEE, TARGET, STEP];

/// Aligned bytes that live as long as the test.
fn buffer(len: usize) -> &'static mut [u8] {
    &mut cast::view_mut(vec![0u64; len.div_ceil(8)].leak())[..len]
}

fn buffer_with(contents: &[u8]) -> &'static mut [u8] {
    let bytes = buffer(contents.len());
    bytes.copy_from_slice(contents);
    bytes
}

pub(super) fn saved(name: &str) -> Model<'static> {
    let path = format!("{}/tests/format-1/{name}.vep", env!("CARGO_MANIFEST_DIR"));
    Model::open(buffer_with(&std::fs::read(path).unwrap())).unwrap()
}

/// A copy of a model with what `append` writes at the end of each output.
fn extended(model: &Model, append: impl Fn(&mut Writer)) -> &'static mut [u8] {
    let mut writer = Writer::new(buffer(model.bytes().len() + 4096));
    for section in Sections(&model.bytes()[PREAMBLE..]) {
        writer.section(section.tag, section.required, |writer| {
            writer.bytes(section.payload);
            if section.tag == tag::OUTPUT {
                append(writer);
            }
        });
    }
    let file = &mut writer.buffer[..writer.len];
    container::seal(file);
    file
}

fn write_section<T: bytemuck::Pod>(writer: &mut Writer, tag: Tag, values: &[T]) {
    writer.section(tag, tag != tag::DIAGNOSIS, |writer| writer.bytes(values));
}

fn with_bends(model: &Model, bends: &[StoredBend]) -> &'static mut [u8] {
    let (sources, doubles): (Vec<_>, Vec<_>) = bends.iter().copied().unzip();
    let singles: Vec<f32> = doubles
        .iter()
        .flatten()
        .map(|&value| value as f32)
        .collect();
    extended(model, |writer| {
        write_section(writer, tag::BENDS, &sources);
        write_section(writer, tag::bends::<f64>(), &doubles);
        write_section(writer, tag::bends::<f32>(), &singles);
    })
}

fn bent(name: &str, bends: &[StoredBend]) -> Model<'static> {
    Model::open(with_bends(&saved(name), bends)).unwrap()
}

/// Memory full of NaN, to expose reads of what was never written.
fn memory<T: Real>(len: usize) -> &'static mut [T] {
    vec![T::of(f64::NAN); len].leak()
}

pub(super) fn predictor<T: Real>(model: &Model<'static>) -> Predictor<'static, T> {
    model.predictor(0, memory(model.scratch_len())).unwrap()
}

fn exported<T: Real>(model: &Model) -> Model<'static> {
    let bytes = buffer(model.export_len::<T>());
    assert_eq!(model.export::<T>(bytes), Ok(bytes.len()));
    Model::open(bytes).unwrap()
}

/// Simpson's rule.
fn integral(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 4000;
    let step = (to - from) / f64::from(STEPS);
    let panel = |index| {
        let start = from + step * f64::from(index);
        function(start) + 4.0 * function(start + 0.5 * step) + function(start + step)
    };
    (0..STEPS).map(panel).sum::<f64>() * step / 6.0
}

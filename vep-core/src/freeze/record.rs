//! Writing the record of a fit. Requests that mean the same get the same bytes, so that a fit from C
//! or Rust is the command's.

use crate::data::Data;
use crate::model::container::{Writer, section_len};
use crate::model::layout::tag;
use crate::model::record::{CHOSEN_LAGS, KERNEL_INPUTS, NOISE_INPUTS, StoredRecord};
use crate::options::{Lags, Options};
use crate::sha256::Sha256;

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Processors differ in the sign of the NaN that they make.
const CANONICAL_NAN: u64 = 0x7FF8_0000_0000_0000;

/// The digest of a [`Record`](crate::Record). For vep's own front ends.
#[doc(hidden)]
#[derive(Default)]
pub struct DataDigest(Sha256);

impl DataDigest {
    pub fn add(&mut self, values: impl IntoIterator<Item = f64>) {
        values.into_iter().for_each(|value| {
            let bits = match value.is_nan() {
                true => CANONICAL_NAN,
                false => value.to_bits(),
            };
            self.0.add(bits.to_le_bytes());
        });
    }

    pub fn finish(self) -> [u8; 32] {
        self.0.finish()
    }
}

/// All that the digest takes of a row.
fn row_values(data: &Data, row: usize) -> impl Iterator<Item = f64> {
    let targets = (0..data.targets.len()).map(move |target| data.value(row, target));
    let own = [data.uncertainties, data.weights].map(|values| values.get(row).copied());
    let device = data.devices.map(|devices| devices.of_rows[row] as f64);
    (data.row(row).iter().copied().chain(targets)).chain(own.into_iter().flatten().chain(device))
}

/// The most bytes that the record can take.
pub(crate) fn capacity(data: &Data, options: &Options) -> usize {
    let (inputs, targets) = (data.columns.len(), data.targets.len());
    let payloads = [
        size_of::<StoredRecord>(),
        2 * size_of::<u32>() + VERSION.len() + options.kernel.map_or(0, str::len),
        inputs * size_of::<u32>(),
        inputs * size_of::<u32>(),
        (inputs + targets) * size_of::<[u32; 2]>(),
    ];
    section_len(payloads.map(section_len).iter().sum())
}

/// The nearest and the farthest lag that were asked for. The inputs come before the targets.
fn asked_lags(lags: Lags, column: usize, is_target: bool) -> [u32; 2] {
    let nearest = usize::from(is_target);
    let range = match lags {
        Lags::Auto => None,
        Lags::All(lag) => Some(nearest..=lag),
        Lags::Each(lags) => (lags[column] != Lags::CHOSEN).then_some(nearest..=lags[column]),
        Lags::Ranges(ranges) => ranges[column].clone(),
    };
    range.map_or([0, CHOSEN_LAGS], |range| {
        [*range.start() as u32, *range.end() as u32]
    })
}

// Out of line, so that a step's frame does not hold the hash.
#[inline(never)]
pub(crate) fn write(data: &Data, options: &Options, writer: &mut Writer) {
    // Without `..`, so that a new option cannot be forgotten here.
    let Options {
        model,
        mixing,
        prior,
        kernel,
        warp,
        inducing,
        kernel_inputs,
        noise_inputs,
        spline,
        output_map,
        batch,
        seed,
        threads: _,
        lags,
    } = *options;
    let mut digest = DataDigest::default();
    (0..data.rows).for_each(|row| digest.add(row_values(data, row)));
    let stored = StoredRecord {
        data_sha256: digest.finish(),
        seed,
        updated: 0,
        rows: data.rows as u32,
        inducing: inducing.map_or(0, |points| points.min(data.rows) as u32),
        batch: batch.map_or(0, |rows| u32::try_from(rows).unwrap_or(u32::MAX)),
        model: model as u32,
        mixing: mixing as u32,
        prior: prior.map_or(0, |prior| prior as u32 + 1),
        warp: warp as u32,
        spline: spline as u32,
        output_map: output_map as u32,
        has_lag_ranges: matches!(lags, Some(Lags::Ranges(_))).into(),
        has_weights: (!data.weights.is_empty()).into(),
    };
    let inputs = 0..data.columns.len();
    let kernel_inputs =
        kernel_inputs.filter(|listed| inputs.clone().any(|input| !listed.contains(&input)));
    writer.section(tag::RECORD, false, |writer| {
        writer.section(tag::HEADER, false, |writer| writer.bytes(&[stored]));
        writer.section(tag::TEXTS, false, |writer| {
            writer.text(VERSION);
            kernel.into_iter().for_each(|text| writer.text(text));
        });
        for (tag, listed) in [(KERNEL_INPUTS, kernel_inputs), (NOISE_INPUTS, noise_inputs)] {
            let Some(listed) = listed else { continue };
            writer.section(tag, false, |writer| {
                let in_order = inputs.clone().filter(|input| listed.contains(input));
                in_order.for_each(|input| writer.bytes(&[input as u32]));
            });
        }
        if let Some(lags) = lags {
            writer.section(tag::LAGS, false, |writer| {
                for column in 0..inputs.end + data.targets.len() {
                    writer.bytes(&asked_lags(lags, column, column >= inputs.end));
                }
            });
        }
    });
}

//! The coordinates of a compact form: whatever the full model reads, each once, and within ±1.

use crate::compact::MAX_COORDINATES;
use crate::compact::grid::MAX_AXES;
use crate::error::{Error, Result};
use crate::kernel::{Coordinate, Embedding};
use crate::model::Output;
use crate::monotone::Axis;
use crate::predict::Frozen;
use heapless::Vec;

/// Where the ends of a training range lie. Rounding must not put them beyond ±1.
pub(crate) const REACH: f64 = 0.999;
/// A quadratic in more coordinates costs more than the bumps that it saves.
pub(crate) const MOST_CURVED: usize = 6;

pub(super) struct Coordinates {
    pub list: Vec<Coordinate, MAX_COORDINATES>,
    pub numbers: Vec<[f64; 3], MAX_COORDINATES>,
    pub axes: Vec<Axis, MAX_COORDINATES>,
}

/// The numbers that the compact form gives a coordinate of the full model, if that has any effect.
fn rescaled(
    frozen: &Frozen<f64>,
    output: &Output,
    (coordinate, [centre, rate, amplitude]): (Coordinate, [f64; 3]),
) -> Option<[f64; 3]> {
    match coordinate.form {
        Coordinate::SCALED => {
            let column = coordinate.source as usize;
            let (low, high) = output.input_range(column);
            let [low, high] = [low, high].map(|end| frozen.bends.input(column, end)[0]);
            // Rounded now, so that both precisions subtract the same number.
            let middle = f64::from((0.5 * low + 0.5 * high) as f32);
            let half_range = (high - middle).max(middle - low);
            (rate != 0.0 && high > low).then(|| [middle, REACH / half_range, 0.0])
        }
        _ if amplitude == 0.0 => None,
        Coordinate::INDICATOR => Some([centre, 0.0, 1.0]),
        _ => Some([centre, rate, REACH]),
    }
}

/// The coordinate itself, or an indicator for each category if it reads their index.
fn spelled_out(
    frozen: &Frozen<f64>,
    (Coordinate { source, form }, numbers): (Coordinate, [f64; 3]),
) -> impl Iterator<Item = (Coordinate, [f64; 3])> + use<> {
    let [_, categories] = frozen.inputs[source as usize];
    let indicators = categories * u32::from(form == Coordinate::SCALED);
    (0..indicators.max(1)).map(move |category| match indicators {
        0 => (Coordinate { source, form }, numbers),
        _ => {
            let form = Coordinate::INDICATOR;
            (Coordinate { source, form }, [category.into(), 0.0, 1.0])
        }
    })
}

impl Coordinates {
    pub fn of(frozen: &Frozen<f64>, output: &Output) -> Result<Self> {
        let kernel = frozen.embedding();
        let pairs = |embedding: Embedding<'_, f64>, index: usize| {
            (embedding.coordinates[index], embedding.numbers[index])
        };
        let network = frozen.network_embedding();
        let of_kernel = (0..kernel.coordinates.len()).map(|index| pairs(kernel, index));
        let of_network = (0..network.coordinates.len()).map(|index| pairs(network, index));
        let mut found = Vec::<(Coordinate, [f64; 3]), MAX_COORDINATES>::new();
        let read = of_kernel.chain(of_network);
        for (coordinate, numbers) in read.flat_map(|own| spelled_out(frozen, own)) {
            let Some(numbers) = rescaled(frozen, output, (coordinate, numbers)) else {
                continue;
            };
            let is_known = found.iter().any(|(known, [centre, rate, _])| {
                (known.source, known.form) == (coordinate.source, coordinate.form)
                    && (coordinate.form != Coordinate::INDICATOR || *centre == numbers[0])
                    && (rate - numbers[1]).abs() <= 1e-9 * rate.abs()
            });
            if !is_known && found.push((coordinate, numbers)).is_err() {
                return Err(Error::OverLimit {
                    what: "inputs and categories for a compact form",
                    limit: MAX_COORDINATES,
                });
            }
        }
        // Those that gain most from a quadratic come first.
        found.sort_unstable_by(|(a, _), (b, _)| {
            let is_category = |own: &Coordinate| own.form == Coordinate::INDICATOR;
            let importance = |own: &Coordinate| output.importance(own.source as usize);
            (is_category(a).cmp(&is_category(b))).then(importance(b).total_cmp(&importance(a)))
        });
        // A constant has one coordinate, which is always 0.
        let idle = Coordinate {
            source: 0,
            form: Coordinate::INDICATOR,
        };
        let idle = found.is_empty().then_some((idle, [0.0; 3]));
        let all = || found.iter().copied().chain(idle);
        let axis = |(coordinate, [centre, ..]): (Coordinate, [f64; 3])| {
            let (column, direction) = (
                coordinate.source,
                frozen.stored.direction(coordinate.source as usize),
            );
            let [_, categories] = frozen.inputs[column as usize];
            match coordinate.form {
                Coordinate::INDICATOR => {
                    Ok(Axis::indicator(column, centre as u32, categories.max(1)))
                }
                Coordinate::SCALED => Ok(Axis::number(-1.0, 1.0, direction)),
                _ if direction == 0 => Ok(Axis::number(-1.0, 1.0, 0)),
                _ => Err(Error::Unsupported(
                    "a compact form cannot rise or fall with a date whose season moves the noise",
                )),
            }
        };
        let (list, numbers) = all().unzip();
        Ok(Self {
            list,
            numbers,
            axes: all().map(axis).collect::<Result<_>>()?,
        })
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn is_monotone(&self) -> bool {
        self.axes.iter().any(|axis| axis.direction != 0)
    }

    pub fn curved(&self) -> usize {
        let is_number = |coordinate: &&Coordinate| coordinate.form != Coordinate::INDICATOR;
        self.list.iter().filter(is_number).count().min(MOST_CURVED)
    }

    /// Whether a grid can span them.
    pub fn suit_a_grid(&self) -> bool {
        let is_scaled = |coordinate: &Coordinate| coordinate.form == Coordinate::SCALED;
        self.len() <= MAX_AXES && self.list.iter().all(is_scaled)
    }

    pub fn embedding(&self) -> Embedding<'_, f64> {
        Embedding {
            coordinates: &self.list,
            numbers: &self.numbers,
        }
    }
}

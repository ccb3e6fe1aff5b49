//! A classifier as a small network, for a host that writes it as source code. It is not part of the
//! interface.
//!
//! The network learns the full model's probabilities at rows that are made up around the training rows.
//! It grows until it picks classes about as well as that model.
#![allow(missing_docs, reason = "it is not part of the interface")]

mod examples;
mod learn;

use crate::classes::regions::{self, block_len};
use crate::classes::{likeliest, to_probabilities};
use crate::dense::Cpu;
use crate::error::{Error, Result};
use crate::network::Layers;
use crate::predict::Classifier;
use crate::real::{clamp, sqrt};
use alloc::vec::Vec;
use examples::Examples;

/// The units in each hidden layer and the number of those layers, in the order in which they are tried.
const SIZES: [(usize, usize); 7] = [(6, 1), (12, 1), (20, 1), (13, 2), (24, 2), (40, 2), (64, 2)];
/// A network is large enough if it falls short of the full model by no more than this.
const CLOSE: Shortfall = Shortfall {
    accuracy: 0.003,
    log_probability: 0.01,
};
/// Before it grows beyond so many weights, which crowd a small device, this is enough too.
const FEW_WEIGHTS: usize = 400;
const CLOSE_ENOUGH: Shortfall = Shortfall {
    accuracy: 0.007,
    log_probability: 0.03,
};

/// One number that the network reads.
#[derive(Clone, Copy)]
pub enum Feature {
    /// With `z = (x − centre) · rate` and `x` held within its range, it is `z / (1 + z²)^¼`. That draws in
    /// the long tail of a skewed input.
    Number {
        input: usize,
        range: [f32; 2],
        centre: f32,
        rate: f32,
    },
    /// 1 for this category, and else 0.
    Category { input: usize, category: usize },
}

impl Feature {
    fn of(self, row: &[f64]) -> f32 {
        match self {
            Self::Category { input, category } => f32::from(row[input] as usize == category),
            Self::Number {
                input,
                range: [low, high],
                centre,
                rate,
            } => {
                let z = (clamp(row[input] as f32, low, high) - centre) * rate;
                z / sqrt(sqrt(1.0 + z * z))
            }
        }
    }
}

/// How far a network is from the full model, at rows that it did not learn from.
#[derive(Clone, Copy, Debug)]
pub struct Shortfall {
    /// The share of rows that it is expected to get wrong besides, if the full model's probabilities are true.
    pub accuracy: f64,
    /// Likewise, what it adds to the log loss.
    pub log_probability: f64,
}

impl Shortfall {
    fn is_within(self, other: Self) -> bool {
        self.accuracy <= other.accuracy && self.log_probability <= other.log_probability
    }
}

fn probabilities(layers: Layers, weights: &[f32], floor: f32, features: &[f32]) -> Vec<f32> {
    let mut hidden = alloc::vec![0.0; layers.hidden * layers.depth];
    let mut out = alloc::vec![0.0; layers.outputs];
    layers.forward(weights, features, &mut hidden, &mut out, Cpu::PORTABLE);
    to_probabilities(&mut out, floor);
    out
}

pub struct SmallClassifier {
    pub features: Vec<Feature>,
    layers: Layers,
    /// Layer after layer: a row for each input, then a row of biases.
    weights: Vec<f32>,
    /// The share of the probability that is spread evenly.
    pub floor: f32,
    /// The inputs that the regions read, which are those of the numeric features.
    pub axes: Vec<usize>,
    /// Each region's numbers, for inputs in the user's units: for each block of axes a centre, and the rows
    /// of a lower triangle.
    pub regions: Vec<Vec<f32>>,
    pub shortfall: Shortfall,
}

impl SmallClassifier {
    /// The most axes in a block of a region.
    pub const BLOCK: usize = regions::BLOCK;

    /// # Errors
    /// [`Error::Unsupported`] if the model keeps no sample of its rows, and those of [`Classifier::classify`].
    pub fn new(classifier: &Classifier) -> Result<Self> {
        let (axes, regions) = regions_in_own_units(classifier)?;
        let examples = Examples::new(classifier, &axes)?;
        let floor = classifier.parts.map_or(0.0, |(_, coupling)| coupling.floor);
        let mut best: Option<Self> = None;
        for (hidden, depth) in SIZES {
            let layers = Layers {
                inputs: examples.features.len(),
                hidden,
                depth,
                outputs: classifier.class_count(),
            };
            let enough = if layers.weight_count() > FEW_WEIGHTS {
                CLOSE_ENOUGH
            } else {
                CLOSE
            };
            if best
                .as_ref()
                .is_some_and(|best| best.shortfall.is_within(enough))
            {
                break;
            }
            let weights = learn::weights(layers, &examples, floor);
            let shortfall =
                examples.shortfall(|features| probabilities(layers, &weights, floor, features));
            if best
                .as_ref()
                .is_none_or(|best| shortfall.log_probability < best.shortfall.log_probability)
            {
                best = Some(Self {
                    features: examples.features.clone(),
                    layers,
                    weights,
                    floor,
                    axes: axes.clone(),
                    regions: regions.clone(),
                    shortfall,
                });
            }
        }
        best.filter(|best| best.shortfall.log_probability.is_finite())
            .ok_or(Error::Numerical)
    }

    /// For each layer and each of its units: a weight for each input, then the bias. Every layer but the last
    /// ends in `(x + √(x² + 0.25)) / 2`.
    pub fn layers(&self) -> Vec<Vec<Vec<f32>>> {
        let mut rest = &self.weights[..];
        let layer = |layer| {
            let (rows, units) = self.layers.size(layer);
            let own = rest.split_off(..rows * units).unwrap_or_default();
            let unit = |unit| own.iter().skip(unit).step_by(units).copied().collect();
            (0..units).map(unit).collect()
        };
        (0..=self.layers.depth).map(layer).collect()
    }

    /// The class and the probabilities that a device gives, but for its rounding.
    pub fn classify(&self, row: &[f64]) -> (usize, Vec<f32>) {
        let features: Vec<_> = self.features.iter().map(|own| own.of(row)).collect();
        let probabilities = probabilities(self.layers, &self.weights, self.floor, &features);
        (likeliest(&probabilities), probabilities)
    }

    /// The squared distance from the nearest region, which is at most 1 within it.
    pub fn distance(&self, row: &[f64]) -> f32 {
        let values: Vec<_> = self.axes.iter().map(|&axis| row[axis] as f32).collect();
        let distances = self
            .regions
            .iter()
            .map(|own| regions::distance(own, &values));
        distances.reduce(f32::min).unwrap_or(0.0)
    }
}

fn regions_in_own_units(classifier: &Classifier) -> Result<(Vec<usize>, Vec<Vec<f32>>)> {
    let (model, output) = (classifier.model, classifier.output);
    let description = model.output(output).ok_or(Error::NoSuchOutput)?;
    let stored = model.stored(output)?.regions(model.input_count());
    let stored = stored.ok_or(Error::Unsupported(examples::NO_ROWS))?;
    let axes: Vec<_> = stored.axes.iter().map(|&axis| axis as usize).collect();
    let convert = |region: &[f32]| {
        let mut out = Vec::new();
        for (block, axes) in region
            .chunks(block_len(regions::BLOCK))
            .zip(axes.chunks(regions::BLOCK))
        {
            let ranges: Vec<_> = axes
                .iter()
                .map(|&axis| description.input_range(axis))
                .collect();
            let (centre, triangle) = block.split_at(axes.len());
            let places = centre.iter().zip(&ranges);
            out.extend(places.map(|(&share, &range)| regions::value_at(share, range) as f32));
            let weights = triangle
                .iter()
                .zip((1..=axes.len()).flat_map(|width| &ranges[..width]));
            out.extend(
                weights.map(|(&weight, (low, high))| (f64::from(weight) / (high - low)) as f32),
            );
        }
        out
    };
    let regions = stored.iter().map(convert).collect();
    Ok((axes, regions))
}

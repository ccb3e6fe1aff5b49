//! The numbers of a lagged model, for a writer of code in another language. It is not part of the
//! interface.

#![allow(
    missing_docs,
    reason = "a field is named as its source in the model is"
)]

mod errors;

use super::{free_run_variance, guard};
use crate::dense::panels;
use crate::error::{Error, Result};
use crate::form::AnyForm;
use crate::kernel::{Coordinate, Profile};
use crate::model::Model;
use crate::model::equation::{Equation, FeatureRange};
use crate::model::lags::{Spans, span_len};
use crate::plant::{Motion, Plant};
use crate::predict::watch::Range;
use crate::predict::{Frozen, Policy};
use alloc::vec::Vec;
use bytemuck::Zeroable;

pub struct Blueprint {
    pub inputs: Vec<Input>,
    pub targets: Vec<Target>,
    /// The targets' offsets, and then the states of each.
    pub places: usize,
    pub suspect_steps: u32,
    pub patience: f64,
    pub alarm_square: f64,
}

pub struct Input {
    pub first_lag: usize,
    pub last_lag: usize,
    pub categories: u32,
    pub centre: f64,
    pub low: f64,
    pub high: f64,
    /// How far outside its range a true value can be.
    pub reach: f64,
}

/// All but the centre, the scale and the markers are standardised.
pub struct Target {
    pub is_logarithmic: bool,
    pub centre: f64,
    pub scale: f64,
    pub markers: Vec<f64>,
    pub low: f64,
    pub high: f64,
    pub process: f64,
    pub sensor: f64,
    pub square_change: f64,
    pub fitting_variance: f64,
    pub free_run_variance: f64,
    pub half_width: f64,
    /// Each Gaussian of the error's law: its variance, and the height of its peak.
    pub law: Vec<(f64, f64)>,
    pub widenings: Vec<f64>,
    /// Its places, and those among them that an input moves. The first of those is its value.
    pub all: core::ops::Range<usize>,
    pub driven: core::ops::Range<usize>,
    pub motion: Kind,
}

pub enum Kind {
    Plain(PlainPlant),
    Kernel(KernelPlant),
}

pub struct PlainPlant {
    /// The weights of the differences, from the value up.
    pub plant: Vec<f64>,
    pub disturbance: Vec<f64>,
    pub drifts: bool,
    pub disturbed: core::ops::Range<usize>,
    /// The place that equals the demand at rest.
    pub settled: Option<usize>,
    pub gain: f64,
    pub stiffness: f64,
    /// How far a steady unit push parts a free run from the plant.
    pub lasting_effect: f64,
    pub bias: f64,
    /// For each parameter of the poles: the slopes in it of `plant`, and that of the gain.
    pub pole_slopes: Vec<(Vec<f64>, f64)>,
    pub paths: Vec<Path>,
    /// For each independent error that shows in an interval: its weights on the parameters, up to its own.
    pub uncertainty: Vec<Vec<f64>>,
}

/// One that has an effect.
pub struct Path {
    pub input: usize,
    pub middle: f64,
    pub inverse_width: f64,
    pub fraction: f64,
    pub terms: Vec<f64>,
    /// Each lag with its weight.
    pub taps: Vec<(usize, f64)>,
    /// At each knot of the curve; none for a line.
    pub slopes: Vec<f64>,
}

pub struct KernelPlant {
    pub bias: f64,
    pub features: Vec<Feature>,
    pub axes: Vec<Axis>,
    /// Each term's variance and factors.
    pub terms: Vec<(f64, Vec<Factor>)>,
    /// Each inducing point's coordinates, then its weight.
    pub points: Vec<Vec<f64>>,
    /// A lower triangle, in panels of so many rows that are stored column by column.
    pub reduction: Vec<f64>,
    pub panel: usize,
    pub scale: f64,
    pub amplitude: f64,
    pub usual_variance: f64,
    pub lowest: f64,
    pub highest: f64,
}

pub struct Feature {
    pub centre: f64,
    pub slope: f64,
    /// The centre, rate, gain and offset of each.
    pub bends: Vec<[f64; 4]>,
}

pub struct Axis {
    pub feature: usize,
    pub shape: Shape,
    pub centre: f64,
    pub rate: f64,
    pub amplitude: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Scaled,
    Indicator,
    Cosine,
    Sine,
}

pub struct Factor {
    pub decay: Decay,
    pub axes: core::ops::Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Decay {
    Rbf,
    Matern32,
    Matern52,
    Linear,
}

impl Blueprint {
    /// # Errors
    /// Those of [`Model::filter`], and [`Error::Unsupported`] for a network.
    pub fn new(model: &Model, level: f64, policy: &Policy) -> Result<Self> {
        // This checks all that is read below.
        model.filter(level, &mut alloc::vec![0.0; model.filter_len()?])?;
        let spans = model.spans()?;
        let (mut targets, mut places) = (Vec::new(), spans.targets.len());
        let mut ranges: &[FeatureRange<f64>] = &[];
        for output in 0..spans.targets.len() {
            let frozen = Frozen::<f64>::of_change(model, output)?;
            let (equation, numbers) = frozen.stored.equation::<f64>(spans.features)?;
            let plant = model
                .extent()
                .and_then(|_| Plant::read(numbers, spans.inputs.len()));
            let (motion, level_place, states, driven) = match plant {
                Some(plant) => {
                    let (own, states) = (plant.body.disturbance.order(), plant.body.states());
                    (
                        Kind::Plain(plain_plant(plant, places)),
                        own,
                        states,
                        states - own,
                    )
                }
                None => {
                    let states = span_len(spans.targets[output]);
                    (
                        Kind::Kernel(kernel_plant(&frozen, equation)?),
                        0,
                        states,
                        states.min(2),
                    )
                }
            };
            ranges = equation.ranges;
            let (scalars, range) = (equation.scalars, ranges[spans.level(output)]);
            let nodes = scalars
                .law
                .weights
                .iter()
                .zip(scalars.law.inverse_deviations);
            targets.push(Target {
                is_logarithmic: frozen.stored.is_logarithmic(),
                centre: scalars.centre,
                scale: scalars.scale,
                markers: scalars.markers().to_vec(),
                low: range.low,
                high: range.high,
                process: scalars.noise.process,
                sensor: scalars.noise.sensor,
                square_change: scalars.square_change,
                fitting_variance: scalars.fitting_variance,
                free_run_variance: free_run_variance(&frozen.stored, scalars),
                half_width: scalars.law.valid_half_width(level),
                law: (nodes.map(|(weight, own)| (1.0 / (own * own), weight * own))).collect(),
                widenings: scalars.widenings.to_vec(),
                all: places..places + states,
                driven: places + level_place..places + level_place + driven,
                motion,
            });
            places += states;
        }
        let inputs = inputs(model, &spans, ranges);
        errors::drop_slight(model, &inputs, &mut targets)?;
        Ok(Self {
            inputs,
            targets,
            places,
            suspect_steps: guard::suspect_steps(&spans),
            patience: guard::patience(policy.follow),
            alarm_square: policy.alarm_square(),
        })
    }
}

fn inputs(model: &Model, spans: &Spans, ranges: &[FeatureRange<f64>]) -> Vec<Input> {
    let blocks = spans.blocks().skip(spans.targets.len());
    let all = blocks.zip(spans.inputs).zip(model.columns);
    all.map(|((block, &[first, last]), &[_, categories])| {
        let FeatureRange { centre, low, high } = ranges[block.start];
        Input {
            first_lag: first as usize,
            last_lag: last as usize,
            categories,
            centre,
            low,
            high,
            reach: Range { low, high }.reach(),
        }
    })
    .collect()
}

fn plain_plant(plant: Plant<f64>, first_place: usize) -> PlainPlant {
    let mut motion = Motion::zeroed();
    plant.body.expand(&mut motion);
    let (own, order, disturbed) = (&motion.plant, motion.plant.order(), motion.disturbed());
    let active = plant
        .paths
        .iter()
        .enumerate()
        .filter(|own| own.1.is_active());
    let paths = active.map(|(input, path)| Path {
        input,
        middle: path.middle,
        inverse_width: path.inverse_width,
        fraction: path.split_delay().1,
        terms: path.terms[..path.term_count()].to_vec(),
        taps: path.lagged_taps().collect(),
        slopes: path.slopes[..path.cells() + usize::from(path.cells() > 0)].to_vec(),
    });
    let pole_slopes = |pole: usize| (own.slopes[pole][..order].to_vec(), own.gain_slopes[pole]);
    let weights = |row: usize| plant.uncertainty[row * (row + 1) / 2..][..=row].to_vec();
    PlainPlant {
        plant: own.coefficients[..order].to_vec(),
        disturbance: motion.disturbance.coefficients[..motion.level()].to_vec(),
        drifts: motion.drifts(),
        disturbed: first_place + disturbed.start..first_place + disturbed.end,
        settled: plant.body.settled_place(true).map(|own| first_place + own),
        gain: own.gain,
        stiffness: super::plain::stiffness(&motion),
        lasting_effect: super::plain::lasting_effect(&motion),
        bias: plant.body.bias,
        pole_slopes: (0..plant.body.poles.count()).map(pole_slopes).collect(),
        paths: paths.collect(),
        uncertainty: (0..plant.parameter_count()).map(weights).collect(),
    }
}

fn kernel_plant(frozen: &Frozen<f64>, equation: Equation<f64>) -> Result<KernelPlant> {
    if !matches!(frozen.stored.form, AnyForm::Kernel(_)) {
        return Err(Error::Unsupported(
            "a plant with a network needs the library",
        ));
    }
    let (numbers, scalars, embedding) = (&frozen.numbers, equation.scalars, frozen.embedding());
    let feature = |(index, (range, &slope)): (usize, (&FeatureRange<f64>, &f64))| Feature {
        centre: range.centre,
        slope,
        bends: frozen.bends.of_source(index as u32).copied().collect(),
    };
    let axis = |(own, &[centre, rate, amplitude]): (&Coordinate, &[f64; 3])| Axis {
        feature: own.source as usize,
        shape: match own.form {
            Coordinate::SCALED => Shape::Scaled,
            Coordinate::INDICATOR => Shape::Indicator,
            Coordinate::COSINE => Shape::Cosine,
            _ => Shape::Sine,
        },
        centre,
        rate,
        amplitude,
    };
    let factor = |own: &crate::kernel::Factor| Factor {
        decay: match own.profile() {
            Profile::Rbf => Decay::Rbf,
            Profile::Matern32 => Decay::Matern32,
            Profile::Matern52 => Decay::Matern52,
            Profile::Linear => Decay::Linear,
        },
        axes: own.range(),
    };
    let count = numbers.weights.len();
    let point = |index: usize| {
        let coordinates = numbers.inducing.iter().skip(index).step_by(count);
        coordinates
            .chain([&numbers.weights[index]])
            .copied()
            .collect()
    };
    let terms = frozen.kernel().terms();
    let features = equation.ranges.iter().zip(&equation.line[1..]);
    Ok(KernelPlant {
        bias: equation.line[0],
        features: features.enumerate().map(feature).collect(),
        axes: (embedding.coordinates.iter().zip(embedding.numbers))
            .map(axis)
            .collect(),
        terms: (terms.map(|(variance, own)| (variance, own.iter().map(factor).collect())))
            .collect(),
        points: (0..count).map(point).collect(),
        reduction: numbers.reduction.to_vec(),
        panel: panels::PANEL,
        scale: frozen.units.scale,
        amplitude: scalars.amplitude,
        usual_variance: scalars.usual_variance,
        lowest: scalars.lowest,
        highest: scalars.highest,
    })
}

//! Rows that are made up around a classifier's sample, with what the full model says of each.

use super::{Feature, Shortfall};
use crate::classes::likeliest;
use crate::classes::regions::value_at;
use crate::error::{Error, Result};
use crate::predict::Classifier;
use crate::random::Random;
use crate::real::{Float, clamp, ln};
use crate::statistics::{centre_and_spread, sorted};
use alloc::vec::Vec;

pub(super) const NO_ROWS: &str = "this model keeps no sample of its rows";

pub(super) const LEARNED: usize = 24_000;
const JUDGED: usize = 6000;
/// A row is moved by differences between so many of its nearest neighbours.
const NEIGHBOURS: usize = 12;
/// It is moved by so many differences, each times a normal number of this deviation.
const MOVES: usize = 3;
const MOVE_DEVIATION: f64 = 0.3;
/// One learned row in so many lies on the way between any two rows, as in a change from state to state.
const BETWEEN_EVERY: usize = 8;

pub(super) struct Examples {
    pub features: Vec<Feature>,
    /// The features of each row, and its probabilities. Those to learn from come first.
    rows: Vec<(Vec<f32>, Vec<f32>)>,
}

/// The sampled rows, in the user's units.
fn sample_of(classifier: &Classifier) -> Result<Vec<Vec<f64>>> {
    let (model, output) = (classifier.model, classifier.output);
    let description = model.output(output).ok_or(Error::NoSuchOutput)?;
    let restore = |row: &[f32]| {
        let value = |(input, (&own, &[_, categories])): (usize, (&f32, &[u32; 2]))| match categories
        {
            0 => value_at(own, description.input_range(input)),
            _ => own.into(),
        };
        row.iter()
            .zip(model.columns)
            .enumerate()
            .map(value)
            .collect()
    };
    let rows: Vec<_> = model.sampled_rows(output).map(restore).collect();
    (!rows.is_empty())
        .then_some(rows)
        .ok_or(Error::Unsupported(NO_ROWS))
}

fn features_of(
    classifier: &Classifier,
    axes: &[usize],
    sample: &[Vec<f64>],
) -> Result<Vec<Feature>> {
    let model = classifier.model;
    let description = model.output(classifier.output).ok_or(Error::NoSuchOutput)?;
    let (mut features, mut scratch) = (Vec::new(), alloc::vec![0.0; sample.len()]);
    for &input in axes {
        let (low, high) = description.input_range(input);
        let (centre, spread) =
            centre_and_spread(sorted(sample.iter().map(|row| row[input]), &mut scratch));
        features.push(Feature::Number {
            input,
            range: [(low as f32).next_down(), (high as f32).next_up()],
            centre: centre as f32,
            rate: (1.0
                / if spread > 0.0 {
                    spread
                } else {
                    0.5 * (high - low)
                }) as f32,
        });
    }
    for (input, &[_, categories]) in model.columns.iter().enumerate() {
        let read = 0..usize::from(description.uses_input(input)) * categories as usize;
        features.extend(read.map(|category| Feature::Category { input, category }));
    }
    Ok(features)
}

/// For each row, itself and its nearest others.
fn neighbours(points: &[Vec<f32>]) -> Vec<Vec<usize>> {
    let nearest = |own: &Vec<f32>| {
        let distance = |other: &Vec<f32>| {
            own.iter()
                .zip(other)
                .map(|(a, b)| (a - b).squared())
                .sum::<f32>()
        };
        let mut all: Vec<_> = points.iter().map(distance).zip(0..).collect();
        let count = all.len().min(1 + NEIGHBOURS);
        all.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        all[..count].iter().map(|&(_, row)| row).collect()
    };
    points.iter().map(nearest).collect()
}

impl Examples {
    /// `axes` are the numbers that the model reads.
    pub fn new(classifier: &Classifier, axes: &[usize]) -> Result<Self> {
        let sample = sample_of(classifier)?;
        let features = features_of(classifier, axes, &sample)?;
        let read = |row: &Vec<f64>| features.iter().map(|own| own.of(row)).collect::<Vec<_>>();
        let near = neighbours(&sample.iter().map(read).collect::<Vec<_>>());
        let (mut random, mut scratch) = (
            Random::new(0, 0),
            alloc::vec![0.0; classifier.scratch_len()],
        );
        let mut example = |index: usize| {
            let start = random.below(sample.len());
            let mut row = sample[start].clone();
            let mut add = |share: f64, from: usize, to: usize| {
                (axes.iter())
                    .for_each(|&axis| row[axis] += share * (sample[to][axis] - sample[from][axis]));
            };
            if index < LEARNED && index.is_multiple_of(BETWEEN_EVERY) {
                add(random.uniform(), start, random.below(sample.len()));
            }
            for _ in 0..MOVES {
                let [from, to] = [(); 2].map(|()| near[start][random.below(near[start].len())]);
                add(MOVE_DEVIATION * random.normal::<f64>(), from, to);
            }
            for feature in &features {
                if let Feature::Number {
                    input,
                    range: [low, high],
                    ..
                } = *feature
                {
                    row[input] = clamp(row[input], low.into(), high.into());
                }
            }
            let mut probabilities = alloc::vec![0.0; classifier.class_count()];
            classifier.find_probabilities(&row, &mut scratch, &mut probabilities)?;
            Ok((
                read(&row),
                probabilities.iter().map(|&own| own as f32).collect(),
            ))
        };
        let rows = (0..LEARNED + JUDGED)
            .map(&mut example)
            .collect::<Result<_>>()?;
        Ok(Self { features, rows })
    }

    /// The features and the probabilities of one of the [`LEARNED`] rows.
    pub fn learned(&self, index: usize) -> (&[f32], &[f32]) {
        let (features, probabilities) = &self.rows[index];
        (features, probabilities)
    }

    pub fn shortfall(&self, probabilities: impl Fn(&[f32]) -> Vec<f32>) -> Shortfall {
        let (mut accuracy, mut log_probability) = (0.0, 0.0);
        for (features, full) in &self.rows[LEARNED..] {
            let small = probabilities(features);
            accuracy += f64::from(full[likeliest(full)] - full[likeliest(&small)]);
            let log = |probability: f32| ln(f64::from(probability.at_least(f32::MIN_POSITIVE)));
            let terms = full.iter().zip(small);
            log_probability += terms
                .map(|(&full, small)| f64::from(full) * (log(full) - log(small)))
                .sum::<f64>();
        }
        Shortfall {
            accuracy: accuracy / JUDGED as f64,
            log_probability: log_probability / JUDGED as f64,
        }
    }
}

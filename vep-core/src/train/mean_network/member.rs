//! One network being trained.

use super::inputs::{Reader, Sheet, emphasise};
use super::loss::Loss;
use crate::arena::Arena;
use crate::dense::vectorised;
use crate::inference::Row;
use crate::network::mean::{Sizes, confine, squash};
use crate::network::{Batch, Layers, MAX_DEPTH, SharpUnits, Weights};
use crate::optimise::Soap;
use crate::random::Random;
use crate::train::policy::mean_network::{
    AVERAGING_PARTS, FIRST_GAIN, SHARP_SLOPE, SHARPNESS, UNITS_PER_SHARP_UNIT,
};
use core::ops::Range;

/// The sizes for one target.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub sizes: Sizes,
    pub features: usize,
    pub batch: usize,
    /// The rows in a fold, which a twin holds out.
    pub held: usize,
}

/// What kind of function a network finds easy.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Smooth,
    /// Some first units each start as a corner in one input, which suits thresholds and maps.
    Sharp,
}

/// What all networks share.
pub(super) struct Lesson<'l> {
    pub reader: Reader<'l>,
    pub rows: &'l [Row],
    pub loss: Loss,
    pub seed: u64,
}

pub(super) struct Member<'a> {
    layers: Layers,
    weights: Weights<'a, f32>,
    /// A running mean of the weights, which is what predicts: it is far steadier.
    average: Weights<'a, f32>,
    gradient: Weights<'a, f32>,
    optimisers: [&'a mut [f64]; MAX_DEPTH + 1],
    spare: &'a mut [f32],
    /// A factor on each input.
    emphases: &'a mut [f32],
    batch: Batch<'a, f32>,
    sheet: Sheet<'a>,
    slopes: &'a mut [f64],
    sizes: &'a mut [f64],
    /// For each row of a fold, after [`examine`](Self::examine).
    pub means: &'a mut [f32],
}

/// Visits each of `count` places once in an epoch, in an order that needs no memory.
struct Order {
    count: usize,
    stride: usize,
    place: usize,
}

impl Order {
    /// As it stands at a `position` within an epoch.
    fn new(count: usize, position: usize, random: &mut Random) -> Self {
        let is_coprime = |&stride: &usize| {
            let (mut a, mut b) = (count, stride);
            while b > 0 {
                (a, b) = (b, a % b);
            }
            a == 1
        };
        let stride = (1 + random.below(count)..).find(is_coprime).unwrap_or(1);
        let place = random.below(count) as u64 + position as u64 * stride as u64;
        Self {
            count,
            stride,
            place: (place % count as u64) as usize,
        }
    }

    fn next(&mut self) -> usize {
        self.place = (self.place + self.stride) % self.count;
        self.place
    }
}

impl<'a> Member<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, shape: Shape, style: Style) -> Self {
        let (layers, batch) = (shape.sizes.layers(), shape.batch);
        let spares = (0..=layers.depth).map(|layer| Soap::spare_len(layers.size(layer)));
        let mut member = Self {
            layers,
            weights: Weights::new(arena, layers),
            average: Weights::new(arena, layers),
            gradient: Weights::new(arena, layers),
            optimisers: core::array::from_fn(|layer| {
                let len = Arena::measure(|arena| Soap::new(arena, layers.size(layer)));
                arena.lines(if layer <= layers.depth { len } else { 0 })
            }),
            spare: arena.lines(spares.fold(0, usize::max)),
            emphases: arena.lines(layers.inputs),
            batch: Batch::new(arena, layers, batch),
            sheet: Sheet::new(arena, batch, [shape.features, layers.inputs]),
            slopes: arena.lines(batch),
            sizes: arena.lines(batch),
            means: arena.lines(shape.held),
        };
        if style == Style::Sharp {
            member.batch.sharp = SharpUnits {
                count: layers.hidden / UNITS_PER_SHARP_UNIT,
                sharpness: SHARPNESS,
            };
        }
        member
    }

    pub fn start(&mut self, lesson: &Lesson) {
        emphasise(lesson.reader, self.emphases);
        let random = &mut Random::new(lesson.seed, 1);
        self.weights.randomise(FIRST_GAIN, random);
        self.place_corners(lesson, random);
        self.average.values.copy_from_slice(self.weights.values);
        self.batch.start();
        for (layer, memory) in self.optimisers[..=self.layers.depth].iter_mut().enumerate() {
            Soap::new(&mut Arena::new(memory), self.layers.size(layer)).reset();
        }
    }

    /// Gives each sharp unit an input that matters, a corner at some row's value of it, and no say yet.
    fn place_corners(&mut self, lesson: &Lesson, random: &mut Random) {
        self.sheet.take(lesson.rows, lesson.reader);
        for unit in 0..self.batch.sharp.count {
            let relevances = self.emphases.iter().map(|&own| f64::from(own * own));
            let input = random.choose(relevances).unwrap_or(0);
            let slope = [SHARP_SLOPE, -SHARP_SLOPE][unit % 2] as f32;
            let row = random.below(self.sheet.rows.len());
            let mut first = self.weights.layer_mut(0);
            (0..first.rows).for_each(|other| first[(other, unit)] = 0.0);
            first[(input, unit)] = slope / self.emphases[input];
            first[(self.layers.inputs, unit)] =
                -slope * squash(self.sheet.points[(row, input)] as f32)[0];
            self.weights.layer_mut(1).row_mut(unit).fill(0.0);
        }
    }

    /// Hands the sheet's rows to the first layer.
    fn feed(&mut self) {
        for row in 0..self.sheet.rows.len() {
            let pairs = self
                .batch
                .inputs(row)
                .iter_mut()
                .zip(self.sheet.points.row(row));
            for ((input, &u), &emphasis) in pairs.zip(&*self.emphases) {
                *input = emphasis * squash(u as f32)[0];
            }
        }
    }

    /// Takes the step with this number, on rows outside the `fold`. `pace` is its rate, and a factor
    /// that decays the weights.
    pub fn learn(&mut self, lesson: &Lesson, fold: Range<usize>, taken: usize, pace: (f32, f32)) {
        let (batch, count) = (self.sheet.rows.len(), lesson.rows.len() - fold.len());
        let (epoch, position) = (taken / (count / batch), taken % (count / batch) * batch);
        let mut order = Order::new(
            count,
            position,
            &mut Random::new(lesson.seed, 2 + epoch as u64),
        );
        for row in self.sheet.rows.iter_mut() {
            let place = order.next();
            *row = lesson.rows[place + if place < fold.start { 0 } else { fold.len() }];
        }
        self.sheet.load(lesson.reader);
        self.feed();
        self.batch.forward(&self.weights);
        for (row, slope) in self.slopes.iter_mut().enumerate() {
            *slope = self.batch.outputs(row)[0].into();
        }
        lesson
            .loss
            .differentiate(self.sheet.rows, self.slopes, self.sizes);
        for (row, &slope) in self.slopes.iter().enumerate() {
            self.batch.outputs(row)[0] = slope as f32;
        }
        self.batch.backward(&self.weights, &mut self.gradient);
        for (layer, memory) in self.optimisers[..=self.layers.depth].iter_mut().enumerate() {
            let matrices = (
                &mut self.weights.layer_mut(layer),
                &mut self.gradient.layer_mut(layer),
            );
            Soap::new(&mut Arena::new(memory), self.layers.size(layer))
                .step(matrices, pace, taken, self.spare);
        }
        let parts = AVERAGING_PARTS as f32;
        let share = parts / (taken as f32 + parts);
        vectorised(
            #[inline(always)]
            |_| {
                for (average, weight) in self.average.values.iter_mut().zip(&*self.weights.values) {
                    *average += share * (weight - *average);
                }
            },
        );
    }

    /// Writes the weights as a model stores them, with a factor on the output.
    pub fn write_weights(&self, factor: f64, out: &mut [f64]) {
        for (out, weight) in out.iter_mut().zip(self.average.unpadded()) {
            *out = weight;
        }
        self.batch.sharp.make_ordinary(self.layers, out);
        for (row, &emphasis) in out.chunks_mut(self.layers.hidden).zip(&*self.emphases) {
            row.iter_mut()
                .for_each(|weight| *weight *= f64::from(emphasis));
        }
        let last_layer = out.iter_mut().rev().take(self.layers.hidden + 1);
        last_layer.for_each(|weight| *weight *= factor);
    }

    /// Sets `means` for the rows of a fold, given the range of the targets.
    pub fn examine(&mut self, lesson: &Lesson, fold: Range<usize>, range: &[f64]) {
        let batch = self.sheet.rows.len();
        for (index, rows) in lesson.rows[fold].chunks(batch).enumerate() {
            self.sheet.take(rows, lesson.reader);
            self.feed();
            self.batch.forward(&self.average);
            for row in 0..rows.len() {
                let output = self.batch.outputs(row)[0].into();
                self.means[index * batch + row] = confine(output, range)[0] as f32;
            }
        }
    }
}

#[test]
fn an_epoch_visits_every_row_once() {
    for count in [1, 2, 60, 97] {
        let mut seen = [0; 97];
        for position in 0..count {
            seen[Order::new(count, position, &mut Random::new(4, 0)).next()] += 1;
        }
        assert!(seen[..count].iter().all(|&visits| visits == 1));
    }
}

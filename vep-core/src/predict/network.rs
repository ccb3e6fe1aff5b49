//! Predicting from a network that carries the mean.

use super::{Frozen, Scratch};
use crate::arena::Arena;
use crate::dense::vectorised;
use crate::network::Layers;
use crate::network::mean::{Parts, Sizes, confine, squash, standardise};
use crate::real::Float;

/// What a forward pass leaves in the scratch, and room for the derivatives.
struct Work<'a, T> {
    standardised: &'a mut [T],
    squashed: &'a mut [T],
    output: &'a mut [T],
    by_squashed: &'a mut [T],
    column: &'a mut [T],
    hidden: &'a mut [T],
    by_hidden: &'a mut [T],
    spare: &'a mut [T],
}

impl<'a, T: Float> Work<'a, T> {
    #[inline(always)]
    fn new(scratch: &'a mut [T], layers: Layers) -> Self {
        let (mut arena, units) = (Arena::new(scratch), layers.depth * layers.hidden);
        Self {
            standardised: arena.take(layers.inputs),
            squashed: arena.take(layers.inputs),
            hidden: arena.take(units),
            output: arena.take(1),
            by_squashed: arena.take(layers.inputs),
            by_hidden: arena.take(units),
            column: arena.take(layers.inputs),
            spare: arena.take(units),
        }
    }
}

/// What [`Work`] takes. Measuring it would link its code into firmware that has no network.
#[inline(always)]
pub(super) fn scratch_len(sizes: &Sizes) -> usize {
    (1 + 4 * sizes.coordinates + 3 * sizes.depth * sizes.hidden) as usize
}

#[derive(Clone, Copy)]
pub(super) struct Network<'a, T> {
    layers: Layers,
    parts: Parts<&'a [T]>,
}

impl<'a, T: Float> Frozen<'a, T> {
    #[inline(always)]
    pub(super) fn network(&self) -> Option<Network<'a, T>> {
        let sizes = self.stored.network?;
        Some(Network {
            layers: sizes.layers(),
            parts: Parts::read(sizes, self.form_values),
        })
    }

    /// After [`mean`](Self::mean): the variance that lying beyond the training data adds.
    pub(super) fn variance_beyond(&self, scratch: &Scratch<T>) -> T {
        self.network().map_or(T::ZERO, |network| {
            let deviations = network.deviations(scratch);
            deviations.fold(T::ZERO, |sum, deviation| sum + deviation * deviation)
        })
    }
}

impl<T: Float> Network<'_, T> {
    fn rates(&self) -> impl Iterator<Item = T> {
        self.parts
            .scaling
            .as_chunks()
            .0
            .iter()
            .map(|&[_, rate]| rate)
    }

    /// The first piece of [`Work`].
    #[inline(always)]
    fn standardised<'s>(&self, scratch: &'s Scratch<T>) -> &'s [T] {
        &scratch.network[..self.layers.inputs]
    }

    /// What it adds to the standardised mean at the embedded point.
    pub fn mean(&self, scratch: &mut Scratch<T>) -> T {
        let work = Work::new(scratch.network, self.layers);
        let sources = self.parts.scaling.as_chunks().0.iter().zip(&*scratch.point);
        let outs = work.standardised.iter_mut().zip(&mut *work.squashed);
        for ((standardised, squashed), (&scaling, &x)) in outs.zip(sources) {
            *standardised = standardise(scaling, x);
            *squashed = squash(*standardised)[0];
        }
        vectorised(
            #[inline(always)]
            |cpu| {
                let weights = self.parts.weights;
                self.layers
                    .forward(weights, work.squashed, work.hidden, work.output, cpu);
            },
        );
        confine(work.output[0], self.parts.range)[0]
    }

    /// After [`mean`](Self::mean), as is all below: the deviation that each edge adds.
    #[inline(always)]
    pub fn deviations(&self, scratch: &Scratch<T>) -> impl Iterator<Item = T> {
        let edges = self.parts.beyond(self.standardised(scratch));
        edges.map(|(.., [deviation, _])| deviation)
    }

    /// Adds the gradient of its mean in the embedded point.
    pub fn add_gradient(&self, scratch: &mut Scratch<T>, by_point: &mut [T]) {
        let work = Work::new(scratch.network, self.layers);
        vectorised(
            #[inline(always)]
            |cpu| {
                let pass = (self.parts.weights, &*work.hidden);
                self.layers
                    .gradient(pass, work.by_hidden, work.by_squashed, cpu);
            },
        );
        let [_, by_output, _] = confine(work.output[0], self.parts.range);
        for (c, (out, rate)) in by_point.iter_mut().zip(self.rates()).enumerate() {
            *out += by_output * work.by_squashed[c] * squash(work.standardised[c])[1] * rate;
        }
    }

    /// Adds the gradient of the edges' variance in the embedded point.
    pub fn add_variance_gradient(&self, scratch: &Scratch<T>, by_point: &mut [T]) {
        for (c, direction, [deviation, slope]) in self.parts.beyond(self.standardised(scratch)) {
            let by_place = T::of(2.0) * deviation * slope;
            if direction.is_empty() {
                by_point[c] += by_place * self.parts.scaling[2 * c + 1];
            }
            for ((out, &share), rate) in by_point.iter_mut().zip(direction).zip(self.rates()) {
                *out += by_place * share * rate;
            }
        }
    }

    /// After [`add_gradient`](Self::add_gradient): adds its mean's Hessian in the inputs.
    /// `coordinate` gives a coordinate's input, and its value and two derivatives there.
    pub fn add_curvature(
        &self,
        scratch: &mut [T],
        coordinate: impl Fn(usize) -> (usize, [T; 3]),
        (hessian, count): (&mut [T], usize),
    ) {
        let work = Work::new(scratch, self.layers);
        let [_, by_output, bending] = confine(work.output[0], self.parts.range);
        // The first two derivatives of what the layers read.
        let read = |c: usize| {
            let (input, [_, slope, curvature]) = coordinate(c);
            let (rate, [_, first, second]) =
                (self.parts.scaling[2 * c + 1], squash(work.standardised[c]));
            let speed = rate * slope;
            (
                input,
                first * speed,
                second * speed * speed + first * rate * curvature,
            )
        };
        for i in 0..self.layers.inputs {
            vectorised(
                #[inline(always)]
                |cpu| {
                    let (pass, outs) = (
                        (self.parts.weights, &*work.hidden),
                        (&mut *work.spare, &mut *work.column),
                    );
                    self.layers
                        .hessian_column(pass, (work.by_hidden, i), outs, cpu);
                },
            );
            let (row, row_slope, curvature) = read(i);
            hessian[row * count + row] += by_output * work.by_squashed[i] * curvature;
            for (j, &second) in work.column.iter().enumerate() {
                let (column, column_slope, _) = read(j);
                let second =
                    by_output * second + bending * work.by_squashed[i] * work.by_squashed[j];
                hessian[row * count + column] += second * row_slope * column_slope;
            }
        }
    }
}

#[test]
fn the_scratch_is_as_long_as_the_work_and_starts_with_the_standardised_point() {
    let sizes = Sizes {
        coordinates: 3,
        hidden: 7,
        depth: 2,
    };
    let len = scratch_len(&sizes);
    let mut scratch: [f32; 64] = core::array::from_fn(|index| index as f32);
    let work = Work::new(&mut scratch, sizes.layers());
    assert_eq!(work.standardised, [0.0, 1.0, 2.0]);
    assert_eq!(work.spare.last(), Some(&(len as f32 - 1.0)));
}

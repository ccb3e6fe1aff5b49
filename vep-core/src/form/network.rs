//! A [network](crate::network::mean) whose output is added to a kernel's mean. Its edges add variance
//! beyond the training data.

use super::{Derivatives, Form, KernelForm, Latent, Room, Scratch, Source, Tags, kernel};
use crate::arena::Arena;
use crate::dense::vectorised;
use crate::kernel::Embedding;
use crate::model::layout::{Header, tag};
use crate::network::Layers;
use crate::network::mean::{Parts, Sizes, confine, squash, standardise};
use crate::real::Float;

pub(super) const TAGS: Tags = Tags {
    sizes: tag::NETWORK,
    single: tag::network::<f32>(),
    double: tag::network::<f64>(),
};

#[derive(Clone, Copy)]
pub(crate) struct NetworkForm<'a>(pub &'a Sizes);

impl NetworkForm<'_> {
    #[inline(always)]
    fn read<T: Float>(self, source: Source<'_, T>) -> Network<'_, T> {
        Network {
            layers: self.0.layers(),
            parts: Parts::read(self.0, source.own),
        }
    }
}

impl Form for NetworkForm<'_> {
    fn may_be_lagged(self) -> bool {
        true
    }

    #[inline(always)]
    fn is_valid(self, header: &Header) -> bool {
        self.0.are_valid()
            && self.0.coordinates == header.coordinates
            && KernelForm.is_valid(header)
    }

    #[inline(always)]
    fn number_count(self) -> usize {
        self.0.number_count()
    }

    #[inline(always)]
    fn room(self, header: &Header, inputs: usize) -> Room {
        let kernel = KernelForm.room(header, inputs);
        Room {
            own: kernel.own + scratch_len(self.0),
            ..kernel
        }
    }

    fn mean<T: Float>(self, source: Source<T>, scratch: &mut Scratch<T>) -> T {
        KernelForm.mean(source, scratch) + self.read(source).mean(scratch)
    }

    fn latent<T: Float>(self, source: Source<T>, mean: T, scratch: &mut Scratch<T>) -> Latent<T> {
        let inside = KernelForm.latent(source, mean, scratch).variance;
        Latent::new(mean, inside + self.added_variance(source, scratch))
    }

    fn mean_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) -> T {
        let network = self.read(source);
        let mean = KernelForm.mean_gradient(source, scratch, work) + network.mean(scratch);
        network.add_gradient(scratch, work.by_point);
        mean
    }

    fn variance_gradient<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        KernelForm.variance_gradient(source, scratch, work);
        self.read(source)
            .add_variance_gradient(scratch, work.by_point);
    }

    fn add_hessian<T: Float>(
        self,
        source: Source<T>,
        embedding: Embedding<T>,
        bent: &[T],
        scratch: &mut Scratch<T>,
        work: &mut Derivatives<T>,
    ) {
        self.read(source)
            .add_curvature(embedding, bent, scratch, work.hessian);
        KernelForm.add_hessian(source, embedding, bent, scratch, work);
    }

    /// One for each edge.
    fn deviation_count(self) -> usize {
        2 * self.0.coordinates as usize
    }

    #[inline(always)]
    fn deviations<T: Float>(
        self,
        source: Source<T>,
        scratch: &Scratch<T>,
    ) -> impl Iterator<Item = T> {
        let network = self.read(source);
        let edges = network.parts.beyond(network.standardised(scratch));
        edges.map(|edge| edge.deviation)
    }
}

/// What a forward pass leaves in the scratch after the kernel's part, and room for the derivatives.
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
fn scratch_len(sizes: &Sizes) -> usize {
    (1 + 4 * sizes.coordinates + 3 * sizes.depth * sizes.hidden) as usize
}

#[derive(Clone, Copy)]
struct Network<'a, T> {
    layers: Layers,
    parts: Parts<&'a [T]>,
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
        let (_, rest) = kernel::Work::read(scratch);
        &rest[..self.layers.inputs]
    }

    /// What the network adds to the standardised mean at the embedded point.
    fn mean(&self, scratch: &mut Scratch<T>) -> T {
        let own = kernel::Work::cut(scratch.own, scratch.basis.len());
        let work = Work::new(own.rest, self.layers);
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

    /// Adds the gradient of the network's mean in the embedded point.
    fn add_gradient(&self, scratch: &mut Scratch<T>, by_point: &mut [T]) {
        let work = Work::new(kernel::Work::new(scratch).rest, self.layers);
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
    fn add_variance_gradient(&self, scratch: &Scratch<T>, by_point: &mut [T]) {
        for edge in self.parts.beyond(self.standardised(scratch)) {
            let (c, direction) = (edge.coordinate, edge.direction);
            let by_place = T::of(2.0) * edge.deviation * edge.slope;
            if direction.is_empty() {
                by_point[c] += by_place * self.parts.scaling[2 * c + 1];
            }
            for ((out, &share), rate) in by_point.iter_mut().zip(direction).zip(self.rates()) {
                *out += by_place * share * rate;
            }
        }
    }

    /// After [`add_gradient`](Self::add_gradient): adds the Hessian of the network's mean in the
    /// bent inputs.
    fn add_curvature(
        &self,
        embedding: Embedding<T>,
        bent: &[T],
        scratch: &mut Scratch<T>,
        hessian: &mut [T],
    ) {
        let (work, count) = (
            Work::new(kernel::Work::new(scratch).rest, self.layers),
            bent.len(),
        );
        let [_, by_output, bending] = confine(work.output[0], self.parts.range);
        // The first two derivatives of what the layers read.
        let read = |c: usize| {
            let (input, [_, slope, curvature]) = embedding.at(c, bent);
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

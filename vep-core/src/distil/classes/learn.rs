//! Teaching a network the probabilities of the examples.

use super::examples::{Examples, LEARNED};
use crate::arena::Arena;
use crate::classes::to_probabilities;
use crate::network::{Batch, Layers, Weights};
use crate::optimise::Soap;
use crate::random::Random;
use alloc::vec::Vec;

const STEPS: usize = 4000;
const BATCH_ROWS: usize = 128;
/// The rate rises to this over the first steps, and then falls to nothing.
const RATE: f32 = 0.03;
const WARM_STEPS: usize = 50;
/// The first weights have this variance over their number of inputs.
const FIRST_GAIN: f64 = 2.0;

struct Pupil<'a> {
    weights: Weights<'a, f32>,
    gradient: Weights<'a, f32>,
    batch: Batch<'a, f32>,
    optimisers: Vec<Soap<'a>>,
    spare: &'a mut [f32],
}

impl<'a> Pupil<'a> {
    fn new(arena: &mut Arena<'a, f64>, layers: Layers) -> Self {
        let sizes = (0..=layers.depth).map(|layer| layers.size(layer));
        Self {
            weights: Weights::new(arena, layers),
            gradient: Weights::new(arena, layers),
            batch: Batch::new(arena, layers, BATCH_ROWS),
            spare: arena.lines(sizes.clone().map(Soap::spare_len).fold(0, usize::max)),
            optimisers: sizes.map(|size| Soap::new(arena, size)).collect(),
        }
    }

    fn step(&mut self, examples: &Examples, floor: f32, taken: usize, random: &mut Random) {
        let drawn = [(); BATCH_ROWS].map(|()| examples.learned(random.below(LEARNED)));
        for (row, (features, _)) in drawn.iter().enumerate() {
            self.batch.inputs(row).copy_from_slice(features);
        }
        self.batch.forward(&self.weights);
        for (row, (_, wanted)) in drawn.iter().enumerate() {
            let (outputs, least) = (self.batch.outputs(row), floor / wanted.len() as f32);
            to_probabilities(outputs, floor);
            // The floor is added again on the device, so the network learns what lies above it.
            for (output, wanted) in outputs.iter_mut().zip(*wanted) {
                *output = (wanted.max(least) - *output) / BATCH_ROWS as f32;
            }
        }
        self.batch.backward(&self.weights, &mut self.gradient);
        let warmth = ((taken + 1) as f32 / WARM_STEPS as f32).min(1.0);
        let rate = RATE * warmth * (1.0 - taken as f32 / STEPS as f32);
        for (layer, optimiser) in self.optimisers.iter_mut().enumerate() {
            let matrices = (
                &mut self.weights.layer_mut(layer),
                &mut self.gradient.layer_mut(layer),
            );
            optimiser.step(matrices, (rate, 1.0), taken, self.spare);
        }
    }
}

/// As [`Layers::forward`] reads them.
pub(super) fn weights(layers: Layers, examples: &Examples, floor: f32) -> Vec<f32> {
    let mut memory = alloc::vec![0.0; Arena::measure(|arena| Pupil::new(arena, layers))];
    let (mut pupil, mut random) = (
        Pupil::new(&mut Arena::new(&mut memory), layers),
        Random::new(0, 1),
    );
    pupil.weights.randomise(FIRST_GAIN, &mut random);
    pupil.batch.start();
    pupil.optimisers.iter_mut().for_each(Soap::reset);
    (0..STEPS).for_each(|taken| pupil.step(examples, floor, taken, &mut random));
    pupil
        .weights
        .unpadded()
        .map(|weight| weight as f32)
        .collect()
}

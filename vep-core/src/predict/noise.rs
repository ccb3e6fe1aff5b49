//! The noise at one input, and the predictive mixture `Σ wⱼ wₖ N(μ, ξⱼ σ² + ωₖ)` built from it.

use super::nodes::NoiseNodes;
use super::{Frozen, Latent, Prediction};
use crate::arena::Arena;
use crate::dense::{Cpu, vectorised};
use crate::error::{Error, Result};
use crate::flow::Flow;
use crate::kernel::Embedding;
use crate::model::Header;
use crate::model::layout::scalar;
use crate::network::noise as network;
use crate::options::OutputMap;
use crate::real::{Float, ln, sqrt};

struct Work<'a, T> {
    variances: &'a mut [T],
    weights: &'a mut [T],
    inverse_deviations: &'a mut [T],
    process_inverse_deviations: &'a mut [T],
    network: [&'a mut [T]; 3],
}

impl<'a, T: Float> Work<'a, T> {
    #[inline(always)]
    fn new(arena: &mut Arena<'a, T>, header: &Header) -> Self {
        let (noise, process, layers) = (
            header.noise_nodes as usize,
            header.process_nodes as usize,
            header.layers(),
        );
        Self {
            variances: arena.take(noise),
            weights: arena.take(noise * process),
            inverse_deviations: arena.take(noise * process),
            process_inverse_deviations: arena.take(process),
            network: [
                arena.take(layers.inputs),
                arena.take(layers.depth * layers.hidden),
                arena.take(layers.outputs),
            ],
        }
    }
}

#[inline(always)]
pub(super) fn scratch_len(header: &Header) -> usize {
    Arena::<f32>::measure(|arena| Work::new(arena, header))
}

pub(super) type Vary<T> = fn(&Frozen<T>, &[T], Latent<T>, &mut [&mut [T]; 3], &mut [T]);

/// Changes the variances of the core nodes as the noise's network or the form says.
pub(super) fn vary<T: Float>(
    frozen: &Frozen<T>,
    inputs: &[T],
    latent: Latent<T>,
    network: &mut [&mut [T]; 3],
    variances: &mut [T],
) {
    let core = &mut variances[..frozen.stored.header.core_nodes as usize];
    if frozen.stored.header.noise_form != Header::CONSTANT_NOISE {
        vectorised(
            #[inline(always)]
            |cpu| frozen.vary_noise(inputs, latent, network, core, cpu),
        );
    } else if latent.noise_factor != T::ONE {
        core.iter_mut()
            .for_each(|variance| *variance *= latent.noise_factor);
    }
}

impl<T: Float> Frozen<'_, T> {
    pub(crate) fn prediction<'s>(
        &'s self,
        inputs: &[T],
        latent: Latent<T>,
        scratch: &'s mut [T],
    ) -> Prediction<'s, T> {
        let (header, numbers) = (self.stored.header, &self.numbers);
        let mut work = Work::new(&mut Arena::new(scratch), header);
        work.variances.copy_from_slice(numbers.noise_variances);
        if let Some(extras) = self.extras {
            (extras.vary_noise)(self, inputs, latent, &mut work.network, work.variances);
        }
        let mut components = work.weights.iter_mut().zip(&mut *work.inverse_deviations);
        let process = numbers.process_weights.iter().zip(numbers.process_scales);
        for ((&process_weight, &scale), inverse) in
            process.zip(&mut *work.process_inverse_deviations)
        {
            let function = scale * latent.variance;
            let noise_scale = if header.shared_scale == 1 {
                scale
            } else {
                T::ONE
            };
            *inverse = T::ONE / sqrt(function);
            for ((&noise_weight, &noise), (weight, inverse)) in numbers
                .noise_weights
                .iter()
                .zip(&*work.variances)
                .zip(&mut components)
            {
                (*weight, *inverse) = (
                    process_weight * noise_weight,
                    T::ONE / sqrt(function + noise_scale * noise),
                );
            }
        }
        self.assemble(latent, work)
    }

    /// As [`prediction`](Self::prediction), with only the noise nodes of a valid reading.
    pub(super) fn valid_prediction<'s>(
        &'s self,
        inputs: &[T],
        latent: Latent<T>,
        scratch: &'s mut [T],
    ) -> Result<Prediction<'s, T>> {
        let whole = self.prediction(inputs, latent, scratch);
        let selection = whole.noise.valid(whole.latent.variance);
        let work = Work::new(&mut Arena::new(scratch), self.stored.header);
        // The components are moved up, as one of no weight would still count as the widest.
        let mut kept = 0;
        let variances = work.variances.iter().cycle();
        for (component, &variance) in (0..work.weights.len()).zip(variances) {
            if variance <= selection.widest {
                work.weights[kept] = work.weights[component] / selection.share;
                work.inverse_deviations[kept] = work.inverse_deviations[component];
                kept += 1;
            }
        }
        if kept == 0 {
            return Err(Error::Numerical);
        }
        let mut valid = self.assemble(latent, work);
        valid.weights = &valid.weights[..kept];
        valid.inverse_deviations = &valid.inverse_deviations[..kept];
        valid.noise.selection = selection;
        valid.half_widths = &[];
        Ok(valid)
    }

    #[inline(always)]
    fn assemble<'s>(&'s self, latent: Latent<T>, work: Work<'s, T>) -> Prediction<'s, T> {
        let numbers = &self.numbers;
        let core = self.stored.header.core_nodes as usize;
        Prediction {
            units: &self.units,
            latent: Latent {
                variance: latent.variance * self.mean_scale(),
                ..latent
            },
            weights: work.weights,
            inverse_deviations: work.inverse_deviations,
            process_weights: numbers.process_weights,
            process_inverse_deviations: work.process_inverse_deviations,
            noise: NoiseNodes::new(numbers.noise_weights, work.variances, core),
            markers: numbers.scalars[scalar::MARKERS..]
                .get(..numbers.scalars[scalar::MARKER_COUNT].to_count() as usize)
                .unwrap_or_default(),
            half_widths: self.half_widths,
        }
    }

    #[inline(always)]
    pub(crate) fn network_embedding(&self) -> Embedding<'_, T> {
        Embedding {
            coordinates: self.stored.noise_coordinates,
            numbers: self.numbers.network_embedding.as_chunks().0,
        }
    }

    /// Changes the variances of the core nodes as the network says.
    #[inline(always)]
    fn vary_noise(
        &self,
        inputs: &[T],
        latent: Latent<T>,
        [features, hidden, outputs]: &mut [&mut [T]; 3],
        core: &mut [T],
        cpu: Cpu,
    ) {
        let (header, numbers) = (self.stored.header, &self.numbers);
        network::gather(
            self.network_embedding(),
            inputs,
            [latent.mean, ln(latent.variance)],
            features,
        );
        let say = network::confine(features, numbers.network_ranges.as_chunks().0);
        header
            .layers()
            .forward(numbers.network_weights, features, hidden, outputs, cpu);
        for (index, (output, &base)) in outputs.iter_mut().zip(numbers.network_base).enumerate() {
            *output = network::noise_parameter(index, base, say * *output);
        }
        let floor = numbers.scalars[scalar::NOISE_FLOOR];
        if header.noise_form == Header::FLOW_NOISE {
            let (spline, map) = header.flow();
            Flow::new(spline, outputs).variances(map, floor, core, cpu);
        } else {
            let factor = OutputMap::Exp.at(outputs[0], cpu);
            core.iter_mut()
                .for_each(|variance| *variance = floor + (*variance - floor) * factor);
        }
    }
}

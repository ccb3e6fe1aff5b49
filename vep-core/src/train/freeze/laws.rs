//! The scaling, the noise and the process as a model stores them.

use super::Network;
use crate::kernel::Coordinate;
use crate::likelihood::{NOISE_PARAMETERS, Nodes, PROCESS_PARAMETERS, Process};
use crate::model::layout::{Numbers, scalar};
use crate::train::facts::Outcome;
use crate::train::fit::Fit;
use crate::train::optimiser::climb;

impl Fit<'_> {
    pub(super) fn noise_nodes(&self, network: Option<&Network>) -> Nodes {
        match (network, self.hypothesis.likelihood.noise()) {
            (Some(network), _) if network.layers.outputs > 1 => network.baseline.nodes.clone(),
            (_, Some(law)) => law.nodes(self.noise_parameters()).merged(),
            (_, None) => Nodes::logistic(),
        }
    }

    pub(super) fn process_nodes(&mut self, outcome: &Outcome) -> Nodes {
        let mut parameters: [f64; PROCESS_PARAMETERS] =
            core::array::from_fn(|index| self.noise_parameters()[NOISE_PARAMETERS + index]);
        let Some(process) = self.process() else {
            let mut certain = Nodes::EMPTY;
            certain.push(1.0, 1.0);
            return certain;
        };
        if outcome.setup.sites.is_some() {
            return process.posterior(&parameters).for_prediction();
        }
        // With its overall scale free, an exact elliptical process has the Gaussian one's best
        // kernel and noise. Only the prior is left to fit, to yᵀK⁻¹y = yᵀα.
        let (rows, length) = (
            self.count as f64,
            self.rows[..self.count]
                .iter()
                .map(|row| row.target * row.pull())
                .sum::<f64>()
                .max(1e-12),
        );
        climb(&mut parameters, 60, |parameters| {
            Process::enforce_bounds(parameters);
            let mut gradient = [0.0; PROCESS_PARAMETERS];
            process.condition(parameters, rows, length, &mut gradient);
            process.log_prior(parameters, &mut gradient);
            gradient
        });
        process
            .condition(&parameters, rows, length, &mut [0.0; PROCESS_PARAMETERS])
            .0
    }

    /// A coordinate as it reads the user's own input, with the standardisation folded in.
    pub fn raw_coordinate(&self, c: usize) -> (Coordinate, [f64; 3]) {
        let structure = self.hypothesis.structure();
        let (Coordinate { source, form }, [_, rate, amplitude]) = (
            structure.coordinates[c],
            structure.numbers(c, self.parameters),
        );
        let feature = self.features.list()[source as usize];
        let form = if feature.is_category == 1 {
            Coordinate::INDICATOR
        } else {
            form
        };
        (
            Coordinate {
                source: feature.column,
                form,
            },
            [feature.centre, rate * feature.rate, amplitude],
        )
    }

    pub(super) fn write_laws(
        &self,
        numbers: &mut Numbers<&mut [f64]>,
        network: Option<&Network>,
        process: &Nodes,
        nodes: &Nodes,
    ) {
        numbers.scalars[scalar::CENTRE] = self.scaling.centre;
        numbers.scalars[scalar::SCALE] = self.scaling.scale;
        numbers.scalars[scalar::NOISE_FLOOR] = self.scaling.noise_floor;

        let logarithmic = self.plan.data.targets[self.target].logarithmic;
        for (index, &marker) in self
            .scaling
            .markers
            .0
            .iter()
            .filter(|marker| !marker.is_nan())
            .enumerate()
        {
            // Taken from the data, as exp(log(y)) need not be y.
            let values = self.rows[..self.count]
                .iter()
                .map(|row| self.plan.data.value(row.index as usize, self.target));
            let original = { values }
                .find(|&value| marker == if logarithmic { libm::log(value) } else { value });
            numbers.scalars[scalar::MARKERS + index] = original.unwrap_or(marker);
            numbers.scalars[scalar::MARKER_COUNT] += 1.0;
        }
        numbers
            .embedding
            .as_chunks_mut()
            .0
            .iter_mut()
            .enumerate()
            .for_each(|(c, out)| *out = self.raw_coordinate(c).1);
        numbers
            .process_weights
            .copy_from_slice(&process.weights[..process.len]);
        numbers
            .process_scales
            .copy_from_slice(&process.variances[..process.len]);
        numbers
            .noise_weights
            .copy_from_slice(&nodes.weights[..nodes.len]);
        numbers
            .noise_variances
            .copy_from_slice(&nodes.variances[..nodes.len]);
        if let Some(network) = network {
            numbers
                .network_embedding
                .copy_from_slice(network.inputs.numbers().as_flattened());
            numbers
                .network_ranges
                .copy_from_slice(network.inputs.ranges().as_flattened());
            numbers
                .network_base
                .copy_from_slice(network.baseline.base());
            numbers.network_weights.copy_from_slice(network.weights);
        }
    }
}

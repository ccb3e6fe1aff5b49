//! The scaling, the noise and the process as a model stores them.

use super::Fitted;
use crate::kernel::Coordinate;
use crate::likelihood::{Likelihood, NOISE_PARAMETERS, Nodes, PROCESS_PARAMETERS, Process};
use crate::model::layout::{Numbers, scalar};
use crate::optimise::climb;
use crate::quadrature::HERMITE;
use crate::real::exp;

impl Fitted<'_> {
    pub(super) fn noise_nodes(&self) -> Nodes {
        let nodes = match self.hyper.model.likelihood {
            Likelihood::Noise(law) => law.nodes(self.hyper.parts().likelihood),
            Likelihood::Bernoulli { .. } => return Nodes::logistic(),
        };
        // A network that moves a flow sets every node.
        let sets_flow = self
            .noise_network
            .is_some_and(|network| network.layers.outputs > 1);
        if sets_flow { nodes } else { nodes.merged() }
    }

    pub(super) fn process_nodes(&self) -> Nodes {
        let fitted = &self.hyper.parts().likelihood[NOISE_PARAMETERS..];
        let Some(process) = self.process else {
            let mut nodes = Nodes::EMPTY;
            match self.outcome.scale_spread {
                Some(spread) => (HERMITE.into_iter())
                    .for_each(|(zeta, weight)| nodes.push(weight, exp(spread * zeta))),
                None => nodes.push(1.0, 1.0),
            }
            return nodes;
        };
        if !self.options.model.is_exact() {
            return process.posterior(fitted).for_prediction();
        }
        // With its overall scale free, an exact elliptical process has the Gaussian one's best
        // kernel and noise. Only the prior is left to fit, to yᵀK⁻¹y = yᵀα.
        let rows = self.rows.len() as f64;
        let length = self.outcome.squared_length.max(1e-12);
        let mut parameters = Process::initial_parameters();
        climb(
            &mut parameters,
            &Process::bounds(),
            60,
            |parameters, gradient| {
                process.condition(parameters, rows, length, gradient);
                process.log_prior(parameters, gradient);
            },
        );
        let unused = &mut [0.0; PROCESS_PARAMETERS];
        process.condition(&parameters, rows, length, unused).0
    }

    /// A coordinate as it reads the user's own input, with the standardisation folded in.
    pub(super) fn raw_coordinate(&self, c: usize) -> (Coordinate, [f64; 3]) {
        let (structure, parts) = (self.setup.structure, self.hyper.parts());
        let Coordinate { source, mut form } = structure.coordinates[c];
        let [_, rate, amplitude] = structure.numbers(c, parts.kernel);
        let feature = self.setup.features.list()[source as usize];
        let map = self.hyper.warp.feature_map(source as usize, parts.warp);
        if feature.is_category == 1 {
            form = Coordinate::INDICATOR;
        }
        let (source, rate) = (feature.column, rate * feature.rate * map.straight_share);
        (
            Coordinate { source, form },
            [feature.centre, rate, amplitude],
        )
    }

    fn write_scalars(&self, scalars: &mut [f64]) {
        let map = self.hyper.target_map();
        scalars[scalar::SCALE] = map.scale;
        match self.hyper.model.likelihood {
            Likelihood::Bernoulli { offset } => scalars[scalar::CENTRE] = self.gain * offset,
            Likelihood::Noise(law) => {
                scalars[scalar::CENTRE] = map.centre;
                scalars[scalar::NOISE_FLOOR] = law.floor;
            }
        }
        let outcome = &self.outcome;
        scalars[scalar::TRUSTED_VARIANCE] = outcome.latent_scale * outcome.trusted_variance;
        scalars[scalar::MARKER_COUNT] = self.markers.len() as f64;
        let features = self.setup.features;
        for (out, &marker) in scalars[scalar::MARKERS..].iter_mut().zip(self.markers) {
            // Taken from the data, as exp(log(y)) need not be y.
            let holder = self
                .rows
                .iter()
                .find(|row| features.target(row.index) == marker);
            *out = holder.map_or(marker, |row| features.given(row.index));
        }
    }

    pub(super) fn write_laws(
        &self,
        numbers: &mut Numbers<&mut [f64]>,
        process: &Nodes,
        noise: &Nodes,
    ) {
        self.write_scalars(numbers.scalars);
        for (c, out) in numbers.embedding.as_chunks_mut().0.iter_mut().enumerate() {
            *out = self.raw_coordinate(c).1;
        }
        numbers
            .process_weights
            .copy_from_slice(&process.weights[..process.len]);
        numbers
            .process_scales
            .copy_from_slice(&process.variances[..process.len]);
        numbers
            .noise_weights
            .copy_from_slice(&noise.weights[..noise.len]);
        numbers
            .noise_variances
            .copy_from_slice(&noise.variances[..noise.len]);
        if let Some(network) = self.noise_network {
            numbers
                .network_embedding
                .copy_from_slice(network.embedding.numbers.as_flattened());
            numbers
                .network_ranges
                .copy_from_slice(network.ranges.as_flattened());
            numbers.network_base.copy_from_slice(network.base);
            numbers.network_weights.copy_from_slice(network.weights);
        }
    }
}

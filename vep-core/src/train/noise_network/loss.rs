//! The predictive density of one row under the noise that the network's outputs give.

use crate::dense::Cpu;
use crate::elbo::Row;
use crate::flow;
use crate::likelihood::{Family, MAX_NODES, Nodes, NodesGradient, NoiseLaw};
use crate::network::{LARGEST_OUTPUT, noise_parameter, output_gain};
use crate::options::OutputMap;

/// The constant noise, which outputs of zero leave as it is.
#[derive(Clone)]
pub(in crate::train) struct Baseline {
    pub law: NoiseLaw,
    pub nodes: Nodes,
    parameters: [f64; flow::NOISE_PARAMETERS],
}

impl Baseline {
    pub fn new(law: NoiseLaw, parameters: &[f64]) -> Self {
        Self {
            law,
            nodes: law.nodes(parameters),
            parameters: core::array::from_fn(|index| parameters[index]),
        }
    }

    /// What the outputs are added to: a flow's parameters, or the log of a factor on the variances.
    pub fn base(&self) -> &[f64] {
        if let Family::Flow(..) = self.law.family {
            &self.parameters
        } else {
            &[0.0]
        }
    }

    /// Returns the row's log density. If `learning`, replaces the outputs with its gradient in them.
    #[inline(always)]
    pub fn log_density(&self, row: &Row, outputs: &mut [f64], learning: bool, cpu: Cpu) -> f64 {
        let mut parameters = [0.0; flow::NOISE_PARAMETERS];
        for (index, (&base, &output)) in self.base().iter().zip(&*outputs).enumerate() {
            parameters[index] = noise_parameter(index, base, output);
        }
        let (mut nodes, floor) = (self.nodes.clone(), self.law.floor);
        let is_flow = outputs.len() > 1;
        if is_flow {
            self.law.set_variances(&parameters, &mut nodes, cpu);
        } else {
            let (factor, changed) = (
                OutputMap::Exp.at(parameters[0], cpu),
                if nodes.len == nodes.core {
                    MAX_NODES
                } else {
                    nodes.core
                },
            );
            nodes.variances[..changed]
                .iter_mut()
                .for_each(|variance| *variance = floor + (*variance - floor) * factor);
        }
        let (blurred, residual) = (nodes.blurred(row.variance), row.target - row.mean);
        if !learning {
            return blurred.log_density(residual, cpu);
        }
        let (mut by_node, mut by_parameter) = (NodesGradient::ZERO, [0.0; flow::NOISE_PARAMETERS]);
        let log_density = blurred.backward(residual, 1.0, &mut by_node, cpu);
        if is_flow {
            self.law
                .flow_backward(&parameters, &nodes, &by_node, &mut by_parameter);
        } else {
            by_parameter[0] = (0..nodes.core)
                .map(|k| by_node.by_variance[k] * (nodes.variances[k] - floor))
                .sum();
        }
        for (index, (output, slope)) in outputs.iter_mut().zip(by_parameter).enumerate() {
            // At the clip, only a pull back inside counts.
            let stuck = output.abs() > LARGEST_OUTPUT && slope * *output > 0.0;
            *output = if stuck || !slope.is_finite() {
                0.0
            } else {
                slope * output_gain::<f64>(index)
            };
        }
        log_density
    }
}

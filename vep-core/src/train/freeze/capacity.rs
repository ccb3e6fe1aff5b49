//! An upper bound on the size of a model, known before it is fitted.

use crate::kernel::{Coordinate, Factor, MAX_FACTORS};
use crate::likelihood::MAX_NODES;
use crate::model::container::{PREAMBLE, section_len};
use crate::model::layout::Header;
use crate::quadrature::NODES;
use crate::train::facts;
use crate::train::noise_network::NoiseNetwork;
use crate::train::plan::Plan;

/// A header at least as large as that of any output with so many rows.
pub(in crate::train) fn largest_header(plan: &Plan, rows: usize) -> Header {
    let network = NoiseNetwork::largest(plan);
    Header {
        inducing: plan
            .setups(rows)
            .map(|setup| setup.site_count())
            .max()
            .unwrap_or(0) as u32,
        terms: MAX_FACTORS as u32,
        factors: plan.expression.0.len() as u32,
        coordinates: plan.coordinates as u32,
        process_nodes: if plan.prior().is_some() {
            NODES as u32
        } else {
            1
        },
        noise_nodes: MAX_NODES as u32,
        noise_form: if network.is_some() {
            Header::FLOW_NOISE
        } else {
            Header::CONSTANT_NOISE
        },
        noise_coordinates: plan.noise_coordinates as u32,
        hidden: network.map_or(0, |layers| layers.hidden as u32),
        ..Header::default()
    }
}

/// The most bytes that the model of a plan can take.
pub(in crate::train) fn model_capacity(plan: &Plan) -> usize {
    let text = |text: &str| size_of::<u32>() + text.len();
    let names = plan.data.columns.iter().map(|column| {
        text(column.name) + column.categories.iter().copied().map(text).sum::<usize>()
    });
    let shared = PREAMBLE
        + section_len(plan.data.columns.len() * size_of::<[u32; 2]>())
        + section_len(names.sum());
    plan.data
        .targets
        .iter()
        .enumerate()
        .fold(shared, |sum, (index, target)| {
            let header = largest_header(plan, plan.data.rows_with(index).count());
            let update = if plan.options.model.is_exact() {
                0
            } else {
                header.update_count()
            };
            let payloads = [
                size_of::<Header>()
                    + MAX_FACTORS * size_of::<Factor>()
                    + (plan.coordinates + plan.noise_coordinates) * size_of::<Coordinate>(),
                text(target.name)
                    + text(plan.kernel_text())
                    + target
                        .classes
                        .into_iter()
                        .flatten()
                        .map(text)
                        .sum::<usize>(),
                facts::count(plan.data.columns.len(), plan.coordinates) * size_of::<f64>(),
                header.number_count().saturating_mul(size_of::<f64>()),
                header.number_count().saturating_mul(size_of::<f32>()),
                update * size_of::<f64>(),
                update * size_of::<f32>(),
            ];
            sum.saturating_add(section_len(
                payloads
                    .into_iter()
                    .map(section_len)
                    .fold(0, usize::saturating_add),
            ))
        })
}

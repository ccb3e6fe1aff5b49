//! Turning a finished fit into the sections of a model file.

mod capacity;
mod laws;
mod posterior;

pub(super) use capacity::{largest_header, model_capacity};

use super::facts::{self, Outcome};
use super::fit::Fit;
use super::noise_network::{Baseline, Inputs};
use super::plan::Plan;
use crate::cast;
use crate::dense::panels;
use crate::error::{Error, Result};
use crate::likelihood::Nodes;
use crate::model::container::Writer;
use crate::model::export::narrow;
use crate::model::layout::{Header, Numbers, tag};
use crate::network::Layers;
use crate::options::ModelKind;

pub(super) fn write_inputs(plan: &Plan, writer: &mut Writer) {
    let columns = plan.data.columns;
    writer.section(tag::INPUTS, true, |writer| {
        columns
            .iter()
            .for_each(|column| writer.bytes(&[column.kind as u32, column.categories.len() as u32]));
    });
    writer.section(tag::TEXTS, true, |writer| {
        for column in columns {
            writer.text(column.name);
            column
                .categories
                .iter()
                .for_each(|category| writer.text(category));
        }
    });
}

/// A noise network that the model keeps.
pub(super) struct Network<'n, 'a> {
    pub inputs: &'n Inputs<'a>,
    pub baseline: Baseline,
    pub layers: Layers,
    pub weights: &'n [f64],
}

impl Fit<'_> {
    /// Appends the output's section, with its facts still zero.
    pub fn write_output(
        &mut self,
        outcome: &Outcome,
        network: Option<&Network>,
        writer: &mut Writer,
    ) -> Result<()> {
        let (process, noise_nodes) = (self.process_nodes(outcome), self.noise_nodes(network));
        let header = self.header(outcome, network, &process, &noise_nodes);
        let target = self.plan.data.targets[self.target];
        writer.section(tag::OUTPUT, true, |writer| {
            writer.section(tag::HEADER, true, |writer| {
                writer.bytes(&[header]);
                writer.bytes(self.hypothesis.structure().factors);
                (0..header.coordinates as usize)
                    .for_each(|c| writer.bytes(&[self.raw_coordinate(c).0]));
                network
                    .iter()
                    .for_each(|network| writer.bytes(network.inputs.coordinates()));
            });
            writer.section(tag::TEXTS, true, |writer| {
                [target.name, self.plan.kernel_text()]
                    .into_iter()
                    .chain(target.classes.into_iter().flatten())
                    .for_each(|text| writer.text(text));
            });
            let periods = self.periods().count();
            writer.section(tag::FACTS, true, |writer| {
                writer.zeroed::<f64>(facts::count(self.plan.data.columns.len(), periods));
            });
            both_precisions(
                writer,
                [tag::numbers::<f64>(), tag::numbers::<f32>()],
                true,
                header.number_count(),
                |values| {
                    let mut numbers = Numbers::write(&header, values);
                    self.write_laws(&mut numbers, network, &process, &noise_nodes);
                    self.write_posterior(outcome, numbers)
                },
            )?;
            if outcome.setup.sites.is_none() || self.classifies() {
                return Ok(());
            }
            both_precisions(
                writer,
                [tag::update::<f64>(), tag::update::<f32>()],
                false,
                header.update_count(),
                |values| {
                    self.write_update(
                        outcome,
                        values.split_at_mut(panels::len(header.padded_inducing())),
                    )
                },
            )
        })
    }

    fn header(
        &self,
        outcome: &Outcome,
        network: Option<&Network>,
        process: &Nodes,
        nodes: &Nodes,
    ) -> Header {
        let (options, structure, target) = (
            &self.plan.options,
            self.hypothesis.structure(),
            self.plan.data.targets[self.target],
        );
        let layers = network.map(|network| network.layers);
        let kind = match options.model {
            ModelKind::Auto | ModelKind::EpGp if self.classifies() => ModelKind::Svgp,
            ModelKind::Auto => layers.map_or(ModelKind::EpGp, |_| ModelKind::HetEp),
            kind => kind,
        };
        Header {
            kind: kind as u32,
            task: if self.classifies() {
                Header::CLASSES
            } else if target.logarithmic {
                Header::LOGARITHM
            } else {
                Header::NUMBER
            },
            inducing: outcome.setup.site_count() as u32,
            terms: structure.terms() as u32,
            factors: structure.factors.len() as u32,
            coordinates: structure.coordinates.len() as u32,
            process_nodes: process.len as u32,
            shared_scale: (kind == ModelKind::ExactEp).into(),
            noise_nodes: nodes.len as u32,
            core_nodes: nodes.core as u32,
            noise_form: layers.map_or(Header::CONSTANT_NOISE, |layers| {
                if layers.outputs == 1 {
                    Header::SCALED_NOISE
                } else {
                    Header::FLOW_NOISE
                }
            }),
            noise_coordinates: network
                .map_or(0, |network| network.inputs.coordinates().len() as u32),
            hidden: layers.map_or(0, |layers| layers.hidden as u32),
            spline: options.spline as u32,
            output_map: options.output_map as u32,
        }
    }
}

/// Appends a section of `f64` that `fill` writes, then its twin in `f32`.
fn both_precisions(
    writer: &mut Writer,
    tags: [[u8; 4]; 2],
    required: bool,
    count: usize,
    fill: impl FnOnce(&mut [f64]) -> Result<()>,
) -> Result<()> {
    let end = writer.section(tags[0], required, |writer| {
        let values = writer.zeroed(count);
        fill(values)?;
        if values.iter().all(|value| value.is_finite()) {
            Ok(writer.len)
        } else {
            Err(Error::Numerical)
        }
    })?;
    writer.section(tags[1], required, |writer| {
        let start = writer.len;
        writer.zeroed::<f32>(count);
        let (written, own) = writer.buffer.split_at_mut(start);
        narrow(
            cast::view(&written[end - count * size_of::<f64>()..end]),
            cast::view_mut(own),
        );
    });
    Ok(())
}

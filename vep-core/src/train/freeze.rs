//! Turning a finished fit into the sections of a model file.

use super::facts::{self, Outcome};
use super::fit::Fit;
use super::noise_network::{Baseline, Inputs, NoiseNetwork};
use super::optimiser::climb;
use super::plan::Plan;
use crate::arena::Arena;
use crate::cast;
use crate::dense::{Factorisation, Matrix, Product, factorise, panels};
use crate::elbo::{Full, Sparse};
use crate::error::{Error, Result};
use crate::kernel::{Coordinate, Embedded, Factor, MAX_FACTORS};
use crate::likelihood::{MAX_NODES, NOISE_PARAMETERS, Nodes, PROCESS_PARAMETERS, Process};
use crate::model::container::{PREAMBLE, Writer, section_len};
use crate::model::export::narrow;
use crate::model::layout::{Header, Numbers, scalar, tag};
use crate::network::Layers;
use crate::options::ModelKind;
use crate::quadrature::NODES;
use crate::real::Float;

/// A header at least as large as that of any output with so many rows.
pub(super) fn largest_header(plan: &Plan, rows: usize) -> Header {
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
pub(super) fn model_capacity(plan: &Plan) -> usize {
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
                    self.write_update(outcome, values.split_at_mut(panels::len(header.sites())))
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

    fn noise_nodes(&self, network: Option<&Network>) -> Nodes {
        match (network, self.hypothesis.likelihood.noise()) {
            (Some(network), _) if network.layers.outputs > 1 => network.baseline.nodes.clone(),
            (_, Some(law)) => law.nodes(self.noise_parameters()).merged(),
            (_, None) => Nodes::logistic(),
        }
    }

    fn process_nodes(&mut self, outcome: &Outcome) -> Nodes {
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

    fn write_laws(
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

    fn write_posterior(
        &mut self,
        outcome: &Outcome,
        mut numbers: Numbers<&mut [f64]>,
    ) -> Result<()> {
        let (shape, arena) = (self.shape(outcome.setup), &mut Arena::new(self.scratch));
        if outcome.setup.sites.is_none() {
            // (K + Λ⁻¹)⁻¹ = Λ^½ B⁻¹ Λ^½.
            let posterior = Full::new(arena, self.hypothesis.structure(), shape, self.workers);
            write_kernel(&posterior.kernel, &mut numbers);
            numbers.weights[..shape.sites].copy_from_slice(posterior.weights);
            write_panels(shape.sites, numbers.reduction, |i, j| {
                posterior.inverse[(i, j)] * posterior.roots[j]
            });
            return Ok(());
        }
        let mut posterior = Sparse::new(arena, self.hypothesis.structure(), shape, self.workers);
        write_kernel(&posterior.kernel, &mut numbers);
        posterior.weights(&mut numbers.weights[..shape.sites]);
        let reduction = variance_reduction(&mut posterior)?;
        // Scaling the kernel scales every variance, and leaves the mean as it is if α makes up for it.
        let scale = outcome.latent_scale;
        write_panels(shape.sites, numbers.reduction, |i, j| {
            reduction[(i, j)] / scale.root()
        });
        numbers
            .variances
            .iter_mut()
            .for_each(|variance| *variance *= scale);
        numbers
            .weights
            .iter_mut()
            .for_each(|weight| *weight /= scale);
        numbers.scalars[scalar::TRUSTED_VARIANCE] = scale * outcome.trusted_variance;
        Ok(())
    }

    fn write_update(
        &mut self,
        outcome: &Outcome,
        (whitening, mut triangle): (&mut [f64], &mut [f64]),
    ) -> Result<()> {
        let shape = self.shape(outcome.setup);
        let mut posterior = Sparse::new(
            &mut Arena::new(self.scratch),
            self.hypothesis.structure(),
            shape,
            self.workers,
        );
        write_panels(shape.sites, whitening, |i, j| {
            posterior.prior_inverse[(i, j)] / outcome.latent_scale.root()
        });
        posterior.factorise_posterior()?;
        for j in 0..shape.sites {
            let row = triangle
                .split_off_mut(..shape.sites - j)
                .unwrap_or_default();
            row.iter_mut()
                .zip(j..)
                .for_each(|(out, i)| *out = posterior.spare[1][(i, j)]);
        }
        Ok(())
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

fn write_kernel(kernel: &Embedded, numbers: &mut Numbers<&mut [f64]>) {
    numbers.variances.copy_from_slice(kernel.kernel().variances);
    for (c, out) in numbers
        .sites
        .chunks_exact_mut(numbers.weights.len())
        .enumerate()
    {
        out[..kernel.sites.columns].copy_from_slice(kernel.sites.row(c));
    }
}

fn write_panels(size: usize, out: &mut [f64], element: impl Fn(usize, usize) -> f64) {
    for i in 0..size {
        (0..=i).for_each(|j| out[panels::index(i, j)] = element(i, j));
    }
}

/// The lower triangle `C = F L⁻¹`, where `FᵀF = I − S`. A Cholesky factorisation gives that `F` when
/// rows and columns are taken in reverse.
fn variance_reduction<'p, 'a>(posterior: &'p mut Sparse<'a>) -> Result<&'p Matrix<'a>> {
    let (workers, last) = (posterior.workers, posterior.mean.len() - 1);
    let (root, [first, second]) = (
        posterior.posterior_inverse.view().lower(),
        &mut posterior.spare,
    );
    // I − S is singular wherever the data says nothing.
    let factorised = [1e-14, 1e-12, 1e-10, 1e-8, 1e-6].into_iter().any(|jitter| {
        Product::of(root.transposed(), root)
            .lower_only()
            .write_to(second, workers);
        for i in 0..=last {
            (0..=i).for_each(|j| first[(i, j)] = -second[(last - j, last - i)]);
        }
        first.add_to_diagonal(1.0 + jitter);
        factorise(
            first,
            Factorisation {
                factor: second,
                inverse: &mut posterior.gram,
            },
            workers,
        )
        .is_ok()
    });
    if !factorised {
        return Err(Error::Numerical);
    }
    for i in 0..=last {
        (0..=last).for_each(|j| first[(i, j)] = second[(last - j, last - i)]);
    }
    Product::of(first.view().lower(), posterior.prior_inverse.view().lower())
        .write_to(second, workers);
    Ok(second)
}

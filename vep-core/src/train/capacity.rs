//! The most that the stages of a plan can need or produce, known before any of them runs.

use super::classes::Survey;
use super::mean_network::MeanNetwork;
use super::noise_network::NoiseNetwork;
use super::plan::Plan;
use super::policy::monotone::CANDIDATES;
use super::policy::{MOST_BLOCK_ROWS, MOST_KERNEL_POINTS, MOST_SEARCH_POINTS, WHOLE_BATCH_ROWS};
use super::slim::Slim;
use crate::freeze::classes::Shell;
use crate::freeze::{self, TrainedForm};
use crate::inference::{Chain, Shape};
use crate::kernel::MAX_FACTORS;
use crate::likelihood::MAX_NODES;
use crate::model::Header;
use crate::quadrature::{HERMITE, NODES};

impl Plan<'_> {
    /// For each form that an output with so many rows may have: sizes that it does not exceed.
    pub fn largest_outputs(&self, rows: usize) -> impl Iterator<Item = freeze::Extent> + use<> {
        let plain = self.largest_output(rows);
        let header = plain.header;
        let slim = Slim::largest(self, rows).map(move |(form, inducing)| freeze::Extent {
            header: Header {
                inducing: inducing as u32,
                ..header
            },
            form,
        });
        core::iter::once(plain).chain(slim)
    }

    /// Sizes that no output with so many rows exceeds, unless it is in a slim form.
    pub fn largest_output(&self, rows: usize) -> freeze::Extent {
        let (network, points) = (NoiseNetwork::largest(self), self.mean_points(rows));
        let header = Header {
            kind: self.options.model as u32,
            inducing: if self.slims(points) {
                MOST_KERNEL_POINTS
            } else {
                points
            } as u32,
            terms: MAX_FACTORS as u32,
            factors: self.expression.0.len() as u32,
            coordinates: self.coordinates as u32,
            process_nodes: match self.process() {
                Some(_) => NODES as u32,
                None if self.has_few_rows => HERMITE.len() as u32,
                None => 1,
            },
            noise_nodes: MAX_NODES as u32,
            noise_form: network.map_or(Header::CONSTANT_NOISE, |_| Header::FLOW_NOISE),
            noise_coordinates: self.noise_coordinates as u32,
            hidden: network.map_or(0, |layers| layers.hidden as u32),
            ..Header::default()
        };
        let form = match self.tries_network(rows) {
            false if self.data.is_monotone() => TrainedForm::Monotone(self.coordinates as u32),
            true => TrainedForm::Network(MeanNetwork::sizes(rows, self.coordinates)),
            false => TrainedForm::Kernel,
        };
        freeze::Extent { header, form }
    }

    /// The most bytes that the fits of a target take as outputs.
    fn fits_capacity(&self, target: usize) -> usize {
        let description = &self.data.targets[target];
        let len = |mut extent: freeze::Extent| {
            extent.header.task = freeze::task_code(description);
            freeze::output_capacity(&self.data, description, self.kernel_text, extent)
        };
        self.row_counts(target)
            .map(|rows| self.largest_outputs(rows).map(len).fold(0, usize::max))
            .fold(0, usize::saturating_add)
    }

    /// The most bytes in the parts of a target; 0 if it has none.
    pub fn parts_capacity(&self, target: usize) -> usize {
        match self.data.targets[target].has_parts() {
            true => freeze::start_len(&self.data).saturating_add(self.fits_capacity(target)),
            false => 0,
        }
    }

    /// The most bytes that the model can take.
    pub fn model_capacity(&self) -> usize {
        let (data, kernel) = (&self.data, self.kernel_text);
        let outputs = data.targets.iter().enumerate().map(|(index, target)| {
            let (own, classes) = match target.class_names().len() {
                0 => return self.fits_capacity(index),
                2 => (self.fits_capacity(index), 2),
                classes => (
                    Shell::capacity(data, target, kernel, self.parts_capacity(index)),
                    classes,
                ),
            };
            own.saturating_add(Survey::capacity(data, classes))
        });
        let shared = freeze::start_len(data) + freeze::record::capacity(data, &self.options);
        outputs.fold(shared, usize::saturating_add)
    }

    /// The most memory that the posterior of any target takes. What a linear part leaves is planned for
    /// before its rows are known, and fewer rows may take more memory, as they are one batch.
    pub fn most_posterior_len(&self) -> usize {
        self.largest(|rows| {
            let fewer = if self.is_residual {
                rows.min(WHOLE_BATCH_ROWS)
            } else {
                rows
            };
            self.posterior_len(rows).max(self.posterior_len(fewer))
        })
    }

    /// The most memory that the posterior of a target with so many rows takes at any stage.
    fn posterior_len(&self, rows: usize) -> usize {
        let shape = |inducing, batch| Shape {
            features: self.features,
            coordinates: self.coordinates,
            inducing,
            batch,
        };
        let sparse =
            |inducing, batch| shape(inducing, batch).sparse_len(Self::candidates(rows, inducing));
        let (sample, most) = (Self::search_rows(rows), self.held_points(rows));
        let search = sparse(self.search_points(sample, MOST_SEARCH_POINTS), sample);
        let full = match self.iterates(rows) {
            true => shape(most, rows)
                .iterative_len()
                .max(sparse(most, 0))
                .max(shape(MOST_BLOCK_ROWS, MOST_BLOCK_ROWS).full_len()),
            false => usize::from(self.may_be_full(rows)) * shape(rows, rows).full_len(),
        };
        let chain = usize::from(self.may_be_chain()) * Chain::len(rows);
        let main = match self.options.model.is_exact() {
            true => 0,
            false if self.may_be_full(rows) => sparse(most, rows),
            false => sparse(most, self.batch(rows, most)),
        };
        let added = match self.added_points(rows) {
            0 => 0,
            _ => shape(most, 1).sparse_len(CANDIDATES),
        };
        search.max(full).max(chain).max(main).max(added)
    }
}

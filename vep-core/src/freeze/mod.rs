//! Turning a finished fit into the sections of a model file.

mod bends;
mod capacity;
pub(crate) mod classes;
mod declared;
mod diagnosis;
mod evidence;
pub(crate) mod facts;
mod form;
mod laws;
pub(crate) mod record;

pub(crate) use capacity::{Extent, output_capacity, scratch_len, start_len};
pub(crate) use declared::{Contradiction, Mended};
pub(crate) use facts::matching_dof;
pub(crate) use form::TrainedForm;

use crate::cast;
use crate::classes::regions::Regions;
use crate::data::{Column, Target};
use crate::dense::panels;
use crate::error::{Error, Result};
use crate::inference::{Hyperparameters, Inference, LeftOut, Row, Setup};
use crate::kernel::Embedding;
use crate::likelihood::{Nodes, Process};
use crate::model::Model;
use crate::model::container::Writer;
use crate::model::export::both_precisions;
use crate::model::layout::{self, Header, Numbers, half_width, tag};
use crate::network::Layers;
use crate::options::{ModelKind, Options};
use crate::task::Task;

/// How a fit ended.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub steps: u64,
    pub converged: bool,
    /// The noise variance that a trusted row had in training.
    pub trusted_variance: f64,
    /// The factor that calibration put on the latent variance.
    pub latent_scale: f64,
    /// The deviation of `log ξ`, if the hyperparameters were averaged.
    pub scale_spread: Option<f64>,
    /// `yᵀα` of an exact model.
    pub squared_length: f64,
    /// The rows that were left out for a wild input.
    pub wild_rows: usize,
    /// The rows that only copy another. They count as fitted.
    pub copied_rows: usize,
    pub has_bursts: bool,
    /// A row of the data that is trusted although it scored higher as a glitch.
    pub followed_row: Option<u32>,
    /// The share of rows that hold the commonest target.
    pub repeated_share: f64,
}

/// A noise network that the model keeps.
#[derive(Clone, Copy)]
pub(crate) struct StoredNoiseNetwork<'n> {
    pub embedding: Embedding<'n, f64>,
    pub ranges: &'n [[f64; 3]],
    pub base: &'n [f64],
    pub layers: Layers,
    pub weights: &'n [f64],
}

/// The finished fit of one target, apart from its posterior.
pub(crate) struct Fitted<'f> {
    pub setup: Setup<'f>,
    pub options: &'f Options<'f>,
    pub kernel_text: &'f str,
    pub process: Option<Process>,
    pub hyper: &'f Hyperparameters<'f>,
    pub rows: &'f [Row],
    /// The left-out predictions of the first rows.
    pub left_out: &'f mut [LeftOut],
    pub markers: &'f [f64],
    pub noise_network: Option<StoredNoiseNetwork<'f>>,
    pub form: TrainedForm,
    /// The numbers of the form's own section.
    pub form_numbers: &'f [f64],
    pub mended: Option<Mended<'f>>,
    /// Only for a classifier of two classes.
    pub regions: Option<Regions<'f>>,
    /// The factor that calibration puts on such a classifier's log odds; else 1.
    pub gain: f64,
    pub outcome: Outcome,
}

/// What the header of a target's output holds as its task.
pub(crate) fn task_code(target: &Target) -> u32 {
    match target.task() {
        Task::Classification if target.has_parts() => Header::SCORES,
        Task::Classification => Header::CLASSES,
        Task::Regression if target.logarithmic => Header::LOGARITHM,
        Task::Regression => Header::NUMBER,
    }
}

pub(crate) fn write_inputs(columns: &[Column], writer: &mut Writer) {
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

/// Appends an output, then fills in what is measured on the model as written.
pub(crate) fn write_output(
    mut fitted: Fitted,
    inference: &mut Inference,
    writer: &mut Writer,
    scratch: &mut [f64],
) -> Result<()> {
    writer.section(tag::OUTPUT, true, |writer| {
        fitted.write_sections(inference, writer)
    })?;
    let (file, output) = (
        &mut writer.buffer[..writer.len],
        fitted.setup.features.written_place(),
    );
    let (facts, weighed) = fitted.measure_facts(&Model::unchecked(file), scratch)?;
    let place = Model::place(file, output, tag::FACTS)?;
    file[place].copy_from_slice(cast::view(facts));
    let place = Model::place(file, output, tag::DIAGNOSIS)?;
    let written = Model::unchecked(file)
        .output(output)
        .ok_or(Error::NoSuchOutput)?;
    let diagnosis = fitted.diagnose(&written, weighed, scratch);
    file[place].copy_from_slice(cast::view(&diagnosis));
    let place = Model::place(file, output, tag::HALF_WIDTHS)?;
    if !place.is_empty() {
        let tables = Model::unchecked(file)
            .predictor(output, scratch)?
            .tabulate_half_widths();
        file[place].copy_from_slice(cast::view(tables.as_flattened()));
    }
    Ok(())
}

impl Fitted<'_> {
    fn write_sections(&self, inference: &mut Inference, writer: &mut Writer) -> Result<()> {
        let (process, noise) = (self.process_nodes(), self.noise_nodes());
        let header = self.header(&process, &noise);
        self.write_description(&header, writer);
        self.write_declared(writer);
        if let Some(regions) = self.regions {
            classes::write_regions(regions, writer);
        }
        self.write_bends(writer)?;
        let (setup, hyper, scale) = (self.setup, self.hyper, self.outcome.latent_scale);
        (self.form).write((&header, (self.gain, scale)), self.form_numbers, writer)?;
        let tags = [tag::numbers::<f64>(), tag::numbers::<f32>()];
        both_precisions(writer, tags, true, header.number_count(), |values| {
            let numbers = &mut Numbers::write(&header, values);
            self.write_laws(numbers, &process, &noise);
            inference.write_posterior(setup, hyper, (self.rows.len(), scale), numbers)?;
            numbers
                .weights
                .iter_mut()
                .for_each(|weight| *weight *= self.gain);
            let mended = self.mended.map_or(&[][..], |own| own.weights);
            (numbers.weights.iter_mut().zip(mended))
                .for_each(|(out, weight)| *out = weight / scale);
            Ok(())
        })?;
        // An update could make a monotone function fall.
        let is_monotone = setup.features.data.is_monotone();
        if self.options.model.is_exact() || setup.task() == Task::Classification || is_monotone {
            return Ok(());
        }
        let tags = [tag::update::<f64>(), tag::update::<f32>()];
        both_precisions(writer, tags, false, header.update_count(), |values| {
            let parts = values.split_at_mut(panels::len(header.padded_inducing()));
            inference.write_update(setup, hyper, scale, parts)
        })
    }

    /// The facts, the diagnosis and the half-widths are still zero.
    fn write_description(&self, header: &Header, writer: &mut Writer) {
        let data = self.setup.features.data;
        let target = self.setup.features.description();
        writer.section(tag::HEADER, true, |writer| {
            writer.bytes(&[*header]);
            writer.bytes(self.setup.structure.factors);
            for c in 0..header.coordinates as usize {
                writer.bytes(&[self.raw_coordinate(c).0]);
            }
            if let Some(network) = self.noise_network {
                writer.bytes(network.embedding.coordinates);
            }
        });
        writer.section(tag::TEXTS, true, |writer| {
            let classes = target
                .class_names()
                .iter()
                .filter(|_| !target.has_parts())
                .copied();
            let texts = [target.name, self.kernel_text].into_iter().chain(classes);
            texts.for_each(|text| writer.text(text));
        });
        writer.section(tag::FACTS, true, |writer| {
            writer.zeroed::<f64>(facts::count(data.columns.len(), self.periods().count()));
        });
        writer.section(tag::DIAGNOSIS, false, |writer| {
            writer.zeroed::<f64>(layout::diagnosis::COUNT);
        });
        if target.task() == Task::Regression && header.noise_form == Header::CONSTANT_NOISE {
            writer.section(tag::HALF_WIDTHS, false, |writer| {
                writer.zeroed::<f32>(half_width::COUNT * half_width::LEVELS.len());
            });
        }
    }

    fn header(&self, process: &Nodes, nodes: &Nodes) -> Header {
        let (options, structure, network) =
            (self.options, self.setup.structure, self.noise_network);
        let target = self.setup.features.description();
        let layers = network.map(|network| network.layers);
        let kind = match options.model {
            ModelKind::Auto | ModelKind::EpGp if target.task() == Task::Classification => {
                ModelKind::Svgp
            }
            ModelKind::Auto => layers.map_or(ModelKind::EpGp, |_| ModelKind::HetEp),
            kind => kind,
        };
        Header {
            kind: kind as u32,
            task: task_code(target),
            inducing: self.hyper.inducing.unwrap_or(self.rows.len()) as u32,
            terms: structure.terms() as u32,
            factors: structure.factors.len() as u32,
            coordinates: structure.coordinates.len() as u32,
            process_nodes: process.len as u32,
            shared_scale: (kind == ModelKind::ExactEp || self.outcome.scale_spread.is_some())
                .into(),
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
                .map_or(0, |network| network.embedding.coordinates.len() as u32),
            hidden: layers.map_or(0, |layers| layers.hidden as u32),
            spline: options.spline as u32,
            output_map: options.output_map as u32,
        }
    }
}

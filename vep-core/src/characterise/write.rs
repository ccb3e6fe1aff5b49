//! The sections of a fleet's model.

use super::compress::{Compressor, MOST_BUMPS};
use super::left_out::Score;
use super::modes::ModeSizes;
use super::plan::FleetPlan;
use super::sample::Sample;
use crate::arena::Arena;
use crate::cast;
use crate::compact::{Parts, Sizes};
use crate::error::Result;
use crate::fleet::{Device, Law, MAX_MODES, Site};
use crate::freeze::{self, facts};
use crate::kernel::Coordinate;
use crate::likelihood::{MAX_NODES, Nodes};
use crate::model::Model;
use crate::model::container::{Writer, checksum, section_len, text_len};
use crate::model::export::both_precisions;
use crate::model::fleet::{SCORED_READINGS, StoredFleet};
use crate::model::layout::{Header, Numbers, diagnosis, fact, scalar, tag};
use crate::options::{ModelKind, Prior};
use crate::predict::compact_scratch_len;
use crate::quadrature::HERMITE;
use crate::real::{Float, exp, sqrt};
use bytemuck::Zeroable;

/// A stamp is a whole number that `f32` holds, and that is not 0.
const STAMPS: u32 = 9_999_999;
/// The rows that the inputs' importance is measured on.
const SWAPPED_ROWS: usize = 256;
/// A fit whose error is above this share of a constant's is little better than that.
const NEAR_CONSTANT: f64 = 0.9;

/// All that a finished fit knows of one target, besides its compact form.
pub(super) struct Findings {
    pub noise: Nodes,
    /// The variance of the valid part of that noise, and the mean over the rows with the rest added.
    pub valid_noise: f64,
    pub remainder: f64,
    /// The mean variance of the rest between the rows.
    pub between: f64,
    pub law: Law,
    pub sizes: ModeSizes,
    pub scores: [Score; SCORED_READINGS.len()],
    pub outlier_share: f64,
    /// The deviation of the target, outliers aside, in its own unit.
    pub constant_error: f64,
    pub steps: u64,
    pub converged: bool,
}

fn largest_sizes(plan: &FleetPlan) -> Sizes {
    Sizes {
        bumps: MOST_BUMPS as u32,
        ..plan.sizes()
    }
}

/// The scratch that writing needs.
pub(super) fn scratch_len(plan: &FleetPlan) -> usize {
    let (sizes, inputs) = (largest_sizes(plan), plan.data.columns.len());
    let own = facts::count(inputs, 0) + inputs + Device::<f64>::len(MAX_MODES);
    let prediction = compact_scratch_len(sizes.coordinates, sizes.basis_len(), inputs);
    (plan.data.rows.saturating_mul(Site::<f64>::LEN)).saturating_add(own + prediction)
}

/// The most bytes that the model can take.
pub(super) fn capacity(plan: &FleetPlan) -> usize {
    let (data, names) = (&plan.data, plan.devices.names);
    let laws = scalar::COUNT + 3 * plan.coordinates + 4 * MAX_NODES;
    let numbers = [laws, largest_sizes(plan).number_count()].map(|count| [4 * count, 8 * count]);
    let output = |name| {
        let descriptions = [
            size_of::<Header>() + plan.coordinates * size_of::<Coordinate>(),
            text_len(name) + text_len(""),
            facts::count(data.columns.len(), 0) * size_of::<f64>(),
            diagnosis::COUNT * size_of::<f64>(),
            size_of::<Sizes>(),
            size_of::<StoredFleet>(),
        ];
        section_len(
            descriptions
                .iter()
                .chain(numbers.as_flattened())
                .map(|&own| section_len(own))
                .sum(),
        )
    };
    let devices = section_len(
        names
            .len()
            .saturating_mul(Device::<f64>::len(MAX_MODES) * size_of::<f64>()),
    );
    let shared = freeze::start_len(data)
        + freeze::record::capacity(data, &plan.options)
        + section_len(text_len(plan.devices.column))
        + section_len(section_len(names.iter().map(|name| text_len(name)).sum()));
    let outputs = data
        .targets
        .iter()
        .map(|target| devices.saturating_add(output(target.name)));
    outputs.fold(shared, usize::saturating_add)
}

impl Findings {
    /// Before the first step on a target is done.
    pub fn none() -> Self {
        Self {
            noise: Nodes::EMPTY,
            valid_noise: 0.0,
            remainder: 0.0,
            between: 0.0,
            law: Law::zeroed(),
            sizes: ModeSizes::default(),
            scores: Default::default(),
            outlier_share: 0.0,
            constant_error: 0.0,
            steps: 1,
            converged: true,
        }
    }

    fn header(&self, plan: &FleetPlan, sample: &Sample) -> Header {
        Header {
            kind: ModelKind::EpEp as u32,
            task: if sample.is_logarithmic {
                Header::LOGARITHM
            } else {
                Header::NUMBER
            },
            coordinates: plan.coordinates as u32,
            process_nodes: HERMITE.len() as u32,
            noise_nodes: self.noise.len as u32,
            core_nodes: self.noise.core as u32,
            spline: plan.options.spline as u32,
            output_map: plan.options.output_map as u32,
            ..Header::default()
        }
    }

    fn write_laws(&self, sample: &Sample, numbers: Numbers<&mut [f64]>) {
        (
            numbers.scalars[scalar::CENTRE],
            numbers.scalars[scalar::SCALE],
        ) = (sample.centre, sample.scale);
        numbers.scalars[scalar::TRUSTED_VARIANCE] = self.valid_noise;
        numbers
            .embedding
            .copy_from_slice(sample.embedding.as_flattened());
        let (unread, _) = self.law.calibrate::<f64>(self.sizes.count, &mut []);
        for (place, (node, weight)) in HERMITE.into_iter().enumerate() {
            (
                numbers.process_weights[place],
                numbers.process_scales[place],
            ) = (weight, exp(unread.spread * node));
        }
        numbers
            .noise_weights
            .copy_from_slice(&self.noise.weights[..self.noise.len]);
        numbers
            .noise_variances
            .copy_from_slice(&self.noise.variances[..self.noise.len]);
    }

    fn stored(&self, sample: &Sample, stamp: u32) -> StoredFleet {
        let each = |value: &dyn Fn(&Score) -> f64| {
            self.scores.map(|own| {
                if own.rows > 0.0 {
                    value(&own).at_most(f32::MAX.into()) as f32
                } else {
                    0.0
                }
            })
        };
        StoredFleet {
            devices: sample.devices as u32,
            stamp: (1 + stamp % STAMPS) as f32,
            noise: self.valid_noise as f32,
            remainder: self.remainder as f32,
            between: (sample.unit() * sqrt(self.between)).at_most(f32::MAX.into()) as f32,
            law: self.law,
            sizes: self.sizes.all.map(|size| size as f32),
            errors: each(&|own| sample.unit() * sqrt(own.restored_squares / own.rows)),
            coverages: each(&|own| own.covered / own.rows),
            expected: each(&|own| sqrt(own.expected_squares / own.rows)),
        }
    }

    /// The left-out error is that with three readings, or with as many as the devices allow.
    fn diagnosis(&self, sample: &Sample) -> [f64; diagnosis::COUNT] {
        let scored = SCORED_READINGS.into_iter().zip(self.scores);
        let score = scored
            .rev()
            .find(|(readings, own)| *readings <= 3 && own.rows > 0.0);
        let error = score.map_or(0.0, |(_, own)| {
            sample.unit() * sqrt(own.restored_squares / own.rows)
        });
        let mut out = [0.0; _];
        (
            out[diagnosis::LEFT_OUT_ERROR],
            out[diagnosis::CONSTANT_ERROR],
        ) = (error, self.constant_error);
        out[diagnosis::NEAR_CONSTANT] = (error > NEAR_CONSTANT * self.constant_error).into();
        out[diagnosis::WILD_ROWS] = sample.wild_rows as f64;
        out
    }

    fn state_facts(&self, plan: &FleetPlan, sample: &Sample, out: &mut [f64]) {
        let (options, (deviation, dof)) =
            (&plan.options, facts::describe_noise(self.noise.clone()));
        let rows = &sample.rows[..sample.len];
        out.fill(0.0);
        out[fact::ROWS] = sample.len as f64;
        out[fact::STEPS] = self.steps as f64;
        out[fact::CONVERGED] = self.converged.into();
        out[fact::AUTOMATIC] = (options.model == ModelKind::Auto).into();
        out[fact::MIXING] = f64::from(options.mixing as u32 + 1);
        out[fact::PRIOR] = f64::from(options.prior.unwrap_or(Prior::Flow) as u32 + 1);
        out[fact::OUTLIER_SHARE] = self.outlier_share;
        out[fact::NOISE_SCALE] = (sample.scale * deviation).at_most(f64::MAX);
        out[fact::TAIL_DOF] = dof;
        out[fact::REPEATED_SHARE] = rows.iter().all(|row| row.value == rows[0].value).into();
        let per_input = out[fact::COUNT..].as_chunks_mut().0.iter_mut();
        for (out, &[low, high]) in per_input.zip(&*sample.ranges) {
            *out = [(high > low).into(), 0.0, low, high];
        }
    }

    pub fn write_output(
        &self,
        (plan, output): (&FleetPlan, usize),
        (sample, compressor): (&Sample, &mut Compressor),
        writer: &mut Writer,
        scratch: &mut [f64],
    ) -> Result<()> {
        let (header, sizes, inputs) = (
            self.header(plan, sample),
            compressor.sizes(),
            plan.data.columns.len(),
        );
        let mut arena = Arena::new(scratch);
        let (known, changed) = (arena.take(facts::count(inputs, 0)), arena.take(inputs));
        self.state_facts(plan, sample, known);
        writer.section(tag::OUTPUT, true, |writer| {
            writer.section(tag::HEADER, true, |writer| {
                writer.bytes(&[header]);
                writer.bytes(sample.coordinates);
            });
            let texts = [plan.data.targets[output].name, ""];
            writer.section(tag::TEXTS, true, |writer| {
                texts.iter().for_each(|text| writer.text(text))
            });
            writer.section(tag::FACTS, true, |writer| writer.bytes(known));
            writer.section(tag::DIAGNOSIS, false, |writer| {
                writer.bytes(&self.diagnosis(sample))
            });
            let (start, tags) = (writer.len, [tag::numbers::<f64>(), tag::numbers::<f32>()]);
            both_precisions(writer, tags, true, header.number_count(), |values| {
                self.write_laws(sample, Numbers::write(&header, values));
                Ok(())
            })?;
            writer.section(tag::COMPACT, true, |writer| writer.bytes(&[sizes]));
            let tags = [tag::compact::<f64>(), tag::compact::<f32>()];
            both_precisions(writer, tags, true, sizes.number_count(), |values| {
                compressor.write(sample, Parts::write(&sizes, values))
            })?;
            let stored = self.stored(sample, checksum(&writer.buffer[start..writer.len]));
            writer.section(tag::FLEET, true, |writer| writer.bytes(&[stored]));
            Ok(())
        })?;
        let file = &mut writer.buffer[..writer.len];
        let model = Model::unchecked(file);
        let predictor = &mut model.predictor(output, arena.take(model.scratch_len()))?;
        let rows = (0..SWAPPED_ROWS).map(|turn| {
            plan.data
                .row(sample.rows[sample.scattered(turn)].index as usize)
        });
        facts::measure_importance(
            (predictor, sample.unit()),
            rows,
            changed,
            known[fact::COUNT..].as_chunks_mut().0,
        );
        let place = Model::place(file, output, tag::FACTS)?;
        file[place].copy_from_slice(cast::view(known));
        Ok(())
    }
}

/// After every output: calibrates each device by all its rows. `order` has a place for each row.
pub(super) fn write_devices(
    plan: &FleetPlan,
    writer: &mut Writer,
    order: &mut [u32],
    scratch: &mut [f64],
) -> Result<()> {
    let (data, devices, outputs_end) = (&plan.data, plan.devices, writer.len);
    writer.section(tag::FLEET, false, |writer| writer.text(devices.column));
    let (numbers, scratch) = scratch.split_at_mut(Device::<f64>::len(MAX_MODES));
    writer.section(tag::DEVICES, false, |writer| {
        writer.section(tag::TEXTS, false, |writer| {
            devices.names.iter().for_each(|name| writer.text(name))
        });
        (0..data.targets.len()).try_for_each(|output| {
            let model = Model::unchecked(&writer.buffer[..outputs_end]);
            let (len, described) = (model.fleet(output)?.device_len(), model.output(output));
            let is_tame = |&row: &usize| {
                let mut inputs = data.row(row).iter().enumerate();
                inputs.all(|(input, value)| {
                    described
                        .map(|own| own.input_range(input))
                        .is_some_and(|(low, high)| (low..=high).contains(value))
                })
            };
            let count = (order.iter_mut().zip(data.rows_with(output).filter(is_tame)))
                .map(|(out, row)| *out = row as u32)
                .count();
            let device_of = |row: &u32| devices.of_rows[*row as usize];
            order[..count].sort_unstable_by_key(|row| (device_of(row), *row));
            let mut groups = order[..count]
                .chunk_by(|a, b| device_of(a) == device_of(b))
                .peekable();
            writer.section(tag::OUTPUT, false, |writer| {
                for device in 0..devices.names.len() {
                    numbers.fill(0.0);
                    if let Some(own) = groups.next_if(|rows| device_of(&rows[0]) == device) {
                        let rows = own
                            .iter()
                            .map(|&row| (data.row(row as usize), data.value(row as usize, output)));
                        let fleet =
                            Model::unchecked(&writer.buffer[..outputs_end]).fleet(output)?;
                        fleet.calibrate_rows(rows, scratch, &mut numbers[..len])?;
                    }
                    writer.bytes(&numbers[..len]);
                }
                Ok(())
            })
        })
    })
}

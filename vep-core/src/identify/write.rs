//! Writing the best candidate as a model file.

use super::candidate::Candidate;
use super::entry::Verdict;
use super::findings;
use super::judge::{Judge, Run, held_out_rows};
use super::log::Log;
use super::plan::LogPlan;
use super::runner::Runner;
use super::structure::Terms;
use super::survey::Survey;
use crate::error::Result;
use crate::freeze;
use crate::limits::MAX_LAGGED_TARGETS;
use crate::model::Stored;
use crate::model::container::{self, Section, Writer, section_len};
use crate::model::equation;
use crate::model::export::both_precisions;
use crate::model::findings::Contest;
use crate::model::lags::{HELD_OUT_PER_TARGET, PlantSizes, Spans, StoredFreeRun};
use crate::model::layout::{Header, Numbers, fact, tag};
use crate::options::ModelKind;
use crate::predict::LEVEL;
use crate::predict::filter::central;
use crate::real::sqrt;
use crate::statistics::{mean, root_mean_square};

/// The numbers in the excerpt of the log, and the rows over which an input's importance is measured.
const EXCERPT_LEN: usize = 9000;
const IMPORTANCE_ROWS: usize = 1000;

fn excerpt_width(plan: &LogPlan) -> usize {
    1 + plan.data.columns.len() + HELD_OUT_PER_TARGET * plan.targets()
}

/// The most bytes that the model can take, with these lags and plain plants of so many numbers. Its
/// kernels' model holds every other name.
pub(super) fn capacity(plan: &LogPlan, largest: &Spans, plant_len: usize) -> usize {
    let clock = plan.recordings.clock.map(|clock| clock.0);
    let names = [plan.recordings.run_column, clock].into_iter().flatten();
    let shared = [
        largest.features * size_of::<[u32; 2]>(),
        largest.features * size_of::<[u32; 2]>(),
        16 + names.map(str::len).sum::<usize>(),
        plan.data.columns.len() * size_of::<f64>(),
        EXCERPT_LEN * size_of::<f64>(),
        freeze::record::capacity(&plan.data, &plan.options),
    ];
    let equation = (equation::len(largest.features) + plant_len) * size_of::<f64>();
    let findings = findings::len(plan.data.columns.len());
    let own = [
        equation,
        equation,
        size_of::<StoredFreeRun>(),
        size_of::<PlantSizes>(),
        findings,
    ]
    .map(section_len);
    let added =
        shared.map(section_len).iter().sum::<usize>() + plan.targets() * own.iter().sum::<usize>();
    plan.kernel_bytes.saturating_add(added)
}

/// A finished fit.
pub(super) struct Identified<'f> {
    pub log: &'f Log<'f>,
    pub candidate: &'f Candidate<'f>,
    /// As refined on all rows.
    pub parameters: &'f [f64],
    pub survey: &'f Survey<'f>,
    /// Each target's error in the free runs of the other kind of model, or 0.
    pub rival_errors: [f64; MAX_LAGGED_TARGETS],
    pub steps: u64,
    pub converged: bool,
}

impl Identified<'_> {
    /// `scratch` has a word for each input and for each row.
    pub fn write(&self, judge: &mut Judge, writer: &mut Writer, scratch: &mut [f64]) -> Result<()> {
        let (plan, kernels) = (&self.log.plan, self.candidate.kernels());
        freeze::write_inputs(plan.data.columns, writer);
        writer.section(tag::FEATURES, true, |writer| writer.bytes(kernels.inputs));
        writer.section(tag::LAGS, true, |writer| {
            writer.bytes(&self.candidate.span_list())
        });
        writer.section(tag::CLOCK, false, |writer| {
            let (name, step) = plan.recordings.clock.unwrap_or_default();
            writer.bytes(&[step]);
            writer.text(plan.recordings.run_column.unwrap_or_default());
            writer.text(name);
        });
        super::medians::write(&plan.data, writer, scratch);
        writer.section(tag::HELD_OUT, false, |writer| {
            self.write_excerpt(judge.memory, writer)
        })?;

        let free = judge.errors(self.log, self.candidate, Run::Free)?;
        let one_step = judge.errors(self.log, self.candidate, Run::OneStep)?;
        for target in 0..plan.targets() {
            let errors = [free[target], one_step[target]];
            let stored = kernels.stored(target)?;
            writer.section(tag::OUTPUT, true, |writer| {
                self.write_description(target, &stored, writer);
                writer.section(tag::FACTS, true, |writer| {
                    let facts =
                        writer.zeroed(fact::COUNT + fact::PER_INPUT * plan.data.columns.len());
                    self.state_facts(target, &stored, facts);
                    self.measure_inputs(target, facts, judge.memory, scratch)
                })?;
                writer.section(tag::FREE_RUN, false, |writer| {
                    writer.bytes(&[self.free_run(target, errors)]);
                });
                let plant = self.candidate.plant(target, self.parameters);
                let contest = self.contest(target, free[target]);
                findings::write(
                    (self.log, self.survey),
                    target,
                    (contest, plant),
                    writer,
                    scratch,
                );
                self.write_numbers(target, &stored, writer)
            })?;
        }
        freeze::record::write(&plan.data, &plan.options, writer);
        container::seal(&mut writer.buffer[..writer.len]);
        Ok(())
    }

    /// The start of the last fold's free run, as far as it is one recording.
    fn write_excerpt(&self, memory: &mut [f64], writer: &mut Writer) -> Result<()> {
        let (log, plan) = (self.log, &self.log.plan);
        let fold = Log::fold_count(plan) - 1;
        let mut runner = Runner::new(
            plan,
            self.candidate,
            self.candidate.parameters(fold),
            memory,
        )?;
        runner.with_variance = true;
        let (rows, warm_up) = held_out_rows(log, &self.candidate.spans(), fold);
        let longest = log.steps(rows).max_by_key(|&(_, steps)| steps);
        let rows = longest.map_or(0..0, |(last, steps)| last - steps as usize..last + 1);
        for (row, steps) in log.steps(rows).take(EXCERPT_LEN / excerpt_width(plan)) {
            runner.advance(log, (row, steps))?;
            if steps < warm_up {
                runner.absorb(log, row);
            }
            writer.bytes(&[row as f64]);
            writer.bytes(plan.data.row(row));
            for target in 0..plan.targets() {
                let outlook = runner.tracker.outlook(target);
                let half_width = self.candidate.scalars[target].law.valid_half_width(LEVEL);
                let (median, (lower, upper)) = central(
                    &self.log.units(target),
                    outlook.mean,
                    half_width,
                    outlook.variance,
                )?;
                writer.bytes(&[plan.data.value(row, target), median, lower, upper]);
            }
        }
        Ok(())
    }

    fn write_description(&self, target: usize, stored: &Stored, writer: &mut Writer) {
        let (description, kernels) = (self.log.plan.data.targets[target], self.candidate.kernels());
        let header = Header {
            task: if description.logarithmic {
                Header::LOGARITHM
            } else {
                Header::NUMBER
            },
            ..*stored.header
        };
        writer.section(tag::HEADER, true, |writer| {
            writer.bytes(&[header]);
            writer.bytes(&stored.sections.payload::<u8>(tag::HEADER)[size_of::<Header>()..]);
        });
        writer.section(tag::TEXTS, true, |writer| {
            writer.text(description.name);
            writer.text(kernels.output(target).map_or("", |output| output.kernel()));
        });
        let bends = [tag::BENDS, tag::bends::<f64>(), tag::bends::<f32>()];
        let network = [tag::NETWORK, tag::network::<f64>(), tag::network::<f32>()];
        let is_unchanged = |own: &Section| bends.contains(&own.tag) || network.contains(&own.tag);
        stored
            .sections
            .filter(is_unchanged)
            .for_each(|section| writer.copy(section));
    }

    fn state_facts(&self, target: usize, stored: &Stored, facts: &mut [f64]) {
        let (readings, scalars) = (self.log.readings(target), &self.candidate.scalars[target]);
        let present = readings.iter().filter(|own| own.verdict != Verdict::ABSENT);
        facts[..fact::COUNT].copy_from_slice(&stored.sections.payload(tag::FACTS)[..fact::COUNT]);
        facts[fact::ROWS] = present.clone().count() as f64;
        facts[fact::STEPS] = self.steps as f64;
        facts[fact::CONVERGED] = self.converged.into();
        facts[fact::AUTOMATIC] = (self.log.plan.options.model == ModelKind::Auto).into();
        facts[fact::OUTLIER_SHARE] = mean(present.map(|own| own.trusted().is_none().into()));
        facts[fact::NOISE_SCALE] = scalars.scale * sqrt(scalars.noise.sensor);
        if self.candidate.is_plain() && self.log.plan.is_robust() {
            let [quartile, tail] = [0.5, 0.98].map(|level| scalars.law.valid_half_width(level));
            facts[fact::TAIL_DOF] = freeze::matching_dof(tail / quartile);
        }
        let (low, high) = self.range(target);
        facts[fact::REPEATED_SHARE] = (low == high).into();
    }

    /// The least and the greatest value of a column: a target's standardised, or an input's.
    fn range(&self, column: usize) -> (f64, f64) {
        let block = self.candidate.spans().blocks().nth(column);
        let range = self.candidate.ranges[block.map_or(0, |block| block.start)];
        (range.low, range.high)
    }

    /// Each input's range, and its share in how much a free run changes when one is held at its mean.
    fn measure_inputs(
        &self,
        target: usize,
        facts: &mut [f64],
        memory: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        let (log, plan, spans) = (self.log, &self.log.plan, self.candidate.spans());
        let mut runner = Runner::new(plan, self.candidate, self.parameters, memory)?;
        let (inputs, plain) = scratch.split_at_mut(plan.data.columns.len());
        let stride = (log.rows() / 8).max(IMPORTANCE_ROWS);
        let pieces = (0..log.rows())
            .step_by(stride)
            .map(|first| first..log.rows().min(first + IMPORTANCE_ROWS));
        let per_input = facts[fact::COUNT..]
            .as_chunks_mut::<{ fact::PER_INPUT }>()
            .0;
        let centres = spans
            .blocks()
            .skip(plan.targets())
            .map(|block| self.candidate.centre(block.start));
        for held in [None].into_iter().chain(centres.enumerate().map(Some)) {
            let mut change = 0.0;
            for (row, steps) in pieces.clone().flat_map(|rows| log.steps(rows)) {
                inputs.copy_from_slice(plan.data.row(row));
                if let Some((input, centre)) = held {
                    let is_category = !plan.data.columns[input].categories.is_empty();
                    inputs[input] = if is_category {
                        libm::round(centre)
                    } else {
                        centre
                    };
                }
                runner.advance_with(inputs, steps)?;
                if !runner.tracker.is_warm() {
                    runner.absorb(log, row);
                }
                let value = runner.tracker.moments(target).mean;
                match held {
                    None => plain[row] = value,
                    Some(_) => change += (value - plain[row]).abs(),
                }
            }
            if let Some((input, _)) = held {
                let (low, high) = self.range(plan.targets() + input);
                let plant = self.candidate.plant(target, self.parameters);
                let is_read = plant.is_none_or(|plant| plant.paths[input].is_active());
                per_input[input] = [(low < high && is_read).into(), change, low, high];
            }
        }
        let total: f64 = per_input.iter().map(|[_, change, ..]| change).sum();
        per_input
            .iter_mut()
            .for_each(|[_, change, ..]| *change /= total.max(f64::MIN_POSITIVE));
        Ok(())
    }

    fn contest(&self, target: usize, error: f64) -> Contest {
        let (own, rival) = (error.max(f64::MIN_POSITIVE), self.rival_errors[target]);
        let is_plain = self.candidate.is_plain();
        Contest {
            plain_error: if is_plain { own } else { rival },
            kernel_error: if is_plain { rival } else { own },
            few_moves: self.survey.has_few_moves.into(),
        }
    }

    fn free_run(&self, target: usize, [free, one_step]: [f64; 2]) -> StoredFreeRun {
        let restore = |value| self.log.units(target).restore(value).0;
        let readings = self.log.trusted(target).map(restore);
        let (centre, (low, high)) = (mean(readings.clone()), self.range(target));
        let finite = |value: f64| value.min(f64::MAX);
        StoredFreeRun {
            error: finite(free),
            one_step_error: finite(one_step),
            constant_error: finite(root_mean_square(readings.map(|value| value - centre))),
            has_linear_part: (self.candidate.structure.terms != Terms::Kernel).into(),
            is_refined: (self.candidate.stage > 0 || self.candidate.is_plain()).into(),
            low: finite(restore(low)),
            high: finite(restore(high)),
        }
    }

    fn write_numbers(&self, target: usize, stored: &Stored, writer: &mut Writer) -> Result<()> {
        let weights = self.candidate.weights(target, self.parameters);
        let plant = self.candidate.plant(target, self.parameters);
        let tags = [tag::numbers::<f64>(), tag::numbers::<f32>()];
        both_precisions(writer, tags, true, stored.header.number_count(), |values| {
            values.copy_from_slice(stored.sections.payload(tags[0]));
            if plant.is_none() {
                let own = Numbers::write(stored.header, values).weights;
                own.copy_from_slice(&weights[..own.len()]);
            }
            Ok(())
        })?;
        let sizes = plant.map(|plant| plant.sizes());
        if let Some(sizes) = sizes {
            writer.section(tag::PLANT, true, |writer| writer.bytes(&[sizes]));
        }
        let tags = [tag::equation::<f64>(), tag::equation::<f32>()];
        let len = equation::len(self.candidate.spans().features);
        let plant = &weights[..sizes.map_or(0, |sizes| sizes.numbers as usize)];
        both_precisions(writer, tags, true, len + plant.len(), |values| {
            self.candidate
                .equation(target, self.parameters)
                .write(values);
            values[len..].copy_from_slice(plant);
            Ok(())
        })
    }
}

//! One fitted structure: its lags, its kernels, and the weights that each fold found.

use super::log::Log;
use super::plan::{LogPlan, SpanList};
use super::policy::{FARTHEST, SLOPE_DEVIATION};
use super::score::Score;
use super::structure::{Form, Structure};
use crate::arena::Arena;
use crate::dense::panels::PANEL;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::lags::equation::{self, *};
use crate::model::lags::{Span, Spans};
use crate::model::layout::scalar;
use crate::predict::Frozen;
use crate::real::Float;
use crate::statistics::{mean, range};

/// The most parameters of any candidate.
pub(super) fn most_parameters(plan: &LogPlan, spans: &Spans) -> usize {
    plan.targets() * (1 + spans.features + plan.most.points.next_multiple_of(PANEL))
}

pub(super) struct Candidate<'a> {
    pub structure: Structure,
    /// The stage of refinement that did best, and its score.
    pub stage: u32,
    pub score: Score,
    spans: &'a mut [Span],
    targets: usize,
    features: usize,
    /// For each target. The linear parts are those from before any refinement.
    pub equations: &'a mut [f64],
    /// For each feature: its root mean square about its centre, or 0 if its slope is not fitted.
    pub spreads: &'a mut [f64],
    bytes: &'a mut [u8],
    byte_len: usize,
    /// The parameters of one target: its bias, its slopes, and its kernel's weights.
    pub block: usize,
    /// For each fold: a block for each target.
    folds: &'a mut [f64],
}

impl<'a> Candidate<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &LogPlan, largest: &Spans) -> Self {
        Self {
            structure: plan.most,
            stage: 0,
            score: Score::NONE,
            spans: arena.lines(plan.targets() + largest.inputs.len()),
            targets: plan.targets(),
            features: 0,
            equations: arena.lines(plan.targets() * equation::len(largest.features)),
            spreads: arena.lines(largest.features),
            bytes: arena.lines(plan.kernel_bytes),
            byte_len: 0,
            block: 0,
            folds: arena.lines(Log::fold_count(plan) * most_parameters(plan, largest)),
        }
    }

    /// Starts on a structure, with all that is known before its fit.
    pub fn begin(&mut self, log: &Log, structure: Structure, list: &[Span]) {
        self.spans.copy_from_slice(list);
        self.features = self.spans().features;
        self.structure = structure;
        self.score = Score::NONE;
        for (target, signal) in log.signals[..self.targets].iter().enumerate() {
            let equation = self.equation_mut(target);
            equation.fill(0.0);
            equation[CENTRE] = signal.centre;
            equation[SCALE] = signal.scale;
            equation[CHANGE] = signal.change;
            equation[SENSOR] = signal.least_noise;
            equation[LOWEST] = -FARTHEST;
            equation[HIGHEST] = FARTHEST;
            equation[MARKER_COUNT] = signal.markers.len() as f64;
            equation[MARKERS..][..signal.markers.len()].copy_from_slice(&signal.markers);
        }
        self.set_ranges(log, true);
    }

    /// Writes each feature's range. The slopes depend on the centres, so those are set only once.
    pub fn set_ranges(&mut self, log: &Log, with_centres: bool) {
        let (spans, len) = (
            Spans::new(self.spans, self.targets),
            equation::len(self.features),
        );
        for (column, block) in spans.blocks().enumerate() {
            let input = column.checked_sub(self.targets);
            let value = |row: usize| match input {
                Some(input) => Some(log.plan.data.row(row)[input]).filter(|value| !value.is_nan()),
                None => log.at(row, column).trusted(),
            };
            let values = (0..log.rows()).filter_map(value);
            let (low, high) = range(values.clone());
            let centre = input.map_or(0.0, |_| low + mean(values.map(|value| value - low)));
            for equation in self.equations.chunks_exact_mut(len).take(self.targets) {
                let ranges = equation[ranges(self.features)].as_chunks_mut::<3>().0;
                for (index, own) in ranges[block.clone()].iter_mut().enumerate() {
                    let centre = if with_centres { centre } else { own[0] };
                    *own = match input.is_none() && index > 0 {
                        true => [centre, low - high, high - low],
                        false => [centre, low, high],
                    };
                }
            }
        }
    }

    pub fn beats(&self, best: &Self) -> bool {
        let more_features = self.features.saturating_sub(best.features);
        let points_ratio = self.structure.points as f64 / best.structure.points as f64;
        self.score.beats(&best.score, (more_features, points_ratio))
    }

    pub fn spans(&self) -> Spans<'_> {
        Spans::new(self.spans, self.targets)
    }

    pub fn span_list(&self) -> SpanList {
        self.spans.iter().copied().collect()
    }

    pub fn equation(&self, target: usize) -> &[f64] {
        let len = equation::len(self.features);
        &self.equations[target * len..][..len]
    }

    pub fn equation_mut(&mut self, target: usize) -> &mut [f64] {
        let len = equation::len(self.features);
        &mut self.equations[target * len..][..len]
    }

    #[inline(always)]
    pub fn centre(&self, feature: usize) -> f64 {
        self.equations[SCALARS + 3 * feature]
    }

    /// Adds what the bias and the slopes that are fitted multiply.
    #[inline(always)]
    pub fn add_terms(&self, features: &[f64], out: &mut [f64]) {
        out[0] += 1.0;
        for (feature, (out, value)) in out[1..].iter_mut().zip(features).enumerate() {
            *out += f64::from(self.spreads[feature] > 0.0) * (value - self.centre(feature));
        }
    }

    pub fn line_at(&self, line: &[f64], features: &[f64]) -> f64 {
        let terms = line[1..].iter().zip(features).enumerate();
        terms.fold(line[0], |sum, (feature, (slope, value))| {
            sum + slope * (value - self.centre(feature))
        })
    }

    pub fn slope_precision(&self, target: usize, feature: usize) -> f64 {
        (self.spreads[feature] / SLOPE_DEVIATION).squared() / self.equation(target)[CHANGE]
    }

    /// The model of the kernels alone.
    pub fn kernels(&self) -> Model<'_> {
        Model::unchecked(&self.bytes[..self.byte_len])
    }

    /// How many of a kernel's weights are fitted.
    pub fn free_weights(&self, kernel: &Frozen<f64>) -> usize {
        usize::from(self.structure.form != Form::Linear) * kernel.stored.header.inducing as usize
    }

    /// Keeps the fitted kernels, and makes their parameters those of the first fold.
    pub fn take_kernels(&mut self, bytes: &[u8]) -> Result<()> {
        let place = self.bytes.get_mut(..bytes.len());
        place.ok_or(Error::Numerical)?.copy_from_slice(bytes);
        self.byte_len = bytes.len();
        let (model, line) = (Model::unchecked(bytes), linear(self.features));
        let widths = (0..self.targets).filter_map(|target| model.stored(target).ok());
        self.block = line.len() + widths.map(|own| own.basis_len()).max().unwrap_or(0);
        for target in 0..self.targets {
            let kernel = Frozen::<f64>::of_change(&model, target)?;
            let free = self.free_weights(&kernel);
            let equation = &self.equations[target * equation::len(self.features)..];
            let block = &mut self.folds[target * self.block..][..self.block];
            block.fill(0.0);
            block[..line.len()].copy_from_slice(&equation[line.clone()]);
            block[0] += kernel.units.centre;
            block[line.len()..][..free].copy_from_slice(&kernel.numbers.weights[..free]);
            let noise = kernel.numbers.scalars[scalar::TRUSTED_VARIANCE];
            let equation = self.equation_mut(target);
            equation[SENSOR] = equation[SENSOR].max(0.5 * noise * kernel.units.scale.squared());
            equation[PROCESS] = equation[SENSOR];
        }
        Ok(())
    }

    pub fn parameter_count(&self) -> usize {
        self.targets * self.block
    }

    pub fn parameters(&self, fold: usize) -> &[f64] {
        &self.folds[fold * self.parameter_count()..][..self.parameter_count()]
    }

    pub fn parameters_mut(&mut self, fold: usize) -> &mut [f64] {
        let count = self.parameter_count();
        &mut self.folds[fold * count..][..count]
    }

    /// The mean of the folds' parameters, which has seen every row.
    pub fn pool(&self, folds: usize, out: &mut [f64]) {
        for (index, out) in out[..self.parameter_count()].iter_mut().enumerate() {
            *out = mean((0..folds).map(|fold| self.parameters(fold)[index]));
        }
    }
}

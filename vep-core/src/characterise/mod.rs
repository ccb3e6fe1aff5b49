//! Fitting a [fleet](crate::fleet), as a state machine that the caller steps. For each target:
//!
//! ```text
//! load → (mean → differences ⇄ noise) × rounds → shrinkage → each fold → laws → compact form
//! ```
//!
//! `docs/reference/fleets.md` says what each stage is for, and [`policy`] holds the tuned numbers.

mod compress;
mod differences;
mod features;
mod law;
mod left_out;
mod mean;
mod modes;
mod noise;
mod plan;
mod policy;
mod sample;
mod spectrum;
mod tools;
mod write;

pub(crate) use plan::FleetPlan;

use crate::arena::Arena;
use crate::cast;
use crate::error::{Result, finite};
use crate::freeze;
use crate::model::container::{self, Writer};
use crate::model::fleet::SCORED_READINGS;
use crate::random::Random;
use crate::real::{exp, ln};
use crate::statistics::{mean, root_mean_square};
use crate::stepping::{Fit, Progress, Stepped};
use compress::Compressor;
use differences::Differences;
use left_out::LeftOut;
use mean::Mean;
use modes::{Fitted, Modes};
use noise::Noise;
use policy::{
    FIRST_PROFILE_ROUND, FOLDS, LEAST_NOISE, ROUNDS, SMOOTHNESS_ROUND, SPECTRUM_STEPS,
    SPECTRUM_WEIGHTS, TURNS,
};
use sample::Sample;
use tools::Tools;
use write::Findings;

pub(crate) type FleetTrainer<'a> = Stepped<'a, FleetFit<'a>>;

#[derive(Clone, Copy)]
enum Stage {
    Load,
    Mean {
        round: usize,
    },
    Differences {
        round: usize,
        turn: usize,
    },
    /// Tries one of the spectrum's weights.
    Shrinkage {
        choice: usize,
    },
    Fold {
        fold: usize,
    },
    Laws,
    /// One of the compressor's curves.
    Curve {
        curve: usize,
    },
    Write,
}

impl Stage {
    /// About the share of a target's work that comes before it.
    fn fraction(self) -> f64 {
        let within = |start: f64, length: f64, done: usize, all: usize| {
            start + length * done as f64 / all as f64
        };
        match self {
            Self::Load => 0.0,
            Self::Mean { round } | Self::Differences { round, .. } => {
                within(0.0, 0.55, round, ROUNDS)
            }
            Self::Shrinkage { choice } => within(0.55, 0.15, choice, SPECTRUM_WEIGHTS.len()),
            Self::Fold { fold } => within(0.7, 0.1, fold, FOLDS),
            Self::Laws => 0.8,
            Self::Curve { .. } => 0.85,
            Self::Write => 0.95,
        }
    }
}

pub(crate) struct FleetFit<'a> {
    plan: FleetPlan<'a>,
    stage: Stage,
    tools: Tools<'a>,
    mean: Mean<'a>,
    differences: Differences<'a>,
    noise: Noise<'a>,
    modes: Modes<'a>,
    left_out: LeftOut<'a>,
    compressor: Compressor<'a>,
    /// The best weight of the spectrum so far, and the left-out evidence that it gave.
    spectrum_weight: f64,
    best_evidence: f64,
    findings: Findings,
    scratch: &'a mut [f64],
    writer: Writer<'a>,
}

impl<'a> Fit<'a> for FleetFit<'a> {
    type Plan = FleetPlan<'a>;

    // Out of line for the reason that `Stepped::new` is.
    #[inline(never)]
    fn lay_out(arena: &mut Arena<'a, f64>, plan: &FleetPlan<'a>) -> Self {
        Self {
            plan: *plan,
            stage: Stage::Load,
            tools: Tools::new(arena, plan),
            mean: Mean::new(arena, plan),
            differences: Differences::new(arena, plan),
            noise: Noise::new(arena, plan),
            modes: Modes::new(arena, plan),
            left_out: LeftOut::new(arena, plan),
            compressor: Compressor::new(arena, plan),
            spectrum_weight: 0.0,
            best_evidence: 0.0,
            findings: Findings::none(),
            scratch: arena.lines(write::scratch_len(plan)),
            writer: Writer::new(arena.lines(write::capacity(plan))),
        }
    }

    fn advance(&mut self, progress: &mut Progress, hurry: &mut bool) -> Result<()> {
        if progress.steps == 1 {
            freeze::write_inputs(self.plan.data.columns, &mut self.writer);
        }
        self.findings.steps += 1;
        self.findings.converged &= !*hurry;
        let targets = self.plan.data.targets.len();
        match self.step(progress.output, *hurry)? {
            Some(next) => self.stage = next,
            None if progress.output + 1 < targets => {
                (self.stage, *hurry) = (Stage::Load, false);
                progress.output += 1;
            }
            None => {
                self.finish()?;
                progress.done = true;
            }
        }
        progress.fraction = (progress.output as f64 + self.stage.fraction()) / targets as f64;
        Ok(())
    }

    fn model(&self) -> &[u8] {
        &self.writer.buffer[..self.writer.len]
    }
}

impl FleetFit<'_> {
    /// Returns the next stage, or `None` once the target is written.
    fn step(&mut self, output: usize, hurry: bool) -> Result<Option<Stage>> {
        Ok(Some(match self.stage {
            Stage::Load => {
                self.load(output)?;
                Stage::Mean { round: 0 }
            }
            Stage::Mean { round } => {
                self.improve_mean(round)?;
                Stage::Differences { round, turn: 0 }
            }
            Stage::Differences { round, turn } => {
                self.improve_differences(round, turn)?;
                match (round + 1, turn + 1) {
                    (_, turn @ ..TURNS) if !hurry => Stage::Differences { round, turn },
                    (round @ ..ROUNDS, _) if !hurry => Stage::Mean { round },
                    _ => self.settle_noise(),
                }
            }
            Stage::Shrinkage { choice } => {
                let is_best = self.try_weight(SPECTRUM_WEIGHTS[choice])?;
                match choice + 1 {
                    choice if is_best && !hurry && choice < SPECTRUM_WEIGHTS.len() => {
                        Stage::Shrinkage { choice }
                    }
                    _ => Stage::Fold { fold: 0 },
                }
            }
            Stage::Fold { fold } => {
                self.fit_without(Some(fold))?;
                match fold + 1 {
                    FOLDS => Stage::Laws,
                    fold => Stage::Fold { fold },
                }
            }
            Stage::Laws => {
                self.fit_without(None)?;
                self.learn_from_left_out();
                Stage::Curve { curve: 0 }
            }
            Stage::Curve { curve } => match self.compressor.curves().nth(curve) {
                Some(head) => {
                    self.compressor.match_curve(head, !hurry || curve == 0)?;
                    Stage::Curve { curve: curve + 1 }
                }
                None => Stage::Write,
            },
            Stage::Write => {
                let (sample, compressor) = (&self.tools.sample, &mut self.compressor);
                compressor.finish(sample, self.findings.valid_noise, !hurry)?;
                (self.findings).write_output(
                    (&self.plan, output),
                    (sample, compressor),
                    &mut self.writer,
                    self.scratch,
                )?;
                return Ok(None);
            }
        }))
    }

    fn load(&mut self, output: usize) -> Result<()> {
        let tools = &mut self.tools;
        // Every target draws the same numbers, so each is fitted as it would be alone.
        tools.random = Random::new(self.plan.options.seed, 0);
        tools
            .sample
            .load(&self.plan, output, &mut tools.random, tools.scratch)?;
        tools
            .features
            .restart(&self.plan, &tools.sample, tools.scratch);
        self.mean.restart();
        self.differences.restart(tools);
        self.noise.restart();
        (self.findings, self.best_evidence) = (Findings::none(), f64::MIN);
        Ok(())
    }

    fn improve_mean(&mut self, round: usize) -> Result<()> {
        if round == SMOOTHNESS_ROUND && self.tools.features.can_show_smoothness() {
            self.mean
                .choose_smoothness(&self.differences, &mut self.tools)?;
        }
        let may_grow = (1..ROUNDS - 1).contains(&round);
        self.mean
            .improve(may_grow, &self.differences, &mut self.tools)?;
        self.differences.forget_common();
        (self.tools.sample.rows.iter_mut()).for_each(|row| row.envelope = exp(0.5 * row.profile));
        Ok(())
    }

    fn improve_differences(&mut self, round: usize, turn: usize) -> Result<()> {
        let (differences, tools) = (&mut self.differences, &mut self.tools);
        differences.gather(tools);
        differences.fit_spectrum(0, tools)?;
        differences.centre(tools)?;
        // A free spectrum would take in the glitches before they are known.
        differences.fit_spectrum(if round == 0 { 0 } else { SPECTRUM_STEPS }, tools)?;
        differences.explain_rows(tools)?;
        self.noise.fit_size(&tools.sample);
        if round >= FIRST_PROFILE_ROUND && turn == TURNS / 2 {
            self.noise.fit_profile(tools)?;
        }
        self.noise.weigh_rows(&mut tools.sample);
        Ok(())
    }

    fn settle_noise(&mut self) -> Stage {
        let (sample, findings) = (&self.tools.sample, &mut self.findings);
        (findings.noise, findings.valid_noise) = self.noise.fit_law(sample, &self.plan.options);
        let trusted = sample.rows[..sample.len]
            .iter()
            .filter(|row| !self.noise.is_outlier(row));
        findings.outlier_share = 1.0 - trusted.clone().count() as f64 / sample.len as f64;
        let values = trusted.map(|row| sample.restore(row.value));
        let centre = mean(values.clone());
        findings.constant_error = root_mean_square(values.map(|value| value - centre));
        self.differences.gather(&mut self.tools);
        self.differences.level_scales();
        Stage::Shrinkage { choice: 0 }
    }

    fn devices_without(&self, fold: Option<usize>) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.tools.sample.devices).filter(move |device| Some(device % FOLDS) != fold)
    }

    /// Returns whether left-out devices are likelier with this weight of the spectrum than with any before.
    fn try_weight(&mut self, weight: f64) -> Result<bool> {
        let mut evidence = 0.0;
        for fold in 0..FOLDS {
            let (others, own) = (
                self.devices_without(Some(fold)),
                (fold..self.tools.sample.devices).step_by(FOLDS),
            );
            self.differences.use_spectrum();
            self.differences
                .fit_covariance(weight, others, &mut self.tools)?;
            evidence += self.differences.evidence(own, &mut self.tools)?;
        }
        let is_best = finite(evidence)? > self.best_evidence;
        if is_best {
            (self.spectrum_weight, self.best_evidence) = (weight, evidence);
        }
        Ok(is_best)
    }

    /// Fits the mean, the covariance and the modes to all devices but a fold's, whose sites it then keeps.
    fn fit_without(&mut self, fold: Option<usize>) -> Result<()> {
        let devices = self.devices_without(fold);
        let (differences, tools) = (&mut self.differences, &mut self.tools);
        let fit_covariance = |differences: &mut Differences, tools: &mut Tools| {
            differences.use_spectrum();
            differences.fit_covariance(self.spectrum_weight, devices.clone(), tools)
        };
        fit_covariance(differences, tools)?;
        self.mean.refit(devices.clone(), differences, tools)?;
        differences.gather(tools);
        fit_covariance(differences, tools)?;
        let fitted = Fitted {
            mean: &self.mean,
            differences,
            noise: &self.noise,
        };
        self.modes.find(fitted, tools);
        match fold {
            Some(fold) => self.left_out.keep(fold, (&self.modes, fitted), tools),
            None => (tools.sample.probes().zip(&mut *self.compressor.sites))
                .for_each(|(probe, out)| *out = self.modes.site(probe, fitted, tools)),
        }
        Ok(())
    }

    fn learn_from_left_out(&mut self) {
        let (law, adjustment) = self.left_out.learn(&self.plan.options, &mut self.tools);
        let (sample, findings, sites) = (
            &self.tools.sample,
            &mut self.findings,
            &mut *self.compressor.sites,
        );
        findings.scores = SCORED_READINGS.map(|readings| {
            self.left_out
                .score(sample, (&law, adjustment), readings, None)
        });
        sites
            .iter_mut()
            .for_each(|site| *site = adjustment.apply(site, &self.modes.sizes));
        findings.remainder = mean(sites.iter().step_by(2).map(|site| site.rest + site.noise));
        let typical = exp(mean(sites.iter().step_by(2).map(|site| ln(site.noise))));
        findings.noise.variances =
            (findings.noise.variances).map(|own| own * typical / findings.valid_noise);
        findings.valid_noise = typical;
        let between = (0..sites.len()).filter(|&turn| Sample::is_between(turn));
        // Exact rows leave no error, and beside that the noise's floor would pass for a doubt.
        findings.between = (mean(between.map(|turn| sites[turn].rest)) - LEAST_NOISE).max(0.0);
        (findings.law, findings.sizes) = (law, self.modes.sizes);
        findings
            .sizes
            .all
            .iter_mut()
            .for_each(|size| *size *= adjustment.scale);
        self.compressor.restart(sample, self.modes.sizes.count);
    }

    fn finish(&mut self) -> Result<()> {
        let (plan, writer) = (&self.plan, &mut self.writer);
        write::write_devices(
            plan,
            writer,
            cast::view_mut(self.tools.scratch),
            self.scratch,
        )?;
        freeze::record::write(&plan.data, &plan.options, writer);
        container::seal(&mut writer.buffer[..writer.len]);
        Ok(())
    }
}

//! From an input to a target: the gain, the dead time, and the response at each frequency.

use super::Linearization;
use super::poles::{argument, modulus};
use super::tangent::{ByTargets, Targets};
use crate::error::{Error, Result, expect_length, finite};
use crate::limits::MAX_LAGGED_TARGETS;
use core::f64::consts::{FRAC_PI_2, TAU};
use nalgebra::{Complex, SVector};

type Responses = SVector<Complex<f64>, MAX_LAGGED_TARGETS>;

/// An input begins to act at the first lag whose coefficient is this share of its largest.
const FAIR_SHARE: f64 = 0.2;
/// Coefficients whose sum is under this share of their sizes have no lasting effect to speak of.
const LEAST_LASTING_SHARE: f64 = 1e-3;

fn turned(angle: f64) -> Complex<f64> {
    let (sine, cosine) = libm::sincos(angle);
    Complex::new(cosine, sine)
}

impl Linearization<'_> {
    /// How far a target's steady state moves for each unit of an input; 0 for a category. `None` if the
    /// target integrates, or follows one that does.
    pub fn gain(&self, output: usize, input: usize) -> Option<f64> {
        self.lasting_gain(output, input, 0)
    }

    /// How much faster a target ramps, per step, for each unit of an input. `None` unless it has one
    /// integrator, its own or that of a target which it follows.
    pub fn ramp_gain(&self, output: usize, input: usize) -> Option<f64> {
        self.lasting_gain(output, input, 1)
    }

    /// The steps before an input begins to move a target. Under a zero-order hold, one that first acts on
    /// the next row has none. `None` if the target does not read the input.
    pub fn dead_time(&self, output: usize, input: usize) -> Option<usize> {
        let targets = self.tangent.targets();
        let column = targets.checked_add(input).filter(|_| output < targets)?;
        let mut terms = self.tangent.terms(output, column);
        let largest = terms.clone().map(|term| term.1.abs()).fold(0.0, f64::max);
        let (lag, _) = terms.find(|term| term.1.abs() >= FAIR_SHARE * largest)?;
        Some(lag.saturating_sub(1))
    }

    /// The dead time that stands for the input's zeros too, as when it first moves the target the wrong way
    /// (Skogestad 2003). It is the centre of the input's coefficients, and `None` if they nearly cancel.
    #[doc(hidden)]
    pub fn effective_dead_time(&self, output: usize, input: usize) -> Option<f64> {
        self.dead_time(output, input)?;
        let terms = self.tangent.terms(output, self.tangent.targets() + input);
        let [mut sum, mut size, mut moment] = [0.0; 3];
        for (lag, weight) in terms {
            (sum, size) = (sum + weight, size + weight.abs());
            moment += lag as f64 * weight;
        }
        (sum.abs() > LEAST_LASTING_SHARE * size).then(|| moment / sum - 1.0)
    }

    /// The gain and the phase, in radians, at each of some rising `frequencies` in radians per step. The
    /// phase starts between −3π/2 and π/2, and has no jumps of 2π.
    #[doc(hidden)]
    pub fn frequency_response(
        &self,
        output: usize,
        input: usize,
        frequencies: &[f64],
        responses: &mut [(f64, f64)],
    ) -> Result<()> {
        expect_length(responses.len(), frequencies.len())?;
        if output >= self.tangent.targets() || input >= self.tangent.spans.inputs.len() {
            return Err(Error::NoSuchOutput);
        }
        // The dead time turns the phase too fast to follow, so it is taken out and put back.
        let delay = self.dead_time(output, input).unwrap_or(0) as f64;
        let mut phase = -FRAC_PI_2;
        for (&frequency, out) in frequencies.iter().zip(responses) {
            let response = self.transfer(self.sources(output), input, frequency);
            let response = response.ok_or(Error::Numerical)?[output] * turned(delay * frequency);
            phase += libm::remainder(argument(response) - phase, TAU);
            *out = (
                finite(modulus(response))?,
                finite(phase - delay * frequency)?,
            );
        }
        Ok(())
    }

    /// A target, and those that move it.
    fn sources(&self, target: usize) -> Targets {
        let moves = |&own: &usize| self.tangent.moved_by(own).contains(target);
        (0..self.tangent.targets()).filter(moves).collect()
    }

    /// The limit of `(1 − w)ⁿ G(w)` at `w = 1`, if `n` integrators move the target.
    fn lasting_gain(&self, output: usize, input: usize, integrators: usize) -> Option<f64> {
        let (tangent, sources) = (&self.tangent, self.sources(output));
        let count: usize = sources.iter().map(|own| tangent.integrators[own]).sum();
        if count != integrators || !sources.contains(output) {
            return None;
        }
        // With the integrator divided out, its row gives the ramp. What lies beside it adds no ramp.
        let summer = sources.iter().find(|&own| self.integrates(own));
        let ramps =
            |own: usize| summer.is_some_and(|summer| tangent.moved_by(summer).contains(own));
        let (mut feedback, mut forcing) = self.equations(sources, input, 0.0)?;
        for follower in sources
            .iter()
            .filter(|&own| ramps(own) && Some(own) != summer)
        {
            forcing[follower] = Complex::default();
            for other in sources.iter().filter(|&other| !ramps(other)) {
                feedback[(follower, other)] = Complex::default();
            }
        }
        // Adding 0 takes the sign off a zero.
        finite(feedback.lu().solve(&forcing)?[output].re + 0.0).ok()
    }

    fn transfer(&self, targets: Targets, input: usize, frequency: f64) -> Option<Responses> {
        let (mut feedback, forcing) = self.equations(targets, input, frequency)?;
        let difference = Complex::from(1.0) - turned(-frequency);
        for target in targets.iter() {
            feedback[(target, target)] *= difference.powu(self.tangent.integrators[target] as u32);
        }
        feedback.lu().solve(&forcing)
    }

    /// The [feedback](super::Tangent::feedback) among some targets at a frequency, and an input's forcing.
    fn equations(
        &self,
        targets: Targets,
        input: usize,
        frequency: f64,
    ) -> Option<(ByTargets<Complex<f64>>, Responses)> {
        let tangent = &self.tangent;
        tangent.spans.inputs.get(input)?;
        let term = |(lag, coefficient)| turned(-frequency * lag as f64).scale(coefficient);
        let (mut feedback, mut forcing) = (ByTargets::identity(), Responses::zeros());
        for target in targets.iter() {
            let terms = tangent.terms(target, tangent.targets() + input);
            forcing[target] = terms.map(term).sum();
            for other in targets.iter() {
                let terms = tangent.feedback(target, other).enumerate();
                feedback[(target, other)] = terms.map(term).sum();
            }
        }
        Some((feedback, forcing))
    }
}

//! Elliptical noise: a Gaussian whose variance is drawn from a mixing law or, for a glitch, from
//! the ladder.

use super::gaussian::Gaussian;
use super::ladder::RUNGS;
use super::student::StudentT;
use super::{Expectation, FlowLaw, Guess, Integrand, Ladder, Nodes, NodesGradient, Table};
use crate::dense::Cpu;
use crate::flow::{self, LOCATION, LOG_SPREAD, SHAPE};
use crate::optimise::{Bounds, normal_penalty};
use crate::real::{exp, ln, sqrt};

/// Where the ladder's parameters begin. Before them are a flow's, of which the other laws use the
/// first few: the log variance, then the log of its spread.
const LADDER: usize = flow::NOISE_PARAMETERS;
pub(crate) const NOISE_PARAMETERS: usize = LADDER + RUNGS;

/// The prior on a mixing law: the spread of log variance that Student's t with 4 degrees of freedom
/// has, loosely, and a spline near the identity.
const USUAL_LOG_SPREAD: f64 = -0.35;
const LOG_SPREAD_DEVIATION: f64 = 1.0;
const SHAPE_DEVIATION: f64 = 0.7;

/// The law of the noise's variance, as quadrature nodes.
pub(super) trait MixingLaw {
    /// Ascending variances, each with `floor` added. The weights need not sum to 1.
    fn nodes(&self, parameters: &[f64], floor: f64) -> Nodes;

    /// Adds to `out` the gradient in the parameters, given the gradient in the nodes.
    fn backward(
        &self,
        parameters: &[f64],
        floor: f64,
        nodes: &Nodes,
        by: &NodesGradient,
        out: &mut [f64],
    );

    /// Without the floor.
    fn median_variance(&self, parameters: &[f64]) -> f64 {
        exp(parameters[LOCATION])
    }

    fn largest_log_spread(&self) -> f64 {
        2.0
    }

    /// Adds its gradient to `out`.
    fn log_prior(&self, parameters: &[f64], out: &mut [f64]) -> f64 {
        let (spread, usual) = (
            parameters[LOG_SPREAD],
            (USUAL_LOG_SPREAD, LOG_SPREAD_DEVIATION),
        );
        let mut sum = normal_penalty(spread, usual, &mut out[LOG_SPREAD]);
        for i in SHAPE..LADDER {
            sum += normal_penalty(parameters[i], (0.0, SHAPE_DEVIATION), &mut out[i]);
        }
        sum
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Family {
    Gaussian,
    StudentT,
    Flow(FlowLaw),
}

impl Family {
    fn law(&self) -> &dyn MixingLaw {
        match self {
            Self::Gaussian => &Gaussian,
            Self::StudentT => &StudentT,
            Self::Flow(law) => law,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct NoiseLaw {
    pub family: Family,
    /// Added to every variance, so that rounded or repeated targets cannot grow a spike.
    pub floor: f64,
    pub ladder: Option<Ladder>,
}

impl NoiseLaw {
    pub fn plain(family: Family, floor: f64) -> Self {
        Self {
            family,
            floor,
            ladder: None,
        }
    }

    pub fn is_gaussian(&self) -> bool {
        self.family == Family::Gaussian && self.ladder.is_none()
    }

    pub fn nodes(&self, parameters: &[f64]) -> Nodes {
        let mut nodes = self.family.law().nodes(parameters, self.floor);
        nodes.core = nodes.len;
        let widest = nodes.variances[nodes.core - 1];
        nodes.variances[nodes.core..].fill(widest);
        nodes.normalise();
        if let Some(ladder) = self.ladder {
            let log_odds = &parameters[LADDER..NOISE_PARAMETERS];
            ladder.append(log_odds, self.floor, &mut nodes);
        }
        nodes
    }

    /// The median variance, glitches aside.
    pub fn median_variance(&self, parameters: &[f64]) -> f64 {
        self.floor + self.family.law().median_variance(parameters)
    }

    /// The parameters for this typical variance and spread of its logarithm, and for these
    /// `glitches` among so many `rows`.
    pub fn start(
        &self,
        variance: f64,
        spread: f64,
        glitches: impl Iterator<Item = f64>,
        rows: usize,
    ) -> [f64; NOISE_PARAMETERS] {
        let mut parameters = [0.0; NOISE_PARAMETERS];
        parameters[LOCATION] = ln(variance);
        parameters[LOG_SPREAD] = ln(spread);
        if let Some(ladder) = self.ladder {
            ladder.start(glitches, rows, &mut parameters[LADDER..]);
        }
        parameters
    }

    /// Adds to `out` the gradient in the parameters, given the gradient in the nodes.
    pub fn backward(&self, parameters: &[f64], nodes: &Nodes, by: &NodesGradient, out: &mut [f64]) {
        self.family
            .law()
            .backward(parameters, self.floor, nodes, by, out);
        if self.ladder.is_some() {
            let log_odds = &parameters[LADDER..NOISE_PARAMETERS];
            Ladder::backward(log_odds, nodes, by, &mut out[LADDER..]);
        }
    }

    /// The log prior of the parameters, whose gradient is added to `out`.
    pub fn log_prior(&self, parameters: &[f64], out: &mut [f64]) -> f64 {
        self.family.law().log_prior(parameters, out)
    }

    pub fn bounds(&self) -> [Bounds; NOISE_PARAMETERS] {
        core::array::from_fn(|index| match index {
            LOCATION => [ln(self.floor) - 6.0, 70.0],
            LOG_SPREAD => [-4.0, self.family.law().largest_log_spread()],
            SHAPE..LADDER => [-5.0, 5.0],
            _ => Ladder::bounds(),
        })
    }
}

/// Any noise law as a likelihood, through a table of its log density.
pub(super) struct Tabulated<'t, 'a> {
    law: NoiseLaw,
    parameters: &'t [f64],
    nodes: Nodes,
    table: &'t mut Table<'a>,
}

impl<'t, 'a> Tabulated<'t, 'a> {
    pub fn new(law: NoiseLaw, parameters: &'t [f64], table: &'t mut Table<'a>) -> Self {
        Self {
            law,
            parameters,
            nodes: law.nodes(parameters),
            table,
        }
    }
}

impl Integrand for Tabulated<'_, '_> {
    #[inline(always)]
    fn prepare(&mut self, guesses: impl Iterator<Item = Guess>, cpu: Cpu) {
        let extent = guesses
            .map(|guess| guess.in_own_unit().0)
            .map(|guess| Table::extent(-guess.offset(), guess.variance))
            .fold(0.0, f64::max);
        // Nodes narrower than this one carry 2% of the weight.
        let narrow = self.nodes.variances[self.nodes.core / 3];
        let noise = self.nodes.blurred(0.0);
        self.table.fill(
            sqrt(narrow),
            extent,
            #[inline(always)]
            |residual| noise.log_density(residual, cpu),
        );
    }

    #[inline(always)]
    fn expect(&mut self, guess: Guess, weight: f64, cpu: Cpu) -> Expectation {
        let (guess, factor) = guess.in_own_unit();
        let mut own = self.table.expect(
            guess.mean - guess.observation.value,
            guess.variance,
            weight,
            cpu,
        );
        if factor != 1.0 {
            own.value -= 0.5 * ln(factor);
            own.by_mean /= sqrt(factor);
            own.by_variance /= factor;
        }
        own
    }

    #[inline(always)]
    fn backward(&self, out: &mut [f64], cpu: Cpu) {
        let noise = self.nodes.blurred(0.0);
        let mut by_node = NodesGradient::ZERO;
        for (residual, adjoint) in self.table.adjoints() {
            noise.backward(residual, adjoint, &mut by_node, cpu);
        }
        self.law
            .backward(self.parameters, &self.nodes, &by_node, out);
    }
}

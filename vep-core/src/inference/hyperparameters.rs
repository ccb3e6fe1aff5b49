//! Everything that is learned about a target apart from the posterior, with its prior and bounds.

use super::Setup;
use crate::arena::Arena;
use crate::dense::Matrix;
use crate::flow::LOCATION;
use crate::kernel::Smoothness;
use crate::likelihood::{LIKELIHOOD_PARAMETERS, Likelihood, ObservationModel, Process};
use crate::observation::Blend;
use crate::optimise::Bounds;
use crate::real::{clamp, ln};
use crate::warp::{LearnedWarp, TargetMap, WARP_PARAMETERS};

/// The jitter on `K_zz` is this share of the noise variance, so it costs no accuracy.
const JITTER: f64 = 1e-4;
/// The least jitter, as a share of the kernel's variance.
const LEAST_JITTER: f64 = 1e-12;
/// The most jitter, as a share of the kernel's variance.
const MOST_JITTER: f64 = 1e-5;

/// The parts of the parameters, or of their gradient. `S` is a slice to read or to write.
pub(crate) struct Parts<S> {
    pub likelihood: S,
    pub warp: S,
    pub kernel: S,
    /// One row of standardised features for each inducing point, before any bend.
    pub inducing: S,
}

/// How the posterior is found where there is an inducing point on every row.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Solver {
    /// For consecutive blocks of at most so many rows, as if no block told anything of another.
    Blocks(usize),
    /// For one input. This smoothness takes the place of the kernel's profile.
    Chain(Smoothness),
}

impl Solver {
    pub const WHOLE: Self = Self::Blocks(usize::MAX);
}

#[derive(Clone, Copy, Default)]
struct Sizes {
    kernel: usize,
    features: usize,
}

pub(crate) struct Hyperparameters<'a> {
    pub model: ObservationModel,
    pub warp: LearnedWarp,
    /// Only where rows have their own noise, and only after the search.
    pub blend: Option<Blend>,
    /// The number of inducing points; `None` for one on every row.
    pub inducing: Option<usize>,
    pub solver: Solver,
    /// Multiplies the jitter, after a step that failed.
    pub caution: f64,
    pub least_jitter: f64,
    /// Multiplies the least jitter, after a run whose mean `f32` would round too much.
    pub steadying: f64,
    sizes: Sizes,
    values: &'a mut [f64],
}

impl<'a> Hyperparameters<'a> {
    /// How many parameters there are with so many of the kernel's, and of the inducing points'.
    pub fn capacity(kernel: usize, inducing: usize) -> usize {
        (LIKELIHOOD_PARAMETERS + WARP_PARAMETERS + kernel).saturating_add(inducing)
    }

    /// A plain Gaussian process with no inputs, until it is reset or copied into.
    pub fn new(arena: &mut Arena<'a, f64>, capacity: usize) -> Self {
        Self {
            model: ObservationModel::plain(Likelihood::gaussian(0.0)),
            warp: LearnedWarp::default(),
            blend: None,
            inducing: None,
            solver: Solver::WHOLE,
            caution: 1.0,
            least_jitter: 0.0,
            steadying: 1.0,
            sizes: Sizes::default(),
            values: arena.lines(capacity),
        }
    }

    /// Starts on a new target, with no warp and no inducing points.
    pub fn reset(&mut self, setup: Setup, likelihood: Likelihood) {
        self.model = ObservationModel::plain(likelihood);
        self.warp = LearnedWarp::default();
        self.blend = None;
        self.inducing = None;
        self.solver = Solver::WHOLE;
        self.caution = 1.0;
        self.least_jitter = 0.0;
        self.steadying = 1.0;
        self.sizes = Sizes {
            kernel: setup.structure.parameter_count(),
            features: setup.features.list().len(),
        };
        self.values_mut().fill(0.0);
        let process = self.parts_mut().likelihood.last_chunk_mut();
        process
            .into_iter()
            .for_each(|out| *out = Process::initial_parameters());
    }

    pub fn copy_from(&mut self, other: &Hyperparameters) {
        self.model = other.model;
        self.warp = other.warp.clone();
        self.blend = other.blend;
        self.inducing = other.inducing;
        self.solver = other.solver;
        self.caution = other.caution;
        self.least_jitter = other.least_jitter;
        self.steadying = other.steadying;
        self.sizes = other.sizes;
        self.values_mut().copy_from_slice(other.values());
    }

    /// How many parameters come before the inducing points.
    pub fn head_len(&self) -> usize {
        Self::capacity(self.sizes.kernel, 0)
    }

    pub fn len(&self) -> usize {
        self.head_len() + self.inducing.unwrap_or(0) * self.sizes.features
    }

    pub fn values(&self) -> &[f64] {
        &self.values[..self.len()]
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        let len = self.len();
        &mut self.values[..len]
    }

    pub fn parts(&self) -> Parts<&[f64]> {
        let (likelihood, rest) = self.values().split_at(LIKELIHOOD_PARAMETERS);
        let (warp, rest) = rest.split_at(WARP_PARAMETERS);
        let (kernel, inducing) = rest.split_at(self.sizes.kernel);
        Parts {
            likelihood,
            warp,
            kernel,
            inducing,
        }
    }

    pub fn parts_mut(&mut self) -> Parts<&mut [f64]> {
        let kernel = self.sizes.kernel;
        Parts::of(self.values_mut(), kernel)
    }

    /// Cuts up a gradient or a list of bounds as the parameters are.
    pub fn parts_of<'v, T>(&self, values: &'v mut [T]) -> Parts<&'v mut [T]> {
        let len = self.len().min(values.len());
        Parts::of(&mut values[..len], self.sizes.kernel)
    }

    /// Writes the inducing points as the kernel sees them to the first rows of `out`.
    pub fn load_inducing(&self, out: &mut Matrix) {
        let (parts, mut out) = (self.parts(), out.top(self.inducing.unwrap_or(0)));
        let width = out.columns;
        for j in 0..out.rows {
            out.row_mut(j)
                .copy_from_slice(&parts.inducing[j * width..][..width]);
        }
        self.warp.bend(parts.warp, &mut out);
    }

    /// The smoothness, if the posterior is a chain.
    pub fn chain(&self) -> Option<Smoothness> {
        match (self.inducing, self.solver) {
            (None, Solver::Chain(smoothness)) => Some(smoothness),
            _ => None,
        }
    }

    /// Whether the posterior is that of several blocks, if there are so many rows.
    pub fn has_blocks(&self, rows: usize) -> bool {
        self.inducing.is_none() && matches!(self.solver, Solver::Blocks(most) if most < rows)
    }

    pub fn target_map(&self) -> TargetMap {
        self.warp.target_map(self.parts().warp)
    }

    pub fn typical_noise(&self) -> f64 {
        self.model.likelihood.typical_noise(self.parts().likelihood)
    }

    /// The noise that the function must be resolved against: that of the precise rows, if rows differ.
    pub fn finest_noise(&self) -> f64 {
        self.typical_noise() * self.blend.map_or(1.0, |blend| blend.finest_share)
    }

    pub fn signal_variance(&self, setup: Setup) -> f64 {
        setup.structure.variance(self.parts().kernel)
    }

    pub fn jitter(&self, setup: Setup) -> f64 {
        let signal = self.signal_variance(setup);
        let (least, most) = (LEAST_JITTER * signal, MOST_JITTER * signal);
        self.caution * clamp(JITTER * self.finest_noise(), least, most).max(self.least_jitter)
    }

    /// The log prior, whose gradient is added to `gradient`.
    pub fn log_prior(&self, setup: Setup, gradient: &mut Parts<&mut [f64]>) -> f64 {
        let parts = self.parts();
        let size = setup
            .noise_prior
            .filter(|_| self.blend.is_none())
            .map_or(0.0, |prior| {
                prior.log_density(
                    parts.likelihood[LOCATION],
                    &mut gradient.likelihood[LOCATION],
                )
            });
        size + self.model.log_prior(parts.likelihood, gradient.likelihood)
            + self.warp.log_prior(parts.warp, gradient.warp)
            + setup
                .structure
                .log_prior(parts.kernel, setup.task(), gradient.kernel)
    }

    /// The bounds of all but the inducing points, for a fit to so many rows.
    pub fn bounds(&self, setup: Setup, rows: usize, out: &mut [Bounds]) {
        let out = self.parts_of(out);
        self.model.bounds(out.likelihood);
        self.warp.bounds(out.warp);
        setup
            .structure
            .bounds(self.parts().kernel, rows, out.kernel);
        if self.chain().is_some() {
            // A chain can follow a wiggle for every few rows.
            let [least, _] = &mut out.kernel[setup.structure.length_scale_index(0)];
            *least = least.min(-ln(rows as f64));
        }
    }
}

impl<'v, T> Parts<&'v mut [T]> {
    fn of(values: &'v mut [T], kernel: usize) -> Self {
        let (likelihood, rest) = values.split_at_mut(LIKELIHOOD_PARAMETERS);
        let (warp, rest) = rest.split_at_mut(WARP_PARAMETERS);
        let (kernel, inducing) = rest.split_at_mut(kernel);
        Self {
            likelihood,
            warp,
            kernel,
            inducing,
        }
    }
}

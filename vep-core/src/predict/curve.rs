//! A compact output as plain numbers, for a host that writes it as source code. It is not part of the
//! interface.

use super::{Frozen, Latent};
use crate::compact::{Compact, head};
use crate::error::{Error, Result};
use crate::kernel::Coordinate;
use crate::model::Model;
use crate::real::{Float, ln, sqrt};
use crate::warp::asinh;

/// The splines of a grid that are not 0 at a point. An axis has so many more knots than splines.
pub const SPLINE_ORDER: usize = crate::compact::grid::ORDER;

/// One compact output with the interval of a valid reading at one level.
///
/// The square of the standardised half-width is the sum of two terms: one in proportion to the latent
/// variance, and one to the noise's. That is exact where either term is much the larger.
pub struct Curve<'a> {
    model: Model<'a>,
    output: usize,
    frozen: Frozen<'a, f64>,
    form: Compact<'a, f64>,
    by_variance: f64,
    by_noise: f64,
}

/// A coordinate `z`, as a function of one input. With `x` that input after its bends,
/// `scaled = (x − centre) · rate`.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "each variant's formula names its fields")]
pub enum Axis {
    /// `scaled`, held within ±1. An excess `e` adds `e` times the slope on its side to the median, and
    /// `widening · |e| (1 + |e|)` to the root of the latent term.
    Confined {
        centre: f64,
        rate: f64,
        slope_below: f64,
        slope_above: f64,
        widening: f64,
    },
    /// `amplitude` where the input is `category`, else 0.
    Indicator { category: f64, amplitude: f64 },
    /// `amplitude · cos(2π scaled)`, or the same with the sine.
    Wave {
        centre: f64,
        rate: f64,
        amplitude: f64,
        is_sine: bool,
    },
}

/// A term that is added to an input `x`: `gain · (asinh((x − centre) · rate) − offset)`.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the formula names the fields")]
pub struct Term {
    pub centre: f64,
    pub rate: f64,
    pub gain: f64,
    pub offset: f64,
}

/// A weighted sum of functions of the coordinates.
#[derive(Clone, Copy)]
pub struct Sum<'a> {
    /// The weight of 1.
    pub constant: f64,
    /// The weight of each coordinate.
    pub linear: &'a [f64],
    /// The weight of each of [`Curve::products`].
    pub quadratic: &'a [f64],
    /// The weight of each of [`Curve::bumps`].
    pub bumps: &'a [f64],
    /// A spline that is added.
    pub grid: Option<Grid<'a>>,
}

/// A cubic B-spline with an axis for each coordinate.
#[derive(Clone, Copy)]
pub struct Grid<'a> {
    /// The splines along each axis.
    pub counts: &'a [u32],
    /// The knots of each axis, then the coefficients, along the last axis first.
    pub numbers: &'a [f64],
}

/// The noise's term in the square of the half-width.
#[derive(Clone, Copy)]
pub enum Noise<'a> {
    /// The term itself.
    Constant(f64),
    /// Its logarithm.
    Varying(Sum<'a>),
}

/// The target is `unlink(centre + scale · standardised)`, held within the output's limits.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the formula names the fields")]
pub struct Restoring {
    pub centre: f64,
    pub scale: f64,
    pub unlink: Unlink,
}

/// The last step to the target's own unit.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "each variant's formula names its fields")]
pub enum Unlink {
    /// The value as it is.
    Identity,
    /// `exp(value)`.
    Exponential,
    /// `centre + sinh(value) / rate`, which goes on as a straight line beyond `±edge`.
    Sinh { centre: f64, rate: f64, edge: f64 },
}

impl<'a> Curve<'a> {
    /// `scratch` has the model's `scratch_len`, here and in [`predict`](Self::predict).
    ///
    /// # Errors
    /// Those of [`Model::predictor`], and [`Error::Unsupported`] unless the output is compact.
    pub fn new(model: Model<'a>, output: usize, level: f64, scratch: &mut [f64]) -> Result<Self> {
        let frozen = Frozen::new(&model, output)?;
        let form = frozen
            .compact()
            .ok_or(Error::Unsupported("only a compact form stands alone"))?;
        let unit = frozen.prediction(&[], Latent::new(0.0, 1.0), scratch);
        Ok(Self {
            model,
            output,
            by_variance: unit.latent_half_width(level).squared(),
            by_noise: unit.noise.valid_half_width(level).squared() * frozen.noise_scale(),
            frozen,
            form,
        })
    }

    /// With other factors on the latent variance and on the noise's.
    pub(super) fn with_factors(self, by_variance: f64, by_noise: f64) -> Self {
        Self {
            by_variance,
            by_noise,
            ..self
        }
    }

    /// The median and the ends of the interval.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median).
    pub fn predict(&self, inputs: &[f64], scratch: &mut [f64]) -> Result<[f64; 3]> {
        let mut predictor = self.model.predictor(self.output, scratch)?;
        let latent = predictor.standardised_latent(inputs)?;
        let half_width =
            sqrt(self.by_variance * latent.variance + self.by_noise * latent.noise_factor);
        let restore = |change| self.frozen.units.restore(latent.mean + change).0;
        Ok([0.0, -half_width, half_width].map(restore))
    }

    /// The terms that bend an input.
    pub fn bends(&self, input: usize) -> impl Iterator<Item = Term> + use<'a> {
        let terms = self.frozen.bends.of_source(input as u32);
        terms.map(|&[centre, rate, gain, offset]| Term {
            centre,
            rate,
            gain,
            offset,
        })
    }

    /// Each coordinate, with the input that it reads.
    pub fn axes(&self) -> impl ExactSizeIterator<Item = (usize, Axis)> {
        let embedding = self.frozen.embedding();
        let coordinates = embedding.coordinates.iter().zip(embedding.numbers);
        coordinates.zip(self.form.edges()).map(
            |((coordinate, &[centre, rate, amplitude]), &[slope_below, slope_above, widening])| {
                let axis = match coordinate.form {
                    Coordinate::SCALED => Axis::Confined {
                        centre,
                        rate,
                        slope_below,
                        slope_above,
                        widening: widening * sqrt(self.by_variance),
                    },
                    Coordinate::INDICATOR => Axis::Indicator {
                        category: centre,
                        amplitude,
                    },
                    wave => Axis::Wave {
                        centre,
                        rate,
                        amplitude,
                        is_sine: wave == Coordinate::SINE,
                    },
                };
                (coordinate.source as usize, axis)
            },
        )
    }

    /// The pairs of coordinates that are multiplied.
    pub fn products(&self) -> impl Iterator<Item = (usize, usize)> {
        self.form.basis().products()
    }

    /// For each bump `1 / (1 + Σ (rate · z + offset)²)`: `[rate, offset]` for each coordinate.
    pub fn bumps(&self) -> impl ExactSizeIterator<Item = &'a [[f64; 2]]> {
        let coordinates = self.form.sizes.coordinates as usize;
        self.form.basis().bumps.chunks_exact(coordinates)
    }

    /// The standardised median.
    pub fn median(&self) -> Sum<'a> {
        self.sum(head::MEAN, 0.0)
    }

    /// The logarithm of the latent term in the square of the half-width.
    pub fn log_variance(&self) -> Sum<'a> {
        self.sum(head::LOG_VARIANCE, ln(self.by_variance))
    }

    /// The other term in the square of the half-width.
    pub fn noise(&self) -> Noise<'a> {
        match self.form.sizes.heads as usize > head::LOG_NOISE_FACTOR {
            true => Noise::Varying(self.sum(head::LOG_NOISE_FACTOR, ln(self.by_noise))),
            false => Noise::Constant(self.by_noise),
        }
    }

    /// A fleet's modes, standardised.
    pub fn modes(&self) -> impl Iterator<Item = Sum<'a>> {
        (head::FIRST_MODE..self.form.sizes.heads as usize).map(|mode| self.sum(mode, 0.0))
    }

    /// From a standardised value to the target's own unit.
    pub fn restoring(&self) -> Restoring {
        let units = self.frozen.units;
        Restoring {
            centre: units.centre,
            scale: units.scale,
            unlink: match units.link {
                super::Link::Identity => Unlink::Identity,
                super::Link::Logarithm => Unlink::Exponential,
                super::Link::Bend(bend) => Unlink::Sinh {
                    centre: bend.centre,
                    rate: bend.rate,
                    edge: asinh(bend.limit),
                },
            },
        }
    }

    fn sum(&self, head: usize, shift: f64) -> Sum<'a> {
        let (sizes, weights) = (self.form.sizes, self.form.weights(head));
        let coordinates = sizes.coordinates as usize;
        let (polynomial, bumps) = weights.split_at(sizes.polynomial_len());
        let (linear, quadratic) = polynomial[1..].split_at(coordinates);
        let counts = sizes.grids.get(head).filter(|counts| counts[0] > 0);
        Sum {
            constant: polynomial[0] + shift,
            linear,
            quadratic,
            bumps,
            grid: counts.map(|counts| Grid {
                counts: &counts[..coordinates],
                numbers: self.form.grid(head).numbers,
            }),
        }
    }
}

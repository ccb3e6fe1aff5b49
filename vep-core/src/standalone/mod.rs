//! A compact model as C99 that needs no library.

mod source;

use crate::compact::{Form, grid, head};
use crate::error::{Error, Result};
use crate::kernel::Coordinate;
use crate::model::{Model, Output};
use crate::predict::{Frozen, Latent, Link};
use crate::real::{Float, sqrt};
use core::fmt;

/// For `vep export --standalone`, and not part of the interface. Each `scratch` has the model's
/// `scratch_len`.
pub struct Standalone<'a> {
    model: Model<'a>,
    level: f64,
}

/// One output as the C code computes it.
struct Curve<'a> {
    frozen: Frozen<'a, f64>,
    form: Form<'a, f64>,
    output: Output<'a>,
    /// The square of the half-width is `by_variance · variance + by_noise · noise factor`, which is
    /// exact where either term is much the larger.
    by_variance: f64,
    by_noise: f64,
}

impl Curve<'_> {
    fn has_input_bends(&self) -> bool {
        self.output.bends().any(|bend| bend.input.is_some())
    }

    fn has_ranges(&self) -> bool {
        let mut coordinates = self.frozen.stored.coordinates.iter();
        coordinates.any(|coordinate| coordinate.form == Coordinate::SCALED)
    }

    fn has_grid(&self, head: usize) -> bool {
        self.form.sizes.grids[head][0] > 0
    }

    fn noise_varies(&self) -> bool {
        self.form.sizes.heads as usize > head::LOG_NOISE_FACTOR
    }

    /// About the bytes of its tables and code for a Cortex-M4F, without what outputs share.
    fn flash(&self) -> usize {
        let sizes = self.form.sizes;
        let (coordinates, heads) = (sizes.coordinates as usize, sizes.heads as usize);
        let table = size_of::<f32>() * sizes.bumps as usize * (2 * coordinates + heads);
        let restoring = match self.frozen.units.link {
            Link::Bend(_) => 200,
            _ => 20,
        };
        let code = 300 + restoring + 60 * self.frozen.inputs.len() + 110 * coordinates;
        let grids = sizes.grids.iter().filter(|counts| counts[0] > 0);
        let grid_len = |counts| size_of::<f32>() * grid::number_count(counts) + 80 * coordinates;
        table
            + grids.map(grid_len).sum::<usize>()
            + code
            + 50 * self.frozen.stored.bends.len()
            + 13 * heads * sizes.polynomial_len()
    }
}

impl<'a> Standalone<'a> {
    /// Every output must be compact. The interval is that of a valid reading.
    pub fn new(model: Model<'a>, level: f64) -> Self {
        Self { model, level }
    }

    fn curve(&self, output: usize, scratch: &mut [f64]) -> Result<Curve<'a>> {
        let frozen = Frozen::new(&self.model, output)?;
        let form = frozen
            .compact()
            .ok_or(Error::Unsupported("only a compact form stands alone"))?;
        let unit = frozen.prediction(&[], Latent::new(0.0, 1.0), scratch);
        Ok(Curve {
            by_variance: unit.latent_half_width(self.level).squared(),
            by_noise: unit.noise.valid_half_width(self.level).squared() * frozen.noise_scale(),
            output: self.model.output(output).ok_or(Error::NoSuchOutput)?,
            frozen,
            form,
        })
    }

    /// The median and the ends of the interval that the C code gives, but for its rounding.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median).
    pub fn predict(&self, output: usize, inputs: &[f64], scratch: &mut [f64]) -> Result<[f64; 3]> {
        let curve = self.curve(output, scratch)?;
        let mut predictor = self.model.predictor(output, scratch)?;
        let latent = predictor.standardised_latent(inputs)?;
        let half_width =
            sqrt(curve.by_variance * latent.variance + curve.by_noise * latent.noise_factor);
        let restore = |change| curve.frozen.units.restore(latent.mean + change).0;
        Ok([0.0, -half_width, half_width].map(restore))
    }

    /// Writes `PREFIX_median` and `PREFIX_predict` for each output, given its prefix and the name of
    /// the struct of a prediction. Returns about how many bytes of flash they take on a Cortex-M4F.
    ///
    /// # Errors
    /// Those of the writer.
    pub fn write(
        &self,
        (prefixes, prediction): (&[&str], &str),
        scratch: &mut [f64],
        out: &mut dyn fmt::Write,
    ) -> Result<usize> {
        let unwritten = |_| Error::Unsupported("the source could not be written");
        let [mut bends, mut confines, mut grids] = [false; 3];
        let mut flash = 0;
        for output in 0..prefixes.len() {
            let curve = self.curve(output, scratch)?;
            bends |= curve.has_input_bends();
            confines |= curve.has_ranges();
            grids |= curve.has_grid(head::MEAN) || curve.has_grid(head::LOG_VARIANCE);
            flash += curve.flash();
        }
        let shared = [
            (true, include_str!("common.c.in"), 260),
            (bends, include_str!("asinh.c.in"), 230),
            (confines, include_str!("confine.c.in"), 80),
            (grids, include_str!("spline.c.in"), 260),
        ];
        for (_, text, bytes) in shared.into_iter().filter(|&(is_used, ..)| is_used) {
            out.write_str(text).map_err(unwritten)?;
            flash += bytes;
        }
        for (index, prefix) in prefixes.iter().enumerate() {
            let curve = self.curve(index, scratch)?;
            curve
                .write(index, (prefix, prediction), out)
                .map_err(unwritten)?;
        }
        Ok(flash)
    }
}

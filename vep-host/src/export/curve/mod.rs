//! A compact model as C99 that needs no library.

mod flash;
mod source;

use vep_core::curve::{Axis, Curve, Grid, Noise, Sum};
use vep_core::{Error, Model, Output};

/// What the variable of a fleet's mode is called, before its number.
const MODE: &str = "mode_";

/// Writes the compact outputs of a model. Each `scratch` has the model's `scratch_len`.
pub struct Standalone<'a> {
    model: Model<'a>,
    level: f64,
}

/// One output, with what its C text needs to know of the model.
pub(super) struct Target<'a> {
    model: Model<'a>,
    /// The output's place, which ends the name of each of its tables and private functions.
    index: usize,
    output: Output<'a>,
    curve: Curve<'a>,
    /// Each sum, with the name of its variable.
    sums: Vec<(String, Sum<'a>)>,
}

/// C text that outputs share, and that is left out unless one of them needs it.
struct Routine {
    text: &'static str,
    /// About its bytes on a Cortex-M4F.
    flash: usize,
    is_needed_by: fn(&Target) -> bool,
}

const ROUTINES: [Routine; 2] = [
    Routine {
        text: include_str!("confine.c.in"),
        flash: 80,
        is_needed_by: |target| {
            let mut axes = target.curve.axes();
            axes.any(|(_, axis)| matches!(axis, Axis::Confined { .. }))
        },
    },
    Routine {
        text: include_str!("spline.c.in"),
        flash: 260,
        is_needed_by: |target| target.grids().next().is_some(),
    },
];

/// Appends the routines that some of the targets need, and returns about their bytes of flash.
pub(super) fn write_routines(targets: &[Target], out: &mut String) -> usize {
    let needed = ROUTINES
        .iter()
        .filter(|own| targets.iter().any(own.is_needed_by));
    out.extend(needed.clone().map(|own| own.text));
    needed.map(|own| own.flash).sum()
}

impl<'a> Target<'a> {
    pub(super) fn new(model: Model<'a>, index: usize, curve: Curve<'a>) -> Result<Self, Error> {
        let mut sums = vec![
            ("median".to_owned(), curve.median()),
            ("log_variance".to_owned(), curve.log_variance()),
        ];
        if let Noise::Varying(sum) = curve.noise() {
            sums.push(("log_noise".to_owned(), sum));
        }
        sums.extend((curve.modes().enumerate()).map(|(mode, sum)| (format!("{MODE}{mode}"), sum)));
        Ok(Self {
            model,
            index,
            output: model.output(index).ok_or(Error::NoSuchOutput)?,
            curve,
            sums,
        })
    }

    fn input_bend_count(&self) -> usize {
        let inputs = 0..self.model.input_count();
        inputs.flat_map(|input| self.curve.bends(input)).count()
    }

    /// Each grid, with the name of the sum that it is added to.
    fn grids(&self) -> impl Iterator<Item = (&str, Grid<'a>)> {
        let sums = self.sums.iter();
        sums.filter_map(|(name, sum)| Some((name.as_str(), sum.grid?)))
    }

    /// The numbers in a row of the table of bumps.
    fn bump_width(&self) -> usize {
        2 * self.curve.axes().len() + self.sums.len()
    }
}

impl<'a> Standalone<'a> {
    /// The interval is that of a valid reading.
    pub fn new(model: Model<'a>, level: f64) -> Self {
        Self { model, level }
    }

    fn target(&self, index: usize, scratch: &mut [f64]) -> Result<Target<'a>, Error> {
        Target::new(
            self.model,
            index,
            Curve::new(self.model, index, self.level, scratch)?,
        )
    }

    /// The median and the ends of the interval that the C code gives, but for its rounding.
    pub fn predict(
        &self,
        output: usize,
        inputs: &[f64],
        scratch: &mut [f64],
    ) -> Result<[f64; 3], Error> {
        Curve::new(self.model, output, self.level, scratch)?.predict(inputs, scratch)
    }

    /// Appends `PREFIX_median` and `PREFIX_predict` for each of some outputs, given its prefix and the name of
    /// the struct of a prediction. Returns about how many bytes of flash they take on a Cortex-M4F.
    pub fn write(
        &self,
        (curves, prediction): (&[(usize, &str)], &str),
        scratch: &mut [f64],
        out: &mut String,
    ) -> Result<usize, Error> {
        let targets = curves.iter().map(|&(index, _)| self.target(index, scratch));
        let targets = targets.collect::<Result<Vec<_>, _>>()?;
        out.push_str(include_str!("sums.c.in"));
        let flash =
            write_routines(&targets, out) + targets.iter().map(Target::flash).sum::<usize>();
        for (target, (_, prefix)) in targets.iter().zip(curves) {
            let written = target.write(prefix, prediction, out);
            written.expect("a string takes any text");
        }
        Ok(flash)
    }
}

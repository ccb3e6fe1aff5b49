//! The box in which a function is made monotone, and how it goes on beyond that box.

use crate::compact::edge;
use crate::dense::Cpu;
use crate::error::Result;
use crate::form::Confinement;
use crate::inference::{Hyperparameters, KernelBasis, Setup};
use crate::monotone::{Axis, Basis, draw};
use crate::random::Random;
use crate::train::policy::monotone::{MARGIN, UNBENDING_STEPS};

/// An axis for each bent feature: its training range, with a margin for rounding.
pub(super) fn describe_axes(setup: Setup, hyper: &Hyperparameters, axes: &mut [Axis]) {
    for (index, (feature, axis)) in setup.features.list().iter().zip(axes).enumerate() {
        let column = &setup.features.data.columns[feature.column as usize];
        if feature.is_category == 1 {
            let categories = column.categories.len() as u32;
            *axis = Axis::indicator(feature.column, feature.centre as u32, categories);
            continue;
        }
        let map = hyper.warp.feature_map(index, hyper.parts().warp);
        let ends: [f64; 2] = setup.features.range(feature.column as usize).into();
        let [low, high] = ends.map(|end| map.value(feature.standardise(end)));
        let margin = MARGIN * (high - low);
        *axis = Axis::number(low - margin, high + margin, column.direction.into());
    }
}

/// Turns bent features into those that an inducing point is kept as, by bisection.
pub(super) fn unbend(hyper: &Hyperparameters, point: &mut [f64]) {
    for feature in hyper.warp.bent_features() {
        let map = hyper.warp.feature_map(feature, hyper.parts().warp);
        // Bends only add to the slope.
        let mut stride = (point[feature] - map.value(0.0)).abs() / map.straight_share;
        let mut unbent = 0.0;
        for _ in 0..UNBENDING_STEPS {
            stride *= 0.5;
            unbent += stride.copysign(point[feature] - map.value(unbent));
        }
        point[feature] = unbent;
    }
}

/// A mean, with room to evaluate it.
pub(super) struct Mean<'m, 's> {
    pub basis: &'m mut KernelBasis<'s>,
    pub weights: &'m [f64],
    pub point: &'m mut [f64],
    pub values: &'m mut [f64],
}

impl Mean<'_, '_> {
    pub fn at_point(&mut self) -> f64 {
        self.basis.evaluate(self.point, self.values);
        Cpu::PORTABLE.dot(self.values, self.weights)
    }

    /// The numbers of the monotone form. Of the coordinates that read one feature, the first gets its
    /// line and its edges.
    pub fn confine(
        &mut self,
        setup: Setup,
        hyper: &Hyperparameters,
        out: &mut [Confinement<f64>],
    ) -> Result<()> {
        let coordinates = setup.structure.coordinates;
        for (c, (coordinate, out)) in coordinates.iter().zip(out).enumerate() {
            let feature = coordinate.source as usize;
            let axis = self.basis.axes()[feature];
            let (middle, half_width) = (axis.low + 0.5 * axis.extent(), 0.5 * axis.extent());
            let [_, rate, _] = setup.structure.numbers(c, hyper.parts().kernel);
            *out = Confinement {
                middle: rate * middle,
                half_width: rate * half_width,
                slope: 0.0,
                edge: [0.0; 3],
            };
            if coordinates[..c]
                .iter()
                .any(|own| own.source == coordinate.source)
                || axis.categories > 0
            {
                continue;
            }
            if axis.direction != 0 {
                out.slope = self.weights[self.basis.line(feature)];
            }
            out.edge = edge::measure(axis.direction, |probe, z| {
                let random = &mut Random::new(probe as u64, 0);
                self.basis.landmark(random, self.point);
                draw(self.basis.axes(), true, random, self.point);
                self.point[feature] = middle + half_width * z;
                Ok((self.at_point(), self.basis.variance(self.point)))
            })?;
        }
        Ok(())
    }
}

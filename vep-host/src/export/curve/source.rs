//! The C text of one output, with its numbers written into the code.

use std::fmt::{self, Write};

use vep_core::curve::{Axis, Grid, Noise, SPLINE_ORDER, Sum, Unlink};

use super::{MODE, Target};
use crate::export::c::{clamped, float_array, float_rows, input_checks, less, literal, times};

impl Target<'_> {
    fn write_bump_table(&self, out: &mut String) -> fmt::Result {
        let row = |(member, bump): (usize, &[[f64; 2]])| {
            let weights = self.sums.iter().map(|(_, sum)| sum.bumps[member]);
            bump.as_flattened().iter().copied().chain(weights).collect()
        };
        let rows: Vec<_> = self.curve.bumps().enumerate().map(row).collect();
        writeln!(
            out,
            "\n/* For each bump that export fitted: a rate and an offset for each coordinate, then its weights. */"
        )?;
        out.write_str(&float_rows(&format!("bumps_{}", self.index), &rows))
    }

    fn write_grid_table(&self, sum: &str, grid: Grid, out: &mut String) -> fmt::Result {
        writeln!(
            out,
            "\n/* The knots of each axis, then the coefficients that export fitted for the splines. */"
        )?;
        out.write_str(&float_array(
            &format!("{sum}_grid_{}", self.index),
            grid.numbers,
        ))
    }

    fn write_grid(&self, sum: &str, grid: Grid, out: &mut String) -> fmt::Result {
        let (index, counts, axes) = (self.index, grid.counts, grid.counts.len());
        let stride = |axis: usize| counts[axis + 1..].iter().product::<u32>();
        let all_knots: u32 = counts.iter().map(|count| count + SPLINE_ORDER as u32).sum();
        writeln!(out, "    {{\n        float by[{axes}][4];")?;
        writeln!(
            out,
            "        const IN_FLASH float *corner = {sum}_grid_{index} + {all_knots};"
        )?;
        let mut knots = 0;
        for (axis, count) in counts.iter().enumerate() {
            let own_knots = if knots > 0 {
                format!(" + {knots}")
            } else {
                String::new()
            };
            let factor = if stride(axis) > 1 {
                format!("{} * ", stride(axis))
            } else {
                String::new()
            };
            writeln!(
                out,
                "        corner += {factor}splines({sum}_grid_{index}{own_knots}, {count}, z{axis}, by[{axis}]);"
            )?;
            knots += count + SPLINE_ORDER as u32;
        }
        let [outer, middle] = [0, 1].map(|axis| stride(axis.min(axes - 1)));
        match axes {
            1 => writeln!(out, "        {sum} += blend(corner, by[0]);"),
            2 => writeln!(
                out,
                "        for (int i = 0; i < 4; i++) {{
            {sum} = MUL_ADD(by[0][i], blend(corner + {outer} * i, by[1]), {sum});
        }}"
            ),
            _ => writeln!(
                out,
                "        for (int i = 0; i < 4; i++) {{
            float plane = 0.0f;
            for (int j = 0; j < 4; j++) {{
                plane = MUL_ADD(by[1][j], blend(corner + {outer} * i + {middle} * j, by[2]), plane);
            }}
            {sum} = MUL_ADD(by[0][i], plane, {sum});
        }}"
            ),
        }?;
        writeln!(out, "    }}")
    }

    fn write_checks(&self, out: &mut String) {
        let inputs = (0..).map_while(|column| self.model.input(column));
        for (column, input) in inputs.enumerate() {
            let range = self
                .output
                .uses_input(column)
                .then(|| self.output.input_range(column));
            *out += &input_checks(
                column,
                input.category_count(),
                range,
                ["return -1", "status = 1"],
            );
        }
    }

    /// Sets the coordinate `z{c}` to its input, bent and scaled.
    fn write_scaled(
        &self,
        (c, input): (usize, usize),
        (centre, rate): (f64, f64),
        out: &mut String,
    ) -> fmt::Result {
        let mut bent = format!("inputs[{input}]");
        for term in self.curve.bends(input) {
            let scaled = times(&less(&format!("inputs[{input}]"), term.centre), term.rate);
            let shifted = less(&format!("bend({scaled})"), term.offset);
            writeln!(out, "    z{c} = {bent} + {};", times(&shifted, term.gain))?;
            bent = format!("z{c}");
        }
        writeln!(out, "    z{c} = {};", times(&less(&bent, centre), rate))
    }

    fn write_axis(&self, c: usize, input: usize, axis: Axis, out: &mut String) -> fmt::Result {
        match axis {
            Axis::Indicator {
                category,
                amplitude,
            } => {
                let amplitude = literal(amplitude);
                writeln!(
                    out,
                    "    z{c} = (int)inputs[{input}] == {category} ? {amplitude} : 0.0f;"
                )
            }
            Axis::Confined {
                centre,
                rate,
                slope_below,
                slope_above,
                widening,
            } => {
                self.write_scaled((c, input), (centre, rate), out)?;
                let [below, above, widening] = [slope_below, slope_above, widening].map(literal);
                writeln!(
                    out,
                    "    if (fabsf(z{c}) > 1.0f) {{
        z{c} = confine(z{c}, {below}, {above}, {widening}, sums);
    }}"
                )
            }
            Axis::Wave {
                centre,
                rate,
                amplitude,
                is_sine,
            } => {
                self.write_scaled((c, input), (centre, rate), out)?;
                let wave = if is_sine { "sinf" } else { "cosf" };
                let wave = format!("{wave}(6.2831853f * (z{c} - floorf(z{c})))");
                writeln!(out, "    z{c} = {};", times(&wave, amplitude))
            }
        }
    }

    fn write_term(
        &self,
        term: &str,
        weight: impl Fn(&Sum) -> f64,
        out: &mut String,
    ) -> fmt::Result {
        for (name, sum) in self.sums.iter().filter(|(_, sum)| weight(sum) != 0.0) {
            let weight = literal(weight(sum));
            writeln!(out, "    {name} = MUL_ADD({weight}, {term}, {name});")?;
        }
        Ok(())
    }

    fn write_polynomial(&self, out: &mut String) -> fmt::Result {
        for c in 0..self.curve.axes().len() {
            self.write_term(&format!("z{c}"), |sum| sum.linear[c], out)?;
        }
        for (member, (i, j)) in self.curve.products().enumerate() {
            self.write_term(&format!("z{i} * z{j}"), |sum| sum.quadratic[member], out)?;
        }
        Ok(())
    }

    fn write_bumps(&self, out: &mut String) -> fmt::Result {
        let (index, count, axes) = (
            self.index,
            self.curve.bumps().len(),
            self.curve.axes().len(),
        );
        writeln!(out, "    for (int i = 0; i < {count}; i++) {{")?;
        writeln!(
            out,
            "        const IN_FLASH float *bump = bumps_{index}[i];"
        )?;
        writeln!(out, "        float t, height = 1.0f;")?;
        for c in 0..axes {
            writeln!(
                out,
                "        t = MUL_ADD(bump[{}], z{c}, bump[{}]);",
                2 * c,
                2 * c + 1
            )?;
            writeln!(out, "        height = MUL_ADD(t, t, height);")?;
        }
        writeln!(out, "        height = 1.0f / height;")?;
        for (place, (sum, _)) in (2 * axes..).zip(&self.sums) {
            writeln!(
                out,
                "        {sum} = MUL_ADD(bump[{place}], height, {sum});"
            )?;
        }
        writeln!(out, "    }}")
    }

    fn write_evaluate(&self, out: &mut String) -> fmt::Result {
        let index = self.index;
        writeln!(
            out,
            "\n/* Checks the inputs, and adds up the terms. Every constant is a number of the compact form. */\nstatic int evaluate_{index}(const float *inputs, struct sums *sums) {{"
        )?;
        for (name, sum) in &self.sums {
            writeln!(out, "    float {name} = {};", literal(sum.constant))?;
        }
        (0..self.curve.axes().len()).try_for_each(|c| writeln!(out, "    float z{c};"))?;
        writeln!(out, "    int status = 0;")?;
        self.write_checks(out);
        writeln!(out, "    sums->median = 0.0f;\n    sums->beyond = 0.0f;")?;
        for (c, (input, axis)) in self.curve.axes().enumerate() {
            self.write_axis(c, input, axis, out)?;
        }
        self.write_polynomial(out)?;
        if self.curve.bumps().len() > 0 {
            self.write_bumps(out)?;
        }
        for (sum, grid) in self.grids() {
            self.write_grid(sum, grid, out)?;
        }
        writeln!(out, "    sums->median += median;")?;
        for (sum, _) in self.sums.iter().filter(|(name, _)| *name != "median") {
            match sum.strip_prefix(MODE) {
                Some(mode) => writeln!(out, "    sums->modes[{mode}] = {sum};"),
                None => writeln!(out, "    sums->{sum} = {sum};"),
            }?;
        }
        writeln!(
            out,
            "    return has_overflowed(sums->median + sums->beyond * sums->beyond) ? -1 : status;\n}}"
        )
    }

    /// From the standardised function to the target's own unit.
    pub fn write_restore(&self, out: &mut String) -> fmt::Result {
        let (index, restoring) = (self.index, self.curve.restoring());
        let (scale, centre) = (literal(restoring.scale), literal(restoring.centre));
        writeln!(out, "\nstatic float restore_{index}(float standardised) {{")?;
        writeln!(
            out,
            "    const float value = MUL_ADD({scale}, standardised, {centre});"
        )?;
        match restoring.unlink {
            Unlink::Identity => writeln!(out, "    return value;\n}}"),
            Unlink::Exponential => writeln!(out, "    return exponential(value);\n}}"),
            Unlink::Sinh { centre, rate, edge } => {
                let [edge, half, centre] = [edge, 0.5 / rate, centre].map(literal);
                writeln!(
                    out,
                    "    const float inside = fabsf(value) < {edge} ? value : (value < 0.0f ? -{edge} : {edge});
    const float growth = exponential(inside), decay = 1.0f / growth;
    return MUL_ADD({half}, MUL_ADD(growth + decay, value - inside, growth - decay), {centre});
}}"
                )
            }
        }
    }

    /// The tables, and the function that gives every sum.
    pub fn write_evaluation(&self, out: &mut String) -> fmt::Result {
        if self.curve.bumps().len() > 0 {
            self.write_bump_table(out)?;
        }
        for (sum, grid) in self.grids() {
            self.write_grid_table(sum, grid, out)?;
        }
        self.write_evaluate(out)
    }

    pub(super) fn write(&self, prefix: &str, prediction: &str, out: &mut String) -> fmt::Result {
        self.write_evaluation(out)?;
        self.write_restore(out)?;
        let index = self.index;
        let limited = clamped(&format!("limited_{index}"), self.output.single_limits());
        out.extend(limited.as_deref());
        let [median, lower, upper] = ["", " - half_width", " + half_width"].map(|change| {
            let restored = format!("restore_{index}(sums.median{change})");
            match limited {
                Some(_) => format!("limited_{index}({restored})"),
                None => restored,
            }
        });
        let noise = match self.curve.noise() {
            Noise::Varying(_) => "exponential(sums.log_noise)".to_owned(),
            Noise::Constant(term) => literal(term).to_string(),
        };
        writeln!(
            out,
            "
float {prefix}_median(const float *inputs) {{
    struct sums sums;
    return evaluate_{index}(inputs, &sums) < 0 ? not_finite(NAN_BITS) : {median};
}}

int {prefix}_predict(const float *inputs, {prediction} *out) {{
    struct sums sums;
    float half_width, lower, upper;
    const int status = evaluate_{index}(inputs, &sums);
    if (status < 0) {{
        return status;
    }}
    half_width = exponential(sums.log_variance) + {noise};
    half_width = square_root(MUL_ADD(sums.beyond, sums.beyond, half_width));
    lower = {lower};
    upper = {upper};
    if (has_overflowed(upper - lower)) {{
        return -1;
    }}
    out->median = {median};
    out->lower = lower;
    out->upper = upper;
    return status;
}}"
        )
    }
}

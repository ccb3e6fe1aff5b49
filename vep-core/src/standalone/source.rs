//! The C text of one output, with its numbers written into the code.

use super::Curve;
use crate::compact::grid::ORDER;
use crate::compact::head;
use crate::kernel::Coordinate;
use crate::predict::Link;
use crate::real::{ln, sqrt};
use crate::warp::asinh;
use core::fmt::{self, Display, Write};

const HEADS: [&str; 3] = ["median", "log_variance", "log_noise"];

/// A `float` literal.
struct Literal(f32);

fn literal(value: f64) -> Literal {
    let single = (value as f32).clamp(f32::MIN, f32::MAX);
    // Compilers warn of a subnormal literal.
    Literal(if single.is_subnormal() { 0.0 } else { single })
}

impl Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}f", self.0)
    }
}

impl Curve<'_> {
    fn heads(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        let names = HEADS.into_iter().take(self.form.sizes.heads as usize);
        names.zip((0..).map(|head| self.form.weights(head)))
    }

    fn write_table(&self, index: usize, out: &mut dyn Write) -> fmt::Result {
        let sizes = self.form.sizes;
        let (count, width) = (sizes.bumps, 2 * sizes.coordinates + sizes.heads);
        writeln!(
            out,
            "\n/* For each bump: a rate and an offset for each coordinate, then its weights. */"
        )?;
        writeln!(
            out,
            "static const IN_FLASH float bumps_{index}[{count}][{width}] = {{"
        )?;
        let bumps = self
            .form
            .basis()
            .bumps
            .chunks_exact(sizes.coordinates as usize);
        for (member, bump) in (sizes.polynomial_len()..).zip(bumps) {
            let weights = self.heads().map(|(_, weights)| &weights[member]);
            for (place, &value) in bump.as_flattened().iter().chain(weights).enumerate() {
                let before = match (place, place % 6) {
                    (0, _) => "    {",
                    (_, 0) => ",\n     ",
                    _ => ", ",
                };
                write!(out, "{before}{}", literal(value))?;
            }
            writeln!(out, "}},")?;
        }
        writeln!(out, "}};")
    }

    fn write_grid_table(&self, index: usize, head: usize, out: &mut dyn Write) -> fmt::Result {
        let numbers = self.form.grid(head).numbers;
        writeln!(
            out,
            "\n/* The knots of each axis, then the coefficients of the splines. */"
        )?;
        writeln!(
            out,
            "static const IN_FLASH float {}_grid_{index}[{}] = {{",
            HEADS[head],
            numbers.len()
        )?;
        for line in numbers.chunks(8) {
            write!(out, "   ")?;
            line.iter()
                .try_for_each(|&value| write!(out, " {},", literal(value)))?;
            writeln!(out)?;
        }
        writeln!(out, "}};")
    }

    fn write_grid(&self, index: usize, head: usize, out: &mut dyn Write) -> fmt::Result {
        let (sum, axes) = (HEADS[head], self.form.sizes.coordinates as usize);
        let counts = &self.form.sizes.grids[head][..axes];
        let stride = |axis: usize| counts[axis + 1..].iter().product::<u32>();
        let all_knots: u32 = counts.iter().map(|count| count + ORDER as u32).sum();
        writeln!(out, "    {{\n        float by[{axes}][4];")?;
        writeln!(
            out,
            "        const IN_FLASH float *corner = {sum}_grid_{index} + {all_knots};"
        )?;
        let mut knots = 0;
        for (axis, count) in counts.iter().enumerate() {
            let first =
                format_args!("splines({sum}_grid_{index} + {knots}, {count}, z{axis}, by[{axis}])");
            writeln!(out, "        corner += {} * {first};", stride(axis))?;
            knots += count + ORDER as u32;
        }
        let [outer, middle] = [0, 1].map(|axis| stride(axis.min(axes - 1)));
        match axes {
            1 => writeln!(out, "        {sum} += blend(corner, by[0]);"),
            2 => writeln!(
                out,
                "        for (int i = 0; i < 4; i++) {sum} = MUL_ADD(by[0][i], blend(corner + {outer} * i, by[1]), {sum});"
            ),
            _ => writeln!(
                out,
                "        for (int i = 0; i < 4; i++) {{
            float plane = 0.0f;
            for (int j = 0; j < 4; j++) plane = MUL_ADD(by[1][j], blend(corner + {outer} * i + {middle} * j, by[2]), plane);
            {sum} = MUL_ADD(by[0][i], plane, {sum});
        }}"
            ),
        }?;
        writeln!(out, "    }}")
    }

    fn grid_heads(&self) -> impl Iterator<Item = usize> {
        [head::MEAN, head::LOG_VARIANCE]
            .into_iter()
            .filter(|&head| self.has_grid(head))
    }

    fn write_checks(&self, out: &mut dyn Write) -> fmt::Result {
        for (column, &[_, categories]) in self.frozen.inputs.iter().enumerate() {
            let x = format_args!("inputs[{column}]");
            if categories > 0 {
                let is_within = format_args!("{x} >= 0.0f && {x} < {categories}.0f");
                writeln!(
                    out,
                    "    if (!({is_within}) || {x} > (float)(int){x}) return -1;"
                )?;
            } else if self.output.uses_input(column) {
                let (low, high) = self.output.input_range(column);
                let low = literal(literal(low).0.next_down().into());
                let high = literal(literal(high).0.next_up().into());
                writeln!(out, "    if (!({x} >= {low} && {x} <= {high})) {{")?;
                writeln!(
                    out,
                    "        if (!IS_FINITE({x})) return -1;\n        status = 1;\n    }}"
                )?;
            } else {
                writeln!(out, "    if (!IS_FINITE({x})) return -1;")?;
            }
        }
        Ok(())
    }

    fn write_coordinate(&self, c: usize, out: &mut dyn Write) -> fmt::Result {
        let embedding = self.frozen.embedding();
        let Coordinate { source, form } = embedding.coordinates[c];
        let [centre, rate, amplitude] = embedding.numbers[c];
        write!(out, "    z{c} = ")?;
        if form == Coordinate::INDICATOR {
            let (category, amplitude) = (literal(centre), literal(amplitude));
            return writeln!(
                out,
                "fabsf(inputs[{source}] - {category}) < 0.5f ? {amplitude} : 0.0f;"
            );
        }
        writeln!(out, "inputs[{source}];")?;
        for numbers in self.frozen.bends.of_source(source) {
            let [centre, rate, gain, offset] = numbers.map(literal);
            writeln!(
                out,
                "    z{c} += {gain} * (bend((inputs[{source}] - {centre}) * {rate}) - {offset});"
            )?;
        }
        writeln!(
            out,
            "    z{c} = (z{c} - {}) * {};",
            literal(centre),
            literal(rate)
        )?;
        if form == Coordinate::SCALED {
            let [below, above, doubt] = self.form.edges()[c];
            let [below, above, doubt] = [below, above, doubt * sqrt(self.by_variance)].map(literal);
            return writeln!(
                out,
                "    if (fabsf(z{c}) > 1.0f) z{c} = confine(z{c}, {below}, {above}, {doubt}, sums);"
            );
        }
        let wave = if form == Coordinate::COSINE {
            "cosf"
        } else {
            "sinf"
        };
        writeln!(
            out,
            "    z{c} = {} * {wave}(6.2831853f * (z{c} - floorf(z{c})));",
            literal(amplitude)
        )
    }

    fn write_polynomial(&self, out: &mut dyn Write) -> fmt::Result {
        let coordinates = self.form.sizes.coordinates as usize;
        let mut write_term = |member: usize, term: fmt::Arguments| {
            let mut heads = self.heads().filter(|(_, weights)| weights[member] != 0.0);
            heads.try_for_each(|(sum, weights)| {
                writeln!(
                    out,
                    "    {sum} = MUL_ADD({}, {term}, {sum});",
                    literal(weights[member])
                )
            })
        };
        for c in 0..coordinates {
            write_term(1 + c, format_args!("z{c}"))?;
        }
        for (member, (i, j)) in (1 + coordinates..).zip(self.form.basis().products()) {
            write_term(member, format_args!("z{i} * z{j}"))?;
        }
        Ok(())
    }

    fn write_bumps(&self, index: usize, out: &mut dyn Write) -> fmt::Result {
        let sizes = self.form.sizes;
        writeln!(out, "    for (int i = 0; i < {}; i++) {{", sizes.bumps)?;
        writeln!(
            out,
            "        const IN_FLASH float *bump = bumps_{index}[i];"
        )?;
        writeln!(out, "        float t, height = 1.0f;")?;
        for c in 0..sizes.coordinates {
            writeln!(
                out,
                "        t = MUL_ADD(bump[{}], z{c}, bump[{}]);",
                2 * c,
                2 * c + 1
            )?;
            writeln!(out, "        height = MUL_ADD(t, t, height);")?;
        }
        writeln!(out, "        height = 1.0f / height;")?;
        for (place, (sum, _)) in (2 * sizes.coordinates..).zip(self.heads()) {
            writeln!(
                out,
                "        {sum} = MUL_ADD(bump[{place}], height, {sum});"
            )?;
        }
        writeln!(out, "    }}")
    }

    fn write_evaluate(&self, index: usize, out: &mut dyn Write) -> fmt::Result {
        let coordinates = self.form.sizes.coordinates as usize;
        writeln!(
            out,
            "\nstatic int evaluate_{index}(const float *inputs, struct sums *sums) {{"
        )?;
        let scales = [0.0, ln(self.by_variance), ln(self.by_noise)];
        for ((sum, weights), scale) in self.heads().zip(scales) {
            writeln!(out, "    float {sum} = {};", literal(weights[0] + scale))?;
        }
        (0..coordinates).try_for_each(|c| writeln!(out, "    float z{c};"))?;
        writeln!(out, "    int status = 0;")?;
        self.write_checks(out)?;
        writeln!(out, "    sums->median = sums->beyond = 0.0f;")?;
        (0..coordinates).try_for_each(|c| self.write_coordinate(c, out))?;
        self.write_polynomial(out)?;
        if self.form.sizes.bumps > 0 {
            self.write_bumps(index, out)?;
        }
        self.grid_heads()
            .try_for_each(|head| self.write_grid(index, head, out))?;
        writeln!(out, "    sums->median += median;")?;
        for (sum, _) in self.heads().skip(head::LOG_VARIANCE) {
            writeln!(out, "    sums->{sum} = {sum};")?;
        }
        writeln!(
            out,
            "    return IS_FINITE(sums->median + sums->beyond * sums->beyond) ? status : -1;\n}}"
        )
    }

    /// From the standardised function to the target's own unit.
    fn write_restore(&self, index: usize, out: &mut dyn Write) -> fmt::Result {
        let units = self.frozen.units;
        let (scale, centre) = (literal(units.scale), literal(units.centre));
        writeln!(out, "\nstatic float restore_{index}(float standardised) {{")?;
        writeln!(
            out,
            "    const float value = MUL_ADD({scale}, standardised, {centre});"
        )?;
        match units.link {
            Link::Identity => writeln!(out, "    return value;\n}}"),
            Link::Logarithm => writeln!(out, "    return exponential(value);\n}}"),
            Link::Bend(bend) => {
                let [edge, half, centre] =
                    [asinh(bend.limit), 0.5 / bend.rate, bend.centre].map(literal);
                writeln!(
                    out,
                    "    const float inside = fabsf(value) < {edge} ? value : value < 0.0f ? -{edge} : {edge};
    const float growth = exponential(inside), decay = 1.0f / growth;
    return MUL_ADD({half}, MUL_ADD(growth + decay, value - inside, growth - decay), {centre});
}}"
                )
            }
        }
    }

    pub(super) fn write(
        &self,
        index: usize,
        (prefix, prediction): (&str, &str),
        out: &mut dyn Write,
    ) -> fmt::Result {
        if self.form.sizes.bumps > 0 {
            self.write_table(index, out)?;
        }
        self.grid_heads()
            .try_for_each(|head| self.write_grid_table(index, head, out))?;
        self.write_evaluate(index, out)?;
        self.write_restore(index, out)?;
        let constant_noise = literal(self.by_noise);
        let noise: &dyn Display = match self.noise_varies() {
            true => &"exponential(sums.log_noise)",
            false => &constant_noise,
        };
        writeln!(
            out,
            "
float {prefix}_median(const float *inputs) {{
    struct sums sums;
    return evaluate_{index}(inputs, &sums) < 0 ? NAN : restore_{index}(sums.median);
}}

int {prefix}_predict(const float *inputs, {prediction} *out) {{
    struct sums sums;
    float half_width, lower, upper;
    const int status = evaluate_{index}(inputs, &sums);
    if (status < 0) return status;
    half_width = exponential(sums.log_variance) + {noise};
    half_width = sqrtf(fabsf(MUL_ADD(sums.beyond, sums.beyond, half_width)));
    lower = restore_{index}(sums.median - half_width);
    upper = restore_{index}(sums.median + half_width);
    if (!IS_FINITE(upper - lower)) return -1;
    out->median = restore_{index}(sums.median);
    out->lower = lower;
    out->upper = upper;
    return status;
}}"
        )
    }
}

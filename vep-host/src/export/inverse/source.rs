//! The C text of one target's inverse: its tables, and the search in them.

use vep_core::Output;
use vep_core::tabulate::{Axis, Inverse};

use crate::export::c::{Literal, clamped, float_array, input_checks, literal};
use crate::schema::field::Field;

/// About the bytes of code on a Cortex-M4F: for one input, and for each thing that adds to it.
const FRAME: usize = 760;
const PER_INPUT: usize = 130;
const PER_CORNER: usize = 170;
const PER_LIMIT: usize = 50;

pub struct Target<'a> {
    /// The output's place, which ends the name of each of its tables and private functions.
    pub index: usize,
    pub output: Output<'a>,
    pub inputs: &'a [Field],
    pub inverse: &'a Inverse,
}

fn single(value: f32) -> Literal {
    literal(value.into())
}

impl Target<'_> {
    /// Each axis, with the nodes of the table from one of its own to the next.
    fn strides(&self) -> impl Iterator<Item = (&Axis, usize)> {
        let mut stride = self.inverse.readings.len();
        self.inverse.axes.iter().map(move |axis| {
            stride /= axis.nodes.len();
            (axis, stride)
        })
    }

    fn numeric_axes(&self) -> impl Iterator<Item = (&Axis, usize)> {
        self.strides().filter(|(axis, _)| !axis.is_category)
    }

    /// The lines that are blended. Each bit of a corner's number tells its side along one axis.
    pub fn corners(&self) -> usize {
        1 << self.numeric_axes().count()
    }

    fn tables(&self) -> String {
        let (index, inverse) = (self.index, self.inverse);
        let mut text = "\n/* The values of the input that is solved for, in the order in which the readings rise. */\n".to_owned();
        text += &float_array(&format!("nodes_{index}"), &inverse.nodes);
        for (Axis { input, nodes, .. }, _) in self.numeric_axes() {
            text += &format!("\n/* The values of inputs[{input}]. */\n");
            text += &float_array(&format!("axis_{index}_{input}"), nodes);
        }
        text += match inverse.axes.is_empty() {
            true => "\n/* The model's readings at those values. */\n",
            false => {
                "\n/* The model's readings: a line for each combination of the other inputs, the last changing first. */\n"
            }
        };
        let count = inverse.readings.len();
        text += &format!("static const IN_FLASH float readings_{index}[{count}][HEADS] = {{\n");
        let row = |heads: &[f32; 3]| {
            let [median, lower, upper] = heads.map(single);
            format!("    {{{median}, {lower}, {upper}}},\n")
        };
        let lines = inverse.readings.chunks(inverse.nodes.len());
        let lines: Vec<String> = lines.map(|line| line.iter().map(row).collect()).collect();
        text + &lines.join("\n") + "};\n"
    }

    fn blend(&self) -> String {
        if self.corners() == 1 {
            return "    return place->line[node][head];\n".to_owned();
        }
        let mut text =
            "    const IN_FLASH float (*corner)[HEADS] = place->line + node;\n".to_owned();
        text += "    float sum = place->weights[0] * corner[0][head];\n";
        for corner in 1..self.corners() {
            let sides = self.numeric_axes().enumerate();
            let offset: usize = sides
                .map(|(bit, (_, stride))| (corner >> bit & 1) * stride)
                .sum();
            text += &format!(
                "    sum = MUL_ADD(place->weights[{corner}], corner[{offset}][head], sum);\n"
            );
        }
        text + "    return sum;\n"
    }

    fn check(&self, input: usize, field: &Field) -> String {
        let is_watched = input != self.inverse.input && self.output.uses_input(input);
        let (categories, range) = (
            field.labels().map_or(0, <[_]>::len),
            self.output.input_range(input),
        );
        input_checks(
            input,
            categories,
            is_watched.then_some(range),
            ["return BAD_INPUT", "status = OUTSIDE"],
        )
    }

    fn place(&self) -> String {
        let (index, mut text) = (self.index, String::new());
        for (axis, _) in self.numeric_axes() {
            text += &format!("    float share_{};\n", axis.input);
        }
        let fields = self.inputs.iter().enumerate();
        text.extend(fields.map(|(input, field)| self.check(input, field)));
        text += &format!("    place->line = readings_{index};\n");
        for (axis, stride) in self.strides() {
            let (input, cells) = (axis.input, axis.nodes.len() - 1);
            let node = match axis.is_category {
                true => format!("(size_t)inputs[{input}]"),
                false => format!(
                    "locate(axis_{index}_{input}, {cells}u, inputs[{input}], &share_{input})"
                ),
            };
            text += &format!("    place->line += {stride}u * {node};\n");
        }
        for corner in (0..self.corners()).filter(|_| self.corners() > 1) {
            let factor = |(bit, (axis, _)): (usize, (&Axis, _))| match corner >> bit & 1 {
                0 => format!("(1.0f - share_{})", axis.input),
                _ => format!("share_{}", axis.input),
            };
            let factors: Vec<_> = self.numeric_axes().enumerate().map(factor).collect();
            text += &format!("    place->weights[{corner}] = {};\n", factors.join(" * "));
        }
        text
    }

    /// Sets the ends of the interval. At a limit, one of them is an end of the line.
    fn ends(&self) -> String {
        let (index, inverse) = (self.index, self.inverse);
        let members = if inverse.rises() {
            ["lower", "upper"]
        } else {
            ["upper", "lower"]
        };
        let sides = [("first", '<', 0), ("last", '>', inverse.nodes.len() - 1)];
        let mut text = String::new();
        for (side, (search, beyond, node)) in sides.into_iter().enumerate() {
            let (member, limit) = (members[side], inverse.limits[side]);
            let found =
                format!("out->{member} = {search}_{index}(&place, cell, reading, &status);");
            if limit.is_infinite() {
                text += &format!("    {found}\n");
                continue;
            }
            let limit = single(limit);
            text += &format!(
                "    if (reading {beyond}= {limit}) {{
        /* A reading at a limit may stand for any value beyond. */
        out->{member} = nodes_{index}[{node}];
    }} else {{
        {found}
    }}\n"
            );
        }
        text
    }

    /// Defines `PREFIX_median` and `PREFIX_predict`, which fills the struct `prediction`.
    pub fn text(&self, prefix: &str, prediction: &str) -> String {
        let (index, inverse, mut text) = (self.index, self.inverse, self.tables());
        let mut reading = format!("inputs[{}]", inverse.input);
        if let Some(function) = clamped(&format!("limited_{index}"), inverse.limits) {
            text += &function;
            reading = format!("limited_{index}({reading})");
        }
        let weights = match self.corners() {
            1 => String::new(),
            corners => format!("    float weights[{corners}];\n"),
        };
        let search = include_str!("solve.c.in")
            .replace("@index@", &index.to_string())
            .replace("@cells@", &(inverse.nodes.len() - 1).to_string())
            .replace("@prefix@", prefix)
            .replace("@prediction@", prediction)
            .replace("@reading@", &reading)
            .replace("@weights@\n", &weights)
            .replace("@blend@\n", &self.blend())
            .replace("@place@\n", &self.place())
            .replace("@ends@\n", &self.ends());
        text + &search
    }

    /// About its bytes on a Cortex-M4F.
    pub fn flash(&self) -> usize {
        let inverse = self.inverse;
        let on_axes: usize = self.numeric_axes().map(|(axis, _)| axis.nodes.len()).sum();
        let limits = inverse.limits.iter().filter(|own| own.is_finite());
        size_of_val(&inverse.readings[..])
            + size_of::<f32>() * (inverse.nodes.len() + on_axes)
            + FRAME
            + PER_INPUT * (self.inputs.len() - 1)
            + PER_CORNER * (self.corners() - 1)
            + PER_LIMIT * limits.count()
    }
}

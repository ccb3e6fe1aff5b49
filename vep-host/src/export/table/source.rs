//! The C text of one table. It repeats [`IntegerTable::lookup`] bit for bit.

use vep_core::tabulate::integer::{CodeAxis, IntegerTable};

use crate::export::c::{filled, guarded};

const NUMBERS_PER_LINE: usize = 12;

/// About the bytes of code on a Cortex-M0: of the frame, of a number, of each halving in its search, of a
/// category, and of each blend.
const FRAME: usize = 16;
const PER_NUMBER: usize = 70;
const PER_HALVING: usize = 12;
const PER_CATEGORY: usize = 24;
const PER_BLEND: usize = 24;

/// Unsigned numbers, in the narrowest type that holds them.
struct Array(Vec<u32>);

impl Array {
    fn counted_from(base: i32, counts: &[i32]) -> Self {
        Self(counts.iter().map(|count| count.abs_diff(base)).collect())
    }

    fn element_size(&self) -> usize {
        match self.0.iter().max() {
            Some(0x1_0000..) => 4,
            Some(0x100..) => 2,
            _ => 1,
        }
    }

    fn element_type(&self) -> String {
        format!("uint{}_t", 8 * self.element_size())
    }

    fn size(&self) -> usize {
        self.0.len() * self.element_size()
    }

    /// A new line begins after each `run` of numbers.
    fn text(&self, name: &str, run: usize) -> String {
        let line = |numbers: &[u32]| {
            let literals: Vec<_> = numbers.iter().map(|number| format!("{number}u")).collect();
            format!("    {},\n", literals.join(", "))
        };
        let lines: String = self
            .0
            .chunks(run)
            .flat_map(|run| run.chunks(NUMBERS_PER_LINE))
            .map(line)
            .collect();
        format!(
            "static const IN_FLASH {} {name}[{}] = {{\n{lines}}};\n",
            self.element_type(),
            self.0.len()
        )
    }
}

/// An expression plus a constant.
fn plus(expression: &str, constant: i32) -> String {
    match constant {
        0 => expression.to_owned(),
        1.. => format!("{expression} + {constant}"),
        _ => format!("{expression} - {}", constant.unsigned_abs()),
    }
}

/// An axis's breakpoints, rates and shifts. The shifts are empty if all are 0.
fn axis_arrays(axis: &CodeAxis) -> [Array; 3] {
    let cells = (0..axis.nodes.len() - 1).map(|cell| axis.cell(cell));
    let is_shifted = cells.clone().any(|cell| cell.shift > 0);
    [
        Array::counted_from(axis.nodes[0], &axis.nodes),
        Array(cells.clone().map(|cell| cell.rate).collect()),
        Array(
            cells
                .filter(|_| is_shifted)
                .map(|cell| cell.shift)
                .collect(),
        ),
    ]
}

/// The strides of a search that halves the cells until one is left.
fn halvings(axis: &CodeAxis) -> Vec<usize> {
    let cells = std::iter::successors(Some(axis.nodes.len() - 1), |left| Some(left - left / 2));
    cells
        .map(|left| left / 2)
        .take_while(|&half| half > 0)
        .collect()
}

fn locating(id: &str, axis: &CodeAxis) -> String {
    let ([low, high], [nodes, rates, shifts]) = (axis.ends(), axis_arrays(axis));
    let named = [("nodes", &nodes), ("rates", &rates), ("shifts", &shifts)].into_iter();
    let tables = named.filter(|(_, array)| !array.0.is_empty());
    let halving = |half: &usize| {
        guarded(
            &format!("offset >= node[{half}]"),
            &format!("node += {half}"),
        )
    };
    let (into_cell, after_shift) = match shifts.0.is_empty() {
        true => ("(offset - *node)".to_owned(), ""),
        false => (
            format!("((offset - *node) >> shifts_{id}[cell])"),
            " after its shift",
        ),
    };
    let parts = [
        (
            "tables",
            tables
                .map(|(name, array)| array.text(&format!("{name}_{id}"), usize::MAX))
                .collect(),
        ),
        ("id", id.to_owned()),
        ("argument", axis.argument.to_string()),
        ("type", nodes.element_type()),
        ("low", low.to_string()),
        ("high", high.to_string()),
        ("span", high.abs_diff(low).to_string()),
        (
            "less_low",
            if low == 0 {
                "count".to_owned()
            } else {
                format!("({})", plus("count", -low))
            },
        ),
        ("search", halvings(axis).iter().map(halving).collect()),
        ("into_cell", into_cell),
        ("after_shift", after_shift.to_owned()),
    ];
    filled(include_str!("locate.c.in"), &parts)
}

pub struct Source<'a> {
    /// The output's place, which ends the name of each of its tables and private functions.
    pub index: usize,
    pub table: &'a IntegerTable,
}

impl Source<'_> {
    fn numbers(&self) -> impl Iterator<Item = (&CodeAxis, usize)> {
        self.table
            .axes
            .iter()
            .zip(self.table.strides())
            .filter(|(axis, _)| !axis.is_category)
    }

    /// The least value, and all of them counted from it.
    fn values(&self) -> (i32, Array) {
        let least = self.table.values.iter().copied().min().unwrap_or(0);
        (least, Array::counted_from(least, &self.table.values))
    }

    fn is_wide(&self) -> bool {
        self.values().1.element_size() > size_of::<u16>()
    }

    /// The routines that it calls, in the order in which they must stand.
    pub fn routines(&self) -> [Option<&'static str>; 3] {
        let blends = self.numbers().next().is_some();
        [
            blends.then_some(include_str!("blend.c.in")),
            (blends && self.is_wide()).then_some(include_str!("blend_wide.c.in")),
            (self.table.axes.iter().any(|axis| axis.is_category))
                .then_some(include_str!("category.c.in")),
        ]
    }

    /// The value at a corner, blended along the numeric axes from this one on.
    fn blending(&self, axis: usize, corner: usize) -> String {
        let Some((own, stride)) = self.numbers().nth(axis) else {
            return format!("corner[{corner}]");
        };
        let [near, far] = [corner, corner + stride].map(|corner| self.blending(axis + 1, corner));
        let name = if self.is_wide() {
            "blend_wide"
        } else {
            "blend"
        };
        let gap = match axis + 1 < self.numbers().count() {
            true => format!("\n{}", " ".repeat(4 * (axis + 2))),
            false => String::new(),
        };
        let space = if gap.is_empty() { " " } else { &gap };
        format!(
            "{name}({gap}{near},{space}{far},{space}fraction_{})",
            own.argument
        )
    }

    fn body(&self) -> String {
        let (index, table, (least, values)) = (self.index, self.table, self.values());
        let mut text = format!(
            "    const IN_FLASH {} *corner = values_{index};\n",
            values.element_type()
        );
        text.extend(
            self.numbers()
                .map(|(axis, _)| format!("    uint32_t fraction_{};\n", axis.argument)),
        );
        text += "    int32_t result;\n";
        for (axis, stride) in table.axes.iter().zip(table.strides()) {
            let argument = axis.argument;
            let node = match axis.is_category {
                true => format!("category(inputs[{argument}], {})", axis.nodes.len() - 1),
                false => {
                    format!("locate_{index}_{argument}(inputs[{argument}], &fraction_{argument})")
                }
            };
            let factor = if stride > 1 {
                format!("{stride}u * ")
            } else {
                String::new()
            };
            text += &format!("    corner += {factor}{node};\n");
        }
        if table.axes.is_empty() {
            text += "    (void)inputs;\n";
        }
        text += &format!(
            "    result = {};\n",
            plus(&format!("(int32_t){}", self.blending(0, 0)), least)
        );
        let [low, high] = table.bounds;
        if least < low {
            text += &guarded(&format!("result < {low}"), &format!("return {low}"));
        }
        if table.values.iter().any(|&value| value > high) {
            text += &guarded(&format!("result > {high}"), &format!("return {high}"));
        }
        text + "    return result;\n"
    }

    /// Defines `PREFIX_lookup`.
    pub fn text(&self, prefix: &str) -> String {
        let (index, (least, values)) = (self.index, self.values());
        let locate =
            |(axis, _): (&CodeAxis, _)| locating(&format!("{index}_{}", axis.argument), axis);
        format!(
            "{}\n/* The result at each combination of the breakpoints, counted from {least}. The last input changes first. Export\n \
             * chose them for the least worst error, so they lie beside the model's curve and not on it. */\n{}\n\
             int32_t {prefix}_lookup(const int32_t *inputs) {{\n{}}}\n",
            self.numbers().map(locate).collect::<String>(),
            values.text(
                &format!("values_{index}"),
                self.table.axes.last().map_or(1, |axis| axis.nodes.len())
            ),
            self.body()
        )
    }

    /// About its bytes on a Cortex-M0.
    pub fn flash(&self) -> usize {
        let of_number = |(axis, _): (&CodeAxis, _)| {
            axis_arrays(axis).iter().map(Array::size).sum::<usize>()
                + PER_NUMBER
                + PER_HALVING * halvings(axis).len()
        };
        let numbers = self.numbers().count();
        self.values().1.size()
            + self.numbers().map(of_number).sum::<usize>()
            + FRAME
            + PER_CATEGORY * (self.table.axes.len() - numbers)
            + PER_BLEND * ((1 << numbers) - 1) * (1 + usize::from(self.is_wide()))
    }
}

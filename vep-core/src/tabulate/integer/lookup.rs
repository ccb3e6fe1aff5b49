//! A finished table, and the arithmetic that a device does with it, bit for bit.

use alloc::vec::Vec;

/// The way through a cell is a fraction of this many bits.
const FRACTION_BITS: u32 = 16;
/// Offsets into a wider cell are halved until it is at most this wide, so that no product exceeds 32 bits.
pub(super) const WIDEST_CELL: u32 = 1 << (FRACTION_BITS - 1);

/// The counts of one argument at which a table holds values.
#[derive(Clone, Debug)]
pub struct CodeAxis {
    pub argument: usize,
    /// If so, the nodes are all the categories, and nothing lies between them.
    pub is_category: bool,
    /// What one count stands for.
    pub step: f64,
    /// They rise, and span less than 2³¹. A number has at least two.
    pub nodes: Vec<i32>,
}

/// How an offset into a cell becomes a fraction without a division: `((offset >> shift) * rate) >> 15`.
#[derive(Clone, Copy)]
pub struct Cell {
    pub shift: u32,
    pub rate: u32,
}

impl CodeAxis {
    pub fn ends(&self) -> [i32; 2] {
        [self.nodes[0], self.nodes[self.nodes.len() - 1]]
    }

    /// The rate is rounded up, so that the far end of the cell gives exactly 1.
    pub fn cell(&self, index: usize) -> Cell {
        let width = self.nodes[index + 1].abs_diff(self.nodes[index]);
        let shift = (0..u32::BITS)
            .find(|shift| width >> shift <= WIDEST_CELL)
            .unwrap_or(0);
        Cell {
            shift,
            rate: (1u32 << 31).div_ceil(width >> shift),
        }
    }

    /// The node that begins the cell of a count within the ends. A category is its own node.
    pub(super) fn node_before(&self, code: i32) -> usize {
        let starts = &self.nodes[..self.nodes.len() - usize::from(!self.is_category)];
        starts.partition_point(|&node| node <= code) - 1
    }

    fn locate(&self, code: i32) -> (usize, u64) {
        let [low, high] = self.ends();
        let code = code.clamp(low, high);
        let node = self.node_before(code);
        if self.is_category {
            return (node, 0);
        }
        let (Cell { shift, rate }, offset) = (self.cell(node), code.abs_diff(self.nodes[node]));
        (
            node,
            (((offset >> shift) * rate) >> (31 - FRACTION_BITS)).into(),
        )
    }
}

#[derive(Clone, Debug)]
pub struct IntegerTable {
    /// The arguments that matter.
    pub axes: Vec<CodeAxis>,
    /// What one count of the result stands for.
    pub step: f64,
    /// Along the last axis first. They span less than 2³¹.
    pub values: Vec<i32>,
    /// The result is held within these. Values lie beyond them only in a map, where that keeps a corner sharp.
    pub bounds: [i32; 2],
}

/// The values from one node of each axis to its next.
pub(super) fn strides(axes: &[CodeAxis]) -> Vec<usize> {
    let later = |axis: usize| axes[axis + 1..].iter().map(|own| own.nodes.len()).product();
    (0..axes.len()).map(later).collect()
}

/// The count of each axis at a value's place.
pub(super) fn codes_at(axes: &[CodeAxis], mut index: usize) -> Vec<i32> {
    let mut codes = alloc::vec![0; axes.len()];
    for (code, axis) in codes.iter_mut().zip(axes).rev() {
        *code = axis.nodes[index % axis.nodes.len()];
        index /= axis.nodes.len();
    }
    codes
}

impl IntegerTable {
    pub fn strides(&self) -> Vec<usize> {
        strides(&self.axes)
    }

    /// The count of each axis at the value with this index.
    pub fn codes_at(&self, index: usize) -> Vec<i32> {
        codes_at(&self.axes, index)
    }

    /// `arguments` has a count for each. Beyond an end of its axis, a count is at that end.
    pub fn lookup(&self, arguments: &[i32]) -> i32 {
        self.at(&|axis| arguments[self.axes[axis].argument])
    }

    /// Given the count of each axis.
    pub(super) fn at(&self, code: &impl Fn(usize) -> i32) -> i32 {
        let [low, high] = self.bounds;
        (self.blend(0, 0, code) as i32).clamp(low, high)
    }

    /// Blends along the last axis first, and rounds each time. That keeps any order among the values.
    fn blend(&self, axis: usize, block: usize, code: &impl Fn(usize) -> i32) -> i64 {
        let Some(own) = self.axes.get(axis) else {
            return self.values[block].into();
        };
        let (node, fraction) = own.locate(code(axis));
        let at = |node| self.blend(axis + 1, block * own.nodes.len() + node, code);
        let low = at(node);
        match fraction as i64 {
            0 => low,
            fraction => {
                low + (((at(node + 1) - low) * fraction + (1 << (FRACTION_BITS - 1)))
                    >> FRACTION_BITS)
            }
        }
    }
}

#[test]
fn a_lookup_is_the_straight_line_between_its_nodes_but_for_rounding() {
    let axis = CodeAxis {
        argument: 0,
        is_category: false,
        step: 1.0,
        nodes: alloc::vec![-7, -4, 32_764, 65_533, 2_000_000_000],
    };
    let values = alloc::vec![100, -200, 9000, 0, 30_000];
    let table = IntegerTable {
        axes: alloc::vec![axis.clone()],
        step: 1.0,
        values: values.clone(),
        bounds: [i32::MIN, i32::MAX],
    };
    for (nodes, ends) in axis.nodes.windows(2).zip(values.windows(2)) {
        let (width, rise) = (f64::from(nodes[1] - nodes[0]), f64::from(ends[1] - ends[0]));
        for code in (nodes[0]..nodes[1]).step_by(1 + width as usize / 5000) {
            let line = f64::from(ends[0]) + rise * f64::from(code - nodes[0]) / width;
            let allowed = 0.5 + 1.5 * rise.abs() / f64::from(WIDEST_CELL / 2);
            assert!(
                (f64::from(table.lookup(&[code])) - line).abs() <= allowed,
                "{code}"
            );
        }
        assert_eq!([nodes[0], nodes[1]].map(|code| table.lookup(&[code])), ends);
    }
    assert_eq!(
        [i32::MIN, i32::MAX].map(|code| table.lookup(&[code])),
        [100, 30_000]
    );
}

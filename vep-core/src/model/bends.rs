//! The bends of an output, as a user is told of them.

use super::Output;
use super::layout::bend;

/// A monotone map that the fit learned for an input or for the target. Every number that goes in or
/// comes out is still in the user's unit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bend {
    /// The input column; `None` for the target.
    pub input: Option<usize>,
    /// What it does to that column.
    pub shape: BendShape,
    /// The value around which the scale is stretched most. It may lie outside the training range.
    pub centre: f64,
}

/// What a [`Bend`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BendShape {
    /// The column is used on a logarithmic scale.
    Logarithm,
    /// The low end of the range is stretched, as for a knee there.
    LowEnd,
    /// The high end of the range is stretched.
    HighEnd,
    /// There is a step or a sharp feature near the centre.
    Inside,
    /// The input is stretched wherever its rows lie densely. The centre is near their median.
    Ranks,
}

impl<'a> Output<'a> {
    /// The bends that the fit kept. Several may share an input. Those of a lagged model act on
    /// past values, and are not listed.
    pub fn bends(&self) -> impl Iterator<Item = Bend> + use<'a> {
        let stored = self.stored;
        let doubles = stored.bend_numbers::<f64>().iter();
        let singles = stored.bend_numbers::<f32>().iter();
        // Where both precisions are stored, the bends run out before the second is reached.
        let centres = doubles
            .map(|&[centre, ..]| centre)
            .chain(singles.map(|&[centre, ..]| centre.into()));
        let listed = if self.is_lagged { &[] } else { stored.bends() };
        // The terms of a rank scale are one bend, for which the middle term stands.
        let is_rank = |&[_, shape]: &[u32; 2]| shape == bend::RANKS;
        let first = listed.iter().position(is_rank).unwrap_or(0);
        let middle = first + listed.iter().filter(|bend| is_rank(bend)).count() / 2;
        let bends = listed.iter().zip(centres).enumerate();
        let bends = bends
            .filter_map(move |(index, bend)| (!is_rank(bend.0) || index == middle).then_some(bend));
        bends.map(|(&[source, shape], centre)| Bend {
            input: (source != bend::TARGET).then_some(source as usize),
            shape: match shape {
                bend::LOGARITHM => BendShape::Logarithm,
                bend::LOW_END => BendShape::LowEnd,
                bend::HIGH_END => BendShape::HighEnd,
                bend::RANKS => BendShape::Ranks,
                _ => BendShape::Inside,
            },
            centre,
        })
    }
}

//! What the sections of a model hold. `docs/reference/model-file.md` describes the same in prose.

use super::container::Tag;
use crate::arena::{Arena, Reader, rolled};
use crate::dense::panels::{self, PANEL};
use crate::flow;
use crate::network::Layers;
use crate::network::noise::{DEPTH, LATENT_INPUTS};
use crate::options::{OutputMap, Spline};
use crate::real::Float;
use crate::task::Task;
use bytemuck::{Pod, Zeroable};

pub(crate) mod tag {
    use super::Tag;

    pub const INPUTS: Tag = *b"INPT";
    pub const TEXTS: Tag = *b"TEXT";
    pub const OUTPUT: Tag = *b"OUTP";
    pub const HEADER: Tag = *b"HEAD";
    pub const FACTS: Tag = *b"FACT";
    pub const BENDS: Tag = *b"BEND";
    pub const DIAGNOSIS: Tag = *b"DIAG";
    pub const COMPACT: Tag = *b"CMPT";
    pub const NETWORK: Tag = *b"NETW";
    pub const HALF_WIDTHS: Tag = *b"HALF";
    pub const FEATURES: Tag = *b"FEAT";
    pub const LAGS: Tag = *b"LAGS";
    pub const CLOCK: Tag = *b"CLCK";
    pub const MEDIANS: Tag = *b"MEDN";
    pub const NOTES: Tag = *b"NOTE";
    pub const RECORD: Tag = *b"RCRD";
    pub const HELD_OUT: Tag = *b"HELD";
    pub const FREE_RUN: Tag = *b"FREE";
    pub const PLANT: Tag = *b"PLNT";
    pub const FINDINGS: Tag = *b"FIND";
    pub const MONOTONE: Tag = *b"MONO";
    pub const DIRECTIONS: Tag = *b"RISE";
    pub const LIMITS: Tag = *b"LIMT";
    pub const OWN_NOISE: Tag = *b"UNCR";
    pub const FLEET: Tag = *b"FLET";
    pub const DEVICES: Tag = *b"DEVS";
    pub const CLASS_NAMES: Tag = *b"CLSS";
    pub const PARTS: Tag = *b"PRTS";
    pub const COUPLING: Tag = *b"CPLG";
    pub const CONFUSION: Tag = *b"CONF";
    pub const REGIONS: Tag = *b"SEEN";
    pub const SAMPLE: Tag = *b"ROWS";
    pub const ROW_MEAN: Tag = *b"MANY";
    pub const SERIES: Tag = *b"SERS";

    /// The sections that an output of any form may require.
    pub const COMMON: [Tag; 13] = [
        HEADER,
        TEXTS,
        FACTS,
        numbers::<f32>(),
        numbers::<f64>(),
        BENDS,
        bends::<f32>(),
        bends::<f64>(),
        equation::<f32>(),
        equation::<f64>(),
        PLANT,
        LIMITS,
        FLEET,
    ];

    /// All that prediction reads, in one precision.
    pub const fn numbers<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"NF32"
        } else {
            *b"NF64"
        }
    }

    /// The numbers of the bends, in one precision.
    pub const fn bends<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"BF32"
        } else {
            *b"BF64"
        }
    }

    /// The numbers of a compact form, in one precision.
    pub const fn compact<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"CF32"
        } else {
            *b"CF64"
        }
    }

    /// The numbers of a network that carries the mean, in one precision.
    pub const fn network<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"WF32"
        } else {
            *b"WF64"
        }
    }

    /// The numbers of a monotone form, in one precision.
    pub const fn monotone<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"MF32"
        } else {
            *b"MF64"
        }
    }

    /// The numbers of a mean on every row, in one precision.
    pub const fn row_mean<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"RF32"
        } else {
            *b"RF64"
        }
    }

    /// The knots of a series, in one precision.
    pub const fn series<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"SF32"
        } else {
            *b"SF64"
        }
    }

    /// The difference equation of a lagged output, in one precision.
    pub const fn equation<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"EF32"
        } else {
            *b"EF64"
        }
    }

    /// What online updates read besides, in one precision.
    pub const fn update<T>() -> Tag {
        if size_of::<T>() == 4 {
            *b"UF32"
        } else {
            *b"UF64"
        }
    }
}

/// The sizes and kinds of one output. Its factors and coordinates follow it, then the
/// coordinates that the noise network reads.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub(crate) kind: u32,
    pub(crate) task: u32,
    pub(crate) inducing: u32,
    pub(crate) terms: u32,
    pub(crate) factors: u32,
    pub(crate) coordinates: u32,
    pub(crate) process_nodes: u32,
    /// 1 if the scale of the process multiplies the noise too, as in an exact elliptical process.
    pub(crate) shared_scale: u32,
    pub(crate) noise_nodes: u32,
    /// The noise nodes that a network may change; the rest are for glitches.
    pub(crate) core_nodes: u32,
    pub(crate) noise_form: u32,
    pub(crate) noise_coordinates: u32,
    pub(crate) hidden: u32,
    pub(crate) spline: u32,
    pub(crate) output_map: u32,
}

impl Header {
    pub(crate) const NUMBER: u32 = 0;
    pub(crate) const LOGARITHM: u32 = 1;
    pub(crate) const CLASSES: u32 = 2;
    /// An output of more than two classes, or one of its parts. It has a mean and no variance.
    pub(crate) const SCORES: u32 = 3;

    pub(crate) const CONSTANT_NOISE: u32 = 0;
    /// The network gives the log of a factor on the variances.
    pub(crate) const SCALED_NOISE: u32 = 1;
    /// The network gives a change to each of the flow's parameters.
    pub(crate) const FLOW_NOISE: u32 = 2;

    /// Every output has a kernel. This is one of a single point, for an output that needs none.
    pub(crate) fn shell(kind: u32, task: u32) -> Self {
        Self {
            kind,
            task,
            inducing: 1,
            terms: 1,
            factors: 1,
            process_nodes: 1,
            noise_nodes: 1,
            core_nodes: 1,
            ..Self::default()
        }
    }

    /// The task of an output that a predictor serves.
    #[inline(always)]
    pub(crate) fn task(&self) -> Task {
        match self.task {
            Self::CLASSES => Task::Classification,
            _ => Task::Regression,
        }
    }

    /// The inducing points, padded with ones that have no effect.
    #[inline(always)]
    pub(crate) fn padded_inducing(&self) -> usize {
        (self.inducing as usize).next_multiple_of(PANEL)
    }

    #[inline]
    pub(crate) fn layers(&self) -> Layers {
        let inputs = self.noise_coordinates as usize + LATENT_INPUTS;
        let hidden = self.hidden as usize;
        let (inputs, hidden, outputs) = match self.noise_form {
            Self::CONSTANT_NOISE => (0, 0, 0),
            Self::SCALED_NOISE => (inputs, hidden, 1),
            _ => (inputs, hidden, flow::NOISE_PARAMETERS),
        };
        Layers {
            inputs,
            hidden,
            depth: DEPTH,
            outputs,
        }
    }

    pub(crate) fn flow(&self) -> (Spline, OutputMap) {
        let spline = if self.spline == Spline::Linear as u32 {
            Spline::Linear
        } else {
            Spline::Quadratic
        };
        let maps = [OutputMap::Exp, OutputMap::Softplus, OutputMap::Sigmoid];
        (
            spline,
            maps.get(self.output_map as usize)
                .copied()
                .unwrap_or_default(),
        )
    }

    pub(crate) fn number_count(&self) -> usize {
        let lens = self.part_lens();
        rolled(&lens).iter().copied().fold(0, usize::saturating_add)
    }

    /// The length of each part of the [`Numbers`], in order.
    #[inline(never)]
    fn part_lens(&self) -> [usize; 14] {
        let (coordinates, inducing) = (self.coordinates as usize, self.padded_inducing());
        let (process, noise) = (self.process_nodes as usize, self.noise_nodes as usize);
        let layers = self.layers();
        [
            scalar::COUNT,
            self.terms as usize,
            3 * coordinates,
            coordinates.saturating_mul(inducing),
            inducing,
            if self.task == Self::SCORES {
                0
            } else {
                panels::len(inducing)
            },
            process,
            process,
            noise,
            noise,
            3 * layers.inputs,
            3 * layers.inputs,
            layers.outputs,
            layers.weight_count(),
        ]
    }

    /// `L⁻¹` in panels, then the rows of the upper triangle `Rᵀ`.
    pub(crate) fn update_count(&self) -> usize {
        panels::len(self.padded_inducing()) + packed_len(self.inducing as usize)
    }
}

/// Elements in a triangle of this size, without padding.
pub(crate) const fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Target values, in the user's unit, that stand for a missing reading.
pub(crate) const MAX_MARKERS: usize = 3;

/// Places in [`Numbers::scalars`].
pub(crate) mod scalar {
    /// The target, after its logarithm or its bend, is `CENTRE + SCALE · standardised`.
    pub const CENTRE: usize = 0;
    pub const SCALE: usize = 1;
    pub const NOISE_FLOOR: usize = 2;
    /// The noise variance that a trusted row had in training.
    pub const TRUSTED_VARIANCE: usize = 3;
    /// How many marker values there are; places for all follow.
    pub const MARKER_COUNT: usize = 4;
    pub const MARKERS: usize = 5;
    pub const COUNT: usize = MARKERS + super::MAX_MARKERS;
}

/// The parts of an output's numbers, in order. `S` is a slice to read or to write.
#[derive(Clone, Copy)]
pub(crate) struct Numbers<S> {
    pub scalars: S,
    pub variances: S,
    /// Three for each coordinate.
    pub embedding: S,
    /// The embedded inducing points, coordinate by coordinate.
    pub inducing: S,
    /// `α`: the mean is `kᵀα`.
    pub weights: S,
    /// `C` in panels: the variance is `k(x, x) − ‖C k‖²`.
    pub reduction: S,
    pub process_weights: S,
    pub process_scales: S,
    pub noise_weights: S,
    pub noise_variances: S,
    /// Three for each network input: a coordinate's, or a centre and a rate for the latent ones.
    pub network_embedding: S,
    pub network_ranges: S,
    /// What the network's outputs are added to.
    pub network_base: S,
    pub network_weights: S,
}

impl<S> Numbers<S> {
    #[inline(always)]
    fn cut(header: &Header, mut take: impl FnMut(usize) -> S) -> Self {
        let mut lens = header.part_lens().into_iter();
        let mut next = || take(lens.next().unwrap_or(0));
        Self {
            scalars: next(),
            variances: next(),
            embedding: next(),
            inducing: next(),
            weights: next(),
            reduction: next(),
            process_weights: next(),
            process_scales: next(),
            noise_weights: next(),
            noise_variances: next(),
            network_embedding: next(),
            network_ranges: next(),
            network_base: next(),
            network_weights: next(),
        }
    }
}

impl<'a, T: Float> Numbers<&'a [T]> {
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn read(header: &Header, values: &'a [T]) -> Self {
        let mut reader = Reader::new(values);
        Self::cut(
            header,
            #[inline(always)]
            |len| reader.take(len),
        )
    }
}

impl<'a, T: Float> Numbers<&'a mut [T]> {
    pub fn write(header: &Header, values: &'a mut [T]) -> Self {
        let mut arena = Arena::new(values);
        Self::cut(header, |len| arena.take(len))
    }
}

/// Places in an output's facts. Four numbers for each input follow (whether it is used, its
/// importance, its least and its greatest value), then a column and a period for each period.
pub(crate) mod fact {
    pub const ROWS: usize = 0;
    pub const STEPS: usize = 1;
    pub const CONVERGED: usize = 2;
    pub const AUTOMATIC: usize = 3;
    /// 0 for none, else 1 more than the option's index.
    pub const MIXING: usize = 4;
    pub const PRIOR: usize = 5;
    pub const OUTLIER_SHARE: usize = 6;
    pub const NOISE_SCALE: usize = 7;
    /// 0 for Gaussian tails.
    pub const TAIL_DOF: usize = 8;
    pub const REPEATED_SHARE: usize = 9;
    pub const COUNT: usize = 10;
    pub const PER_INPUT: usize = 4;
}

/// The bends of an output. [`tag::BENDS`] holds `[source, shape]` for each, where the source is an
/// input column or [`TARGET`](bend::TARGET).
pub(crate) mod bend {
    pub const TARGET: u32 = u32::MAX;
    /// Bends in one output.
    pub const MOST: usize = 56;
    /// An input's are `[centre, rate, gain, offset]`, and the target's `[centre, rate, limit, 0]`.
    pub const NUMBERS: usize = 4;

    // The shapes. Prediction does not read them.
    pub const LOGARITHM: u32 = 0;
    pub const LOW_END: u32 = 1;
    pub const HIGH_END: u32 = 2;
    pub const INSIDE: u32 = 3;
    /// One of the terms of a rank scale. Every second has a negative gain.
    pub const RANKS: u32 = 4;
}

/// Places in an output's diagnosis, which [`Diagnosis`](crate::Diagnosis) explains. A flag is 0 or 1.
pub(crate) mod diagnosis {
    pub const LEFT_OUT_ERROR: usize = 0;
    pub const CONSTANT_ERROR: usize = 1;
    pub const NEAR_CONSTANT: usize = 2;
    pub const OUTLIERS_TOGETHER: usize = 3;
    pub const SERIAL_CORRELATION: usize = 4;
    pub const SERIAL_RESIDUALS: usize = 5;
    /// What every diagnosis holds. The rest may be missing.
    pub const LEAST_COUNT: usize = 6;
    pub const WORST_ERROR: usize = 6;
    /// A row or an input is stored as its index plus 1, and none as 0.
    pub const WORST_ROW: usize = 7;
    pub const LONE_ROW: usize = 8;
    pub const UNWITNESSED_ROW: usize = 9;
    pub const TWO_LEVEL_INPUT: usize = 10;
    pub const WILD_ROWS: usize = 11;
    /// One of the outliers that lie together.
    pub const TOGETHER_ROW: usize = 12;
    /// An input whose declared direction the rows go against, and the row that does so most.
    pub const CONTRADICTED_INPUT: usize = 13;
    pub const CONTRADICTING_ROW: usize = 14;
    /// The row that lies farthest beyond a limit.
    pub const BEYOND_ROW: usize = 15;
    /// A bound on the rows' scatter over their stated uncertainty; 0 unless the two plainly differ.
    pub const SCATTER_RATIO: usize = 16;
    pub const COUNT: usize = 17;

    pub fn stored(index: Option<u32>) -> f64 {
        index.map_or(0.0, |index| f64::from(index) + 1.0)
    }
}

/// Places in a table of half-widths. [`tag::HALF_WIDTHS`] holds one in `f32` for each of `LEVELS`.
pub(crate) mod half_width {
    pub const LEVELS: [f64; 2] = [0.95, 0.99];
    /// 0 if the table is not to be used.
    pub const LEVEL: usize = 0;
    /// The latent interval's half-width over the latent deviation.
    pub const LATENT_RATIO: usize = 1;
    /// With `V` the latent variance plus the typical noise's, knot `i` is at `ln V = START + i / RATE`.
    pub const START: usize = 2;
    pub const RATE: usize = 3;
    /// At each knot, the half-width over `√V`.
    pub const RATIOS: usize = 4;
    pub const KNOTS: usize = 48;
    pub const COUNT: usize = RATIOS + KNOTS;
}

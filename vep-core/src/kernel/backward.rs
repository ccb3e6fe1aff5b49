//! Gradients of a weighted sum of kernel values, in the parameters and in the inducing points' locations.

use super::parameters::FREQUENCY_UNIT;
use super::{Coordinate, Embedded, Factor, MAX_FACTORS, Profile};
use crate::dense::{CHUNK, Cpu, Matrix, Workers, vectorised};

type Lanes = [f64; CHUNK];

/// What each coordinate accumulates for each inducing point: the gradient in the inducing point's own coordinate, and
/// the points' share of the gradients in the log length scale and in the frequency.
const INDUCING: usize = 0;
const LENGTH_SCALE: usize = 1;
const FREQUENCY: usize = 2;

/// Points whose gradients are summed in registers before the accumulators are touched.
const BLOCK: usize = 16;

/// `values *= scale · by`, element by element.
#[inline(always)]
fn scale_each(values: &mut Lanes, scale: f64, by: &[f64]) {
    for (value, by) in values.iter_mut().zip(by) {
        *value *= scale * by;
    }
}

fn lanes_per_chunk(coordinates: usize) -> usize {
    MAX_FACTORS + 3 * coordinates
}

/// Scratch that [`Embedded::backward`] needs.
pub(crate) fn accumulator_len(coordinates: usize, inducing: usize) -> usize {
    lanes_per_chunk(coordinates).saturating_mul(inducing.next_multiple_of(CHUNK))
}

/// The sum `Σ weights[i][j] · k(point i, inducing point j)`.
pub(crate) struct Pairs<'m, 'a> {
    pub weights: &'m Matrix<'a>,
    pub points: &'m Matrix<'a>,
    /// The points and the inducing points before embedding, one row each.
    pub point_features: &'m Matrix<'a>,
    pub inducing_features: &'m Matrix<'a>,
    /// The weights are zero above the diagonal.
    pub lower_only: bool,
}

impl<'m, 'a> Pairs<'m, 'a> {
    /// Where the inducing points are the points themselves.
    pub fn within(
        weights: &'m Matrix<'a>,
        points: &'m Matrix<'a>,
        features: &'m Matrix<'a>,
    ) -> Self {
        Self {
            weights,
            points,
            point_features: features,
            inducing_features: features,
            lower_only: false,
        }
    }
}

impl Embedded<'_> {
    /// Adds the gradient in the kernel's parameters to `gradient`, unless that is empty, and if `locations` is given,
    /// that multiple of the gradient in the inducing point features to that matrix.
    pub fn backward(
        &self,
        pairs: &Pairs,
        accumulators: &mut [f64],
        gradient: &mut [f64],
        mut locations: Option<(f64, &mut Matrix)>,
        workers: Workers,
    ) {
        let (coordinates, inducing) = (self.inducing.rows, self.inducing.columns);
        let accumulators = &mut accumulators[..accumulator_len(coordinates, inducing)];
        let chunks = accumulators.as_chunks_mut::<CHUNK>().0;
        let cost = (pairs.weights.rows * inducing).saturating_mul(8 * coordinates + 40);
        workers.for_job(cost).each(
            chunks.chunks_mut(lanes_per_chunk(coordinates)).enumerate(),
            |(chunk, sums)| {
                sums.fill([0.0; CHUNK]);
                vectorised(
                    #[inline(always)]
                    |cpu| self.accumulate(pairs, chunk * CHUNK, sums, cpu),
                );
            },
        );

        let embedding = self.embedding();
        for (chunk, sums) in chunks.chunks(lanes_per_chunk(coordinates)).enumerate() {
            let (terms, sums) = sums.split_at(MAX_FACTORS);
            for (gradient, lanes) in gradient.iter_mut().zip(&terms[..self.structure.terms()]) {
                *gradient += lanes.iter().sum::<f64>();
            }
            for (c, sums) in sums.chunks(3).enumerate() {
                let coordinate = self.structure.coordinates[c];
                let source = coordinate.source as usize;
                let (mut length_scale, mut frequency) = (0.0, 0.0);
                for (lane, j) in (chunk * CHUNK..inducing).take(CHUNK).enumerate() {
                    let feature = pairs.inducing_features[(j, source)];
                    let [value, slope, _] = coordinate.at(embedding.numbers[c], feature);
                    let adjoint = sums[INDUCING][lane];
                    // A coordinate is proportional to 1 / length scale.
                    length_scale -= adjoint * value + sums[LENGTH_SCALE][lane];
                    if coordinate.form != Coordinate::SCALED {
                        let tangent =
                            frequency_tangent(coordinate, c, feature, |c| self.inducing[(c, j)]);
                        frequency += adjoint * tangent + sums[FREQUENCY][lane];
                    }
                    if let Some((scale, locations)) = &mut locations {
                        locations[(j, source)] += *scale * adjoint * slope;
                    }
                }
                if !gradient.is_empty() {
                    gradient[self.structure.length_scale_index(c)] += length_scale;
                    gradient[self.structure.frequency_index(c)] += frequency;
                }
            }
        }
    }

    /// Sums over all points, for the chunk of inducing points that begins at `first`.
    #[inline(always)]
    fn accumulate(&self, pairs: &Pairs, first: usize, sums: &mut [Lanes], cpu: Cpu) {
        let (term_sums, coordinate_sums) = sums.split_at_mut(MAX_FACTORS);
        let coordinate_sums = coordinate_sums.as_chunks_mut::<3>().0;
        // For each row of a block: the gradient in one factor's argument.
        let mut adjoints = [[0.0; CHUNK]; BLOCK];
        for start in (if pairs.lower_only { first } else { 0 }..pairs.weights.rows).step_by(BLOCK) {
            let adjoints = &mut adjoints[..BLOCK.min(pairs.weights.rows - start)];
            for ((variance, factors), term_sum) in self.kernel().terms().zip(&mut *term_sums) {
                for (own, factor) in factors.iter().enumerate() {
                    for (row, adjoint) in (start..).zip(&mut *adjoints) {
                        let (values, slopes) =
                            self.weigh_factor(pairs, (row, first), (factors, own), adjoint, cpu);
                        // Every factor of a term sees the whole term.
                        let share = variance / factors.len() as f64;
                        for lane in 0..CHUNK {
                            term_sum[lane] =
                                cpu.mul_add(share * adjoint[lane], values[lane], term_sum[lane]);
                        }
                        scale_each(adjoint, variance, &slopes);
                    }
                    for c in factor.range() {
                        self.spread(
                            factor,
                            c,
                            adjoints,
                            (pairs, start, first),
                            &mut coordinate_sums[c],
                            cpu,
                        );
                    }
                }
            }
        }
    }

    /// For one point and a chunk of inducing points: sets `out` to the weights times the other
    /// factors of the term, and returns the values and the slopes of the factor `own`.
    #[inline(always)]
    fn weigh_factor(
        &self,
        pairs: &Pairs,
        (row, first): (usize, usize),
        (factors, own): (&[Factor], usize),
        out: &mut Lanes,
        cpu: Cpu,
    ) -> (Lanes, Lanes) {
        let weights = &pairs.weights.row(row)[first..];
        match weights.first_chunk() {
            Some(whole) => *out = *whole,
            None => out[..weights.len()].copy_from_slice(weights),
        }
        let (point, inducing) = (pairs.points.row(row), self.inducing_values());
        for (_, other) in factors
            .iter()
            .enumerate()
            .filter(|&(other, _)| other != own)
        {
            let separations = other.separations::<f64, CHUNK>(point, inducing, first, cpu);
            scale_each(out, 1.0, &other.profile().over(&separations, cpu).0);
        }
        let separations = factors[own].separations(point, inducing, first, cpu);
        factors[own].profile().over(&separations, cpu)
    }

    /// Sets `out` to the gradient in the points' features, of the pairs and of `by_diagonal` times
    /// each `k(point, point)`. Periodic coordinates are left out.
    pub fn backward_points(
        &self,
        pairs: &Pairs,
        by_diagonal: impl Fn(usize) -> f64 + Sync,
        out: &mut Matrix,
        workers: Workers,
    ) {
        let (embedding, inducing) = (self.embedding(), self.inducing_values());
        out.each_row(
            workers,
            8 * self.inducing.columns,
            #[inline(always)]
            |cpu, row, out| {
                let point = pairs.points.row(row);
                out.fill(0.0);
                let mut add = |c: usize, slope: f64| {
                    let Coordinate { source, form } = embedding.coordinates[c];
                    if form == Coordinate::SCALED {
                        out[source as usize] += slope * embedding.numbers[c][1];
                    }
                };
                for first in (0..self.inducing.columns).step_by(CHUNK) {
                    for (variance, factors) in self.kernel().terms() {
                        for (own, factor) in factors.iter().enumerate() {
                            let mut adjoint = [0.0; CHUNK];
                            let (_, slopes) = self.weigh_factor(
                                pairs,
                                (row, first),
                                (factors, own),
                                &mut adjoint,
                                cpu,
                            );
                            scale_each(&mut adjoint, variance, &slopes);
                            let total = Cpu::total(adjoint);
                            for c in factor.range() {
                                // The argument is Σ x z for a linear factor, else Σ (x − z)².
                                let moment = cpu.dot(&adjoint, inducing.chunk::<CHUNK>(c, first));
                                add(
                                    c,
                                    match factor.profile() {
                                        Profile::Linear => moment,
                                        _ => 2.0 * (total * point[c] - moment),
                                    },
                                );
                            }
                        }
                    }
                }
                self.kernel()
                    .diagonal_slopes(point, |c, slope| add(c, by_diagonal(row) * slope));
            },
        );
    }

    /// Passes a block's gradients in a factor's argument on to its coordinate `c`.
    #[inline(always)]
    fn spread(
        &self,
        factor: &Factor,
        c: usize,
        adjoints: &[Lanes],
        (pairs, start, first): (&Pairs, usize, usize),
        sums: &mut [Lanes; 3],
        cpu: Cpu,
    ) {
        let (inducing, coordinate) = (
            self.inducing_values().chunk::<CHUNK>(c, first),
            self.structure.coordinates[c],
        );
        let rows = (start..).zip(adjoints);
        if factor.profile() == Profile::Linear {
            // s = Σ x z.
            let mut by_inducing = [0.0; CHUNK];
            for (row, adjoint) in rows {
                cpu.add_scaled(&mut by_inducing, pairs.points[(row, c)], adjoint);
            }
            cpu.add_scaled(&mut sums[INDUCING], 1.0, &by_inducing);
            scale_each(&mut by_inducing, 1.0, inducing);
            return cpu.add_scaled(&mut sums[LENGTH_SCALE], 1.0, &by_inducing);
        }
        // s = Σ (z − x)². Each sum is of adjoint · (x − z) times something known from the point.
        let (mut plain, mut stretched) = ([0.0; CHUNK], [0.0; CHUNK]);
        for (row, adjoint) in rows.clone() {
            let x = pairs.points[(row, c)];
            for lane in 0..CHUNK {
                let towards_point = adjoint[lane] * (x - inducing[lane]);
                plain[lane] += towards_point;
                stretched[lane] = cpu.mul_add(towards_point, x, stretched[lane]);
            }
        }
        cpu.add_scaled(&mut sums[INDUCING], -2.0, &plain);
        cpu.add_scaled(&mut sums[LENGTH_SCALE], 2.0, &stretched);
        for (row, adjoint) in rows.filter(|_| coordinate.form != Coordinate::SCALED) {
            let (point, feature) = (
                pairs.points.row(row),
                pairs.point_features[(row, coordinate.source as usize)],
            );
            let tangent = 2.0 * frequency_tangent(coordinate, c, feature, |c| point[c]);
            for lane in 0..CHUNK {
                sums[FREQUENCY][lane] += tangent * adjoint[lane] * (point[c] - inducing[lane]);
            }
        }
    }

    /// Adds the gradient of `weight · k(point, point)`.
    pub fn backward_diagonal(&self, point: &[f64], weight: f64, gradient: &mut [f64]) {
        for (term, (variance, factors)) in self.kernel().terms().enumerate() {
            gradient[term] += factors.iter().fold(weight * variance, |product, factor| {
                product * factor.diagonal(point)
            });
        }
        self.kernel().diagonal_slopes(point, |c, slope| {
            gradient[self.structure.length_scale_index(c)] -= weight * slope * point[c];
        });
    }
}

/// The derivative of a cosine or sine coordinate in its frequency parameter: its partner, turned.
#[inline(always)]
fn frequency_tangent(
    coordinate: Coordinate,
    c: usize,
    feature: f64,
    embedded: impl Fn(usize) -> f64,
) -> f64 {
    let partner = if coordinate.form == Coordinate::COSINE {
        -embedded(c + 1)
    } else {
        embedded(c - 1)
    };
    core::f64::consts::TAU * FREQUENCY_UNIT * feature * partner
}

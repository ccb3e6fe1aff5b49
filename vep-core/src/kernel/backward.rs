//! Gradients of a weighted sum of kernel values, in the parameters and in the sites' locations.

use super::parameters::FREQUENCY_UNIT;
use super::{Coordinate, Embedded, Factor, MAX_FACTORS, Profile};
use crate::dense::{CHUNK, Cpu, Matrix, Workers, vectorised};

type Lanes = [f64; CHUNK];

/// What each coordinate accumulates for each site: the gradient in the site's own coordinate, and
/// the points' share of the gradients in the log length scale and in the frequency.
const SITE: usize = 0;
const LENGTH_SCALE: usize = 1;
const FREQUENCY: usize = 2;

fn lanes_per_chunk(coordinates: usize) -> usize {
    MAX_FACTORS + 3 * coordinates
}

/// Scratch that [`Embedded::backward`] needs.
pub(crate) fn accumulator_len(coordinates: usize, sites: usize) -> usize {
    lanes_per_chunk(coordinates).saturating_mul(sites.next_multiple_of(CHUNK))
}

/// The sum `Σ weights[i][j] · k(point i, site j)`.
pub(crate) struct Pairs<'m, 'a> {
    pub weights: &'m Matrix<'a>,
    pub points: &'m Matrix<'a>,
    /// The points and the sites before embedding, one row each.
    pub point_features: &'m Matrix<'a>,
    pub site_features: &'m Matrix<'a>,
    /// The weights are zero above the diagonal.
    pub lower_only: bool,
}

impl Embedded<'_> {
    /// Adds the gradient in the kernel's parameters to `gradient`, unless that is empty, and if `locations` is given,
    /// that multiple of the gradient in the site features to that matrix.
    pub fn backward(
        &self,
        pairs: &Pairs,
        accumulators: &mut [f64],
        gradient: &mut [f64],
        mut locations: Option<(f64, &mut Matrix)>,
        workers: Workers,
    ) {
        let (coordinates, sites) = (self.sites.rows, self.sites.columns);
        let accumulators = &mut accumulators[..accumulator_len(coordinates, sites)];
        let chunks = accumulators.as_chunks_mut::<CHUNK>().0;
        let cost = (pairs.weights.rows * sites).saturating_mul(8 * coordinates + 40);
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
                for (lane, site) in (chunk * CHUNK..sites).take(CHUNK).enumerate() {
                    let feature = pairs.site_features[(site, source)];
                    let [value, slope, _] = coordinate.at(embedding.numbers[c], feature);
                    let pull = sums[SITE][lane];
                    // A coordinate is proportional to 1 / length scale.
                    length_scale -= pull * value + sums[LENGTH_SCALE][lane];
                    if coordinate.form != Coordinate::SCALED {
                        let tangent =
                            frequency_tangent(coordinate, c, feature, |c| self.sites[(c, site)]);
                        frequency += pull * tangent + sums[FREQUENCY][lane];
                    }
                    if let Some((scale, locations)) = &mut locations {
                        locations[(site, source)] += *scale * pull * slope;
                    }
                }
                if !gradient.is_empty() {
                    gradient[self.structure.length_scale_index(c)] += length_scale;
                    gradient[self.structure.frequency_index(c)] += frequency;
                }
            }
        }
    }

    /// Sums over all points, for the chunk of sites that begins at `first`.
    #[inline(always)]
    fn accumulate(&self, pairs: &Pairs, first: usize, sums: &mut [Lanes], cpu: Cpu) {
        let (term_sums, coordinate_sums) = sums.split_at_mut(MAX_FACTORS);
        let coordinate_sums = coordinate_sums.as_chunks_mut::<3>().0;
        let mut profiles = [([0.0; CHUNK], [0.0; CHUNK]); MAX_FACTORS];
        for row in if pairs.lower_only { first } else { 0 }..pairs.weights.rows {
            let point = pairs.points.row(row);
            let mut weights = [0.0; CHUNK];
            let given = &pairs.weights.row(row)[first..];
            match given.first_chunk() {
                Some(whole) => weights = *whole,
                None => weights[..given.len()].copy_from_slice(given),
            }
            for ((variance, factors), term_sum) in self.kernel().terms().zip(&mut *term_sums) {
                let profiles = &mut profiles[..factors.len()];
                for (profile, factor) in profiles.iter_mut().zip(factors) {
                    *profile = factor.profile().over(
                        &factor.separations(point, self.site_values(), first, cpu),
                        cpu,
                    );
                }
                for (own, factor) in factors.iter().enumerate() {
                    let mut others = weights;
                    for (_, (values, _)) in profiles
                        .iter()
                        .enumerate()
                        .filter(|&(other, _)| other != own)
                    {
                        (0..CHUNK).for_each(|lane| others[lane] *= values[lane]);
                    }
                    let (values, slopes) = &profiles[own];
                    if own == 0 {
                        (0..CHUNK).for_each(|lane| {
                            term_sum[lane] += variance * others[lane] * values[lane]
                        });
                    }
                    (0..CHUNK).for_each(|lane| others[lane] *= variance * slopes[lane]);
                    self.spread(factor, &others, (pairs, row, first), coordinate_sums, cpu);
                }
            }
        }
    }

    /// Passes the gradient in a factor's argument on to its coordinates.
    #[inline(always)]
    fn spread(
        &self,
        factor: &Factor,
        pull: &Lanes,
        (pairs, row, first): (&Pairs, usize, usize),
        sums: &mut [[Lanes; 3]],
        cpu: Cpu,
    ) {
        let point = pairs.points.row(row);
        for c in factor.range() {
            let (x, sites, sums) = (
                point[c],
                self.site_values().chunk::<CHUNK>(c, first),
                &mut sums[c],
            );
            // The gradient in the point's coordinate: s = Σ x z, or s = Σ (z − x)².
            let mut towards_point = [0.0; CHUNK];
            if factor.profile() == Profile::Linear {
                (0..CHUNK).for_each(|lane| towards_point[lane] = pull[lane] * sites[lane]);
                cpu.add_scaled(&mut sums[SITE], x, pull);
            } else {
                (0..CHUNK)
                    .for_each(|lane| towards_point[lane] = 2.0 * pull[lane] * (x - sites[lane]));
                (0..CHUNK).for_each(|lane| sums[SITE][lane] -= towards_point[lane]);
            }
            cpu.add_scaled(&mut sums[LENGTH_SCALE], x, &towards_point);
            let coordinate = self.structure.coordinates[c];
            if coordinate.form != Coordinate::SCALED {
                let feature = pairs.point_features[(row, coordinate.source as usize)];
                let tangent = frequency_tangent(coordinate, c, feature, |c| point[c]);
                cpu.add_scaled(&mut sums[FREQUENCY], tangent, &towards_point);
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

//! The poles of a tangent: the roots of `det P(z)`. `P` holds the [feedback](Tangent::feedback) at
//! `w = 1/z`, with each column times the power of `z` that makes it a polynomial.
//!
//! nalgebra finds eigenvalues only at a fixed size or on the heap. Aberth's (1973) iteration needs no
//! more memory than its roots.

use super::tangent::{ByTargets, PerTarget, Tangent, Targets};
use crate::error::{Error, Result};
use crate::real::ln;
use core::f64::consts::TAU;
use core::iter::repeat;
use nalgebra::{Complex, ComplexField};

const MOST_SWEEPS: usize = 500;
/// The first guesses lie on a circle, which is turned so that none is real or another's conjugate.
const START_RADIUS: f64 = 0.9;
const START_TURN: f64 = 0.137;
/// A relative step this short is rounding.
const SETTLED_STEP: f64 = 4.0 * f64::EPSILON;
/// A pole this small is gone within a tenth of a step, and is part of the dead time.
const NEGLIGIBLE: f64 = 5e-5;
/// Rounding splits a repeated pole into pairs. With more damping than this they overshoot by less than
/// 10⁻⁴, and count as real.
const MOST_DAMPING: f64 = 0.95;

/// A way in which a plant moves when it is left alone: a real pole, or a pair that oscillates. Times
/// are in steps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// The time in which it shrinks by a factor of e. It is negative if the mode grows.
    pub time_constant: f64,
    /// `None` unless it oscillates.
    pub period: Option<f64>,
    /// The damping ratio. Without an oscillation it is 1, or −1 if the mode grows.
    pub damping: f64,
    moved: Targets,
}

impl Mode {
    /// Whether it shows in this target.
    pub fn moves(&self, output: usize) -> bool {
        self.moved.contains(output)
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Pole {
    place: [f64; 2],
    moved: Targets,
    /// 0 or 1.
    is_settled: u64,
}

// nalgebra's own would call the C library's, wherever another crate of the build turns on `std`.
pub(super) fn modulus(z: Complex<f64>) -> f64 {
    libm::hypot(z.re, z.im)
}

pub(super) fn argument(z: Complex<f64>) -> f64 {
    libm::atan2(z.im, z.re)
}

impl Pole {
    pub const LEN: usize = size_of::<Self>() / size_of::<f64>();

    fn z(&self) -> Complex<f64> {
        Complex::new(self.place[0], self.place[1])
    }

    pub fn decays(&self) -> bool {
        modulus(self.z()) < 1.0
    }

    pub fn mode(&self) -> Mode {
        let decay = match self.decays() {
            true => -ln(modulus(self.z())),
            // On the unit circle the time constant would be infinite.
            false => -ln(modulus(self.z())).max(f64::EPSILON),
        };
        let angle = argument(self.z()).abs();
        let damping = decay / libm::hypot(decay, angle);
        let oscillates = damping.abs() < MOST_DAMPING;
        Mode {
            time_constant: 1.0 / decay,
            period: oscillates.then(|| TAU / angle),
            damping: if oscillates { damping } else { decay.signum() },
            moved: self.moved,
        }
    }
}

/// The poles but those at 0 and the integrators', slowest first. One stands for each oscillating pair.
pub(super) fn find<'p>(tangent: &Tangent, poles: &'p mut [Pole]) -> Result<&'p [Pole]> {
    let mut count = 0;
    // Only targets in a loop share poles, so each group is solved once, by its first member.
    for first in 0..tangent.targets() {
        let group = Group::of(tangent, first);
        if group.members.iter().next() != Some(first) {
            continue;
        }
        let degree = group.degrees.iter().sum();
        let own = &mut poles[count..][..degree];
        for (index, pole) in own.iter_mut().enumerate() {
            let (sine, cosine) = libm::sincos(TAU * (index as f64 + START_TURN) / degree as f64);
            *pole = Pole {
                place: [START_RADIUS * cosine, START_RADIUS * sine],
                moved: tangent.moved_by(first),
                is_settled: 0,
            };
        }
        group.solve(own)?;
        drop_conjugates(own);
        count += degree;
    }
    let poles = &mut poles[..count];
    poles.sort_unstable_by(|a, b| modulus(b.z()).total_cmp(&modulus(a.z())));
    Ok(&poles[..poles.partition_point(|pole| modulus(pole.z()) > NEGLIGIBLE)])
}

/// Moves one pole of each oscillating pair to 0.
fn drop_conjugates(poles: &mut [Pole]) {
    for index in 0..poles.len() {
        let (z, oscillates) = (poles[index].z(), poles[index].mode().period.is_some());
        let gap = |pole: &Pole| modulus(pole.z() - z.conj());
        let nearest = (poles[index + 1..].iter_mut()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
        if let Some(conjugate) = nearest.filter(|pole| oscillates && gap(pole) < z.im.abs()) {
            conjugate.place = [0.0; 2];
        }
    }
}

/// Targets in a loop with each other.
struct Group<'a> {
    tangent: Tangent<'a>,
    members: Targets,
    degrees: PerTarget<usize>,
}

impl<'a> Group<'a> {
    fn of(tangent: &Tangent<'a>, target: usize) -> Self {
        let (members, mut degrees) = (tangent.group(target), PerTarget::default());
        for column in members.iter() {
            let degree = |row: usize| tangent.feedback(row, column).count() - 1;
            degrees[column] = members.iter().map(degree).max().unwrap_or(0);
        }
        Self {
            tangent: *tangent,
            members,
            degrees,
        }
    }

    fn solve(&self, poles: &mut [Pole]) -> Result<()> {
        for _ in 0..MOST_SWEEPS {
            for index in 0..poles.len() {
                if poles[index].is_settled == 0 {
                    poles[index] = self.improve(poles, index);
                }
            }
            if poles.iter().all(|pole| pole.is_settled == 1) {
                return Ok(());
            }
        }
        Err(Error::Numerical)
    }

    /// Newton's step, on the determinant divided by the other roots' factors.
    fn improve(&self, poles: &[Pole], index: usize) -> Pole {
        let (pole, z) = (poles[index], poles[index].z());
        let moved_to = |to: Complex<f64>, is_settled: bool| Pole {
            place: [to.re, to.im],
            is_settled: is_settled.into(),
            ..pole
        };
        let Some(pull) = self.logarithmic_derivative(z) else {
            return moved_to(z, true);
        };
        let others = poles.iter().enumerate().filter(|other| other.0 != index);
        let push: Complex<f64> = others.map(|(_, other)| (z - other.z()).inv()).sum();
        let step = (pull - push).inv();
        if !ComplexField::is_finite(&step) {
            // Far from the unit circle a high power overflows.
            return moved_to(z.scale(0.5), false);
        }
        let size = modulus(z - step);
        let is_settled = modulus(step) <= SETTLED_STEP * size || size < NEGLIGIBLE;
        moved_to(z - step, is_settled)
    }

    /// `(det P)′ / det P`, which is the trace of `P⁻¹ P′`. `None` if rounding alone could make `P` singular.
    fn logarithmic_derivative(&self, z: Complex<f64>) -> Option<Complex<f64>> {
        let mut values = ByTargets::<Complex<f64>>::identity();
        let mut slopes = ByTargets::<Complex<f64>>::zeros();
        let (mut sizes, radius) = (ByTargets::<f64>::zeros(), modulus(z));
        for column in self.members.iter() {
            for row in self.members.iter() {
                let at = (row, column);
                let padded = self.tangent.feedback(row, column).chain(repeat(0.0));
                values[at] = Complex::default();
                for coefficient in padded.take(self.degrees[column] + 1) {
                    slopes[at] = slopes[at] * z + values[at];
                    values[at] = values[at] * z + coefficient;
                    sizes[at] = sizes[at] * radius + coefficient.abs();
                }
            }
            // Complex division squares its operand, so the column is brought near 1.
            let largest = sizes.column(column).max().max(f64::MIN_POSITIVE);
            for at in self.members.iter().map(|row| (row, column)) {
                (values[at], slopes[at]) = (values[at] / largest, slopes[at] / largest);
                sizes[at] /= largest;
            }
        }
        let inverse = values.lu().try_inverse()?.transpose();
        let sensitivity = inverse.map(|entry| entry.l1_norm()).dot(&sizes);
        let is_root = f64::EPSILON * sensitivity >= 1.0;
        (!is_root).then(|| inverse.dot(&slopes))
    }
}

//! The bends of one output, applied to a row of inputs.

use crate::model::Stored;
use crate::model::layout::bend;
use crate::real::{Float, clamp};
use crate::warp::{InputBend, TargetBend};

#[derive(Clone, Copy)]
pub(crate) struct Bends<'a, T> {
    sources: &'a [[u32; 2]],
    numbers: &'a [[T; bend::NUMBERS]],
}

#[inline(always)]
fn input_bend<T>([centre, rate, gain, offset]: [T; bend::NUMBERS]) -> InputBend<T> {
    InputBend {
        centre,
        rate,
        gain,
        offset,
    }
}

impl<'a, T: Float> Bends<'a, T> {
    #[inline(always)]
    pub fn new(stored: &Stored<'a>) -> Self {
        let sources = stored.bends();
        Self {
            sources,
            numbers: if sources.is_empty() {
                &[]
            } else {
                stored.bend_numbers()
            },
        }
    }

    pub fn of_source(
        &self,
        wanted: u32,
    ) -> impl Iterator<Item = &'a [T; bend::NUMBERS]> + use<'a, T> {
        let all = self.sources.iter().zip(self.numbers);
        all.filter_map(move |(&[source, _], numbers)| (source == wanted).then_some(numbers))
    }

    pub fn target(&self) -> Option<TargetBend<T>> {
        let &[centre, rate, limit, _] = self.of_source(bend::TARGET).next()?;
        Some(TargetBend {
            centre,
            rate,
            limit,
        })
    }

    /// What the kernel reads in place of the input `x`, and its first two derivatives.
    #[inline(never)]
    pub fn input(&self, column: usize, x: T) -> [T; 3] {
        let mut sums = [x, T::ONE, T::ZERO];
        for &numbers in self.of_source(column as u32) {
            for (sum, term) in sums.iter_mut().zip(input_bend(numbers).at(x)) {
                *sum += term;
            }
        }
        sums
    }

    /// Fills `bent` with what the kernel reads in place of `inputs`.
    pub fn apply(&self, inputs: &[T], bent: &mut [T]) {
        bent.iter_mut().zip(inputs).for_each(|(out, &x)| *out = x);
        for (&[source, _], &numbers) in self.sources.iter().zip(self.numbers) {
            if let Some(out) = bent.get_mut(source as usize) {
                *out += input_bend(numbers).at(inputs[source as usize])[0];
            }
        }
    }

    /// Turns a gradient in the bent inputs `z` into one in the inputs: `gᵢ ← zᵢ′ gᵢ`.
    pub fn chain_gradient(&self, inputs: &[T], gradient: &mut [T]) {
        if self.sources.is_empty() {
            return;
        }
        for (column, (by, &x)) in gradient.iter_mut().zip(inputs).enumerate() {
            *by *= self.input(column, x)[1];
        }
    }

    /// Turns a Hessian likewise, given the gradient in `z`: `Hᵢⱼ ← zᵢ′ zⱼ′ Hᵢⱼ + δᵢⱼ zᵢ″ gᵢ`.
    pub fn chain_hessian(&self, inputs: &[T], gradient: &[T], hessian: &mut [T]) {
        if self.sources.is_empty() {
            return;
        }
        let count = inputs.len();
        for (i, (&x, &by)) in inputs.iter().zip(gradient).enumerate() {
            let [_, slope, curvature] = self.input(i, x);
            for j in 0..count {
                hessian[i * count + j] *= slope;
                hessian[j * count + i] *= slope;
            }
            hessian[i * count + i] += curvature * by;
        }
    }

    /// The input between `low` and `high` whose bent value is nearest to `bent`, by bisection.
    pub fn invert_input(&self, column: usize, bent: T, (mut low, mut high): (T, T)) -> T {
        if self.of_source(column as u32).next().is_none() {
            return clamp(bent, low, high);
        }
        loop {
            let middle = T::of(0.5) * low + T::of(0.5) * high;
            if !(low < middle && middle < high) {
                return low;
            }
            if self.input(column, middle)[0] <= bent {
                low = middle;
            } else {
                high = middle;
            }
        }
    }
}

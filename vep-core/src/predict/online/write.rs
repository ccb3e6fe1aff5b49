//! Writing an updated posterior out as a model. The output buffer doubles as scratch.

use super::Updater;
use super::information::rows;
use crate::cast;
use crate::compact::{Parts, head};
use crate::dense::{Cpu, panels, vectorised};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::container;
use crate::model::export::{checked_buffer, narrow};
use crate::model::layout::{Numbers, packed_len, tag};
use crate::real::{Float, Real, clamp, sqrt};
use core::ops::Range;

fn both(bytes: &mut [u8], places: [Range<usize>; 2]) -> Result<[&mut [u8]; 2]> {
    bytes.get_disjoint_mut(places).map_err(|_| Error::Malformed)
}

impl<T: Real> Updater<'_, T> {
    /// Updates in `f64` keep the model's `f32` numbers too; those in `f32` drop its `f64` ones.
    const KEEPS_BOTH: bool = size_of::<T>() == size_of::<f64>();

    /// The bytes that [`write_model`](Self::write_model) writes.
    pub fn model_len(&self) -> usize {
        if Self::KEEPS_BOTH {
            self.model.bytes().len()
        } else {
            self.model.export_len::<T>()
        }
    }

    /// Writes the model with this output updated, to a buffer aligned to 8, and returns its length.
    /// It costs O(M³). Updating can go on afterwards.
    ///
    /// # Errors
    /// [`Error::BufferTooSmall`], [`Error::Misaligned`], [`Error::MissingPrecision`] or
    /// [`Error::Numerical`].
    pub fn write_model(&mut self, out: &mut [u8]) -> Result<usize> {
        let out = checked_buffer(out, self.model_len())?;
        if Self::KEEPS_BOTH {
            out.copy_from_slice(self.model.bytes());
        } else if self.model.has_precision::<T>() {
            self.model.copy_sections::<T>(out, |_, _| ())?;
        } else {
            return Err(Error::MissingPrecision);
        }
        self.overwrite_output(out)?;
        Ok(out.len())
    }

    /// Puts this output into a model that the updater of another output of the same model wrote.
    ///
    /// # Errors
    /// Those of [`Model::open`](crate::Model::open), [`Error::Unsupported`] for bytes of another model,
    /// or [`Error::Numerical`].
    pub fn merge_into(&mut self, written: &mut [u8]) -> Result<()> {
        let other = Model::open(written)?;
        let (len, sections) = (other.bytes().len(), other.stored(self.output)?.sections);
        let own = self.frozen.stored.sections;
        let same = len == self.model_len()
            && [
                tag::HEADER,
                tag::BENDS,
                tag::bends::<T>(),
                tag::COMPACT,
                tag::network::<T>(),
            ]
            .into_iter()
            .all(|tag| sections.payload::<u8>(tag) == own.payload::<u8>(tag))
            && sections.payload::<u8>(tag::numbers::<T>()).len()
                == own.payload::<u8>(tag::numbers::<T>()).len()
            && sections
                .payload::<T>(tag::update::<T>())
                .starts_with(self.whitening)
            && self.frozen.compact().is_none_or(|form| {
                let unchanged = &self.frozen.form_values[form.sizes.updated_len()..];
                sections.payload(tag::compact::<T>()).ends_with(unchanged)
            });
        if !same {
            return Err(Error::Unsupported(
                "the bytes were not written by an updater of the same model",
            ));
        }
        self.overwrite_output(&mut written[..len])
    }

    fn overwrite_output(&mut self, file: &mut [u8]) -> Result<()> {
        let [own_tag, single_tag] = match self.frozen.compact() {
            Some(_) => [tag::compact::<T>(), tag::compact::<f32>()],
            None => [tag::numbers::<T>(), tag::numbers::<f32>()],
        };
        let places = [
            Model::place(file, self.output, own_tag)?,
            Model::place(file, self.output, tag::update::<T>())?,
        ];
        let [numbers, update] = both(file, places.clone())?.map(cast::view_mut::<u8, T>);
        let triangle = &mut update[self.whitening.len()..];
        let information = &mut self.memory.information;
        for direction in 0..information.shift.len() {
            information.restore(direction, self.memory.spare);
        }
        if let Some(form) = self.frozen.compact() {
            let weights =
                &mut Parts::write(form.sizes, numbers).weights[..form.sizes.updated_len()];
            information.solve(weights);
            Cpu::PORTABLE.add_scaled(weights, T::ONE, form.weights(head::MEAN));
        } else {
            self.freeze(Numbers::write(self.frozen.stored.header, numbers), triangle);
        }
        triangle.copy_from_slice(self.memory.information.triangle);
        if !numbers.iter().chain(&*triangle).all(|value| value.finite()) {
            return Err(Error::Numerical);
        }
        if Self::KEEPS_BOTH {
            for (double, tag) in places.into_iter().zip([single_tag, tag::update::<f32>()]) {
                let single = Model::place(file, self.output, tag)?;
                let [double, single] = both(file, [double, single])?;
                narrow(cast::view(double), cast::view_mut(single));
            }
        }
        container::seal(file);
        Ok(())
    }

    /// Sets `α` and `C`. `inverse` is scratch for a packed triangle.
    fn freeze(&mut self, numbers: Numbers<&mut [T]>, inverse: &mut [T]) {
        let (information, spare) = (&mut self.memory.information, &mut *self.memory.spare);
        let size = information.shift.len();
        invert(information.triangle, inverse, size);

        // α = α₀ + L⁻ᵀ δ, with δ = U⁻¹ z.
        spare.fill(T::ZERO);
        information.solve(spare);
        panels::multiply_transposed(self.whitening, spare, numbers.weights, Cpu::PORTABLE);
        Cpu::PORTABLE.add_scaled(numbers.weights, T::ONE, self.frozen.numbers.weights);

        // C = F L⁻¹, for the lower triangle F with FᵀF = I − S and S = U⁻¹ U⁻ᵀ.
        let out = numbers.reduction;
        out.fill(T::ZERO);
        for (i, lower) in rows(inverse, size).enumerate() {
            for (j, upper) in rows(inverse, size).enumerate().take(i + 1) {
                let identity = if i == j {
                    T::ONE + T::of(4.0) * T::EPSILON
                } else {
                    T::ZERO
                };
                out[panels::index(i, j)] = identity
                    - vectorised(
                        #[inline(always)]
                        |cpu| cpu.dot(lower, &upper[i - j..]),
                    );
            }
        }
        for i in (0..size).rev() {
            eliminate(out, i, spare);
            panels::multiply_transposed(
                self.whitening,
                spare,
                self.memory.scratch.cross,
                Cpu::PORTABLE,
            );
            (0..=i).for_each(|j| out[panels::index(i, j)] = self.memory.scratch.cross[j]);
        }
    }
}

/// The inverse of a packed upper triangle, packed alike.
fn invert<T: Float>(triangle: &[T], inverse: &mut [T], size: usize) {
    for i in (0..size).rev() {
        let start = packed_len(size) - packed_len(size - i);
        let (own, (out, below)) = (
            &triangle[start..][..size - i],
            inverse[start..].split_at_mut(size - i),
        );
        out.fill(T::ZERO);
        out[0] = T::ONE / own[0];
        for (k, row) in rows(below, size - i - 1).enumerate() {
            vectorised(
                #[inline(always)]
                |cpu| cpu.add_scaled(&mut out[k + 1..], -own[k + 1] / own[0], row),
            );
        }
    }
}

/// One step of a Cholesky factorisation from the last row up: leaves row `i` of the factor in `row`,
/// and takes it out of the rows above. The matrix is only semidefinite, so a pivot may be rounding.
fn eliminate<T: Float>(matrix: &mut [T], i: usize, row: &mut [T]) {
    row.fill(T::ZERO);
    let pivot = matrix[panels::index(i, i)];
    if pivot <= T::EPSILON {
        return;
    }
    let scale = T::ONE / sqrt(pivot);
    for (j, value) in row[..=i].iter_mut().enumerate() {
        let most = sqrt(matrix[panels::index(j, j)].at_least(T::ZERO));
        *value = clamp(matrix[panels::index(i, j)] * scale, -most, most);
    }
    for j in 0..i {
        (0..=j).for_each(|k| matrix[panels::index(j, k)] -= row[j] * row[k]);
    }
}

//! A Gaussian belief about a device's weights, held as a square root so that `f32` keeps it.

use super::{MAX_MODES, Site};
use crate::model::layout::packed_len;
use crate::real::{Float, ln, sqrt};

#[derive(Clone, Copy)]
pub(crate) struct Belief<T> {
    pub modes: usize,
    pub scale: T,
    pub weights: [T; MAX_MODES],
    /// The upper triangle `S`, column by column. The weights' covariance is `S Sᵀ`.
    pub root: [T; packed_len(MAX_MODES)],
    /// Of the readings so far: the squared Mahalanobis distance, and the log determinant.
    pub distance: T,
    log_determinant: T,
}

fn dot<T: Float>(a: &[T], b: &[T]) -> T {
    (a.iter().zip(b)).fold(T::ZERO, |sum, (&a, &b)| sum + a * b)
}

impl<T: Float> Belief<T> {
    /// Before any reading, for a device of this scale.
    pub fn prior(modes: usize, scale: T) -> Self {
        let mut root = [T::ZERO; _];
        (0..modes).for_each(|mode| root[packed_len(mode) + mode] = sqrt(scale));
        Self {
            modes,
            scale,
            weights: [T::ZERO; _],
            root,
            distance: T::ZERO,
            log_determinant: T::ZERO,
        }
    }

    pub fn after<'s>(modes: usize, scale: T, sites: impl Iterator<Item = &'s Site<T>>) -> Self {
        let mut belief = Self::prior(modes, scale);
        sites.for_each(|site| belief.absorb(site));
        belief
    }

    pub fn column(&self, mode: usize) -> &[T] {
        &self.root[packed_len(mode)..][..=mode]
    }

    /// The reading less its prediction.
    pub fn error(&self, site: &Site<T>) -> T {
        site.offset - dot(&self.weights[..self.modes], &site.modes)
    }

    /// The variance of the device's noise-free value.
    pub fn latent_variance(&self, site: &Site<T>) -> T {
        let parts = (0..self.modes).map(|mode| dot(self.column(mode), &site.modes));
        parts.fold(self.scale * site.rest, |sum, part| sum + part * part)
    }

    /// Carlson's update (1973), which keeps the root triangular.
    #[inline(never)]
    pub fn absorb(&mut self, site: &Site<T>) {
        let (mut variance, mut gain) = (self.scale * site.rest + site.noise, [T::ZERO; MAX_MODES]);
        for mode in 0..self.modes {
            let column = &mut self.root[packed_len(mode)..][..=mode];
            let (part, before) = (dot(column, &site.modes), variance);
            variance += part * part;
            let kept = sqrt(before / variance);
            let taken = part * kept / before;
            for (element, gain) in column.iter_mut().zip(&mut gain) {
                (*element, *gain) = (kept * *element - taken * *gain, *gain + part * *element);
            }
        }
        let error = self.error(site);
        for (weight, gain) in self.weights.iter_mut().zip(gain) {
            *weight += gain * (error / variance);
        }
        self.distance += error * (error / variance);
        self.log_determinant += ln(variance);
    }

    /// The log density of the readings so far, but for `−½ ln 2π` for each.
    pub fn log_evidence(&self) -> T {
        T::of(-0.5) * (self.distance + self.log_determinant)
    }

    /// The part of the distance that the weights account for.
    pub fn distance_of_weights(&self) -> T {
        dot(&self.weights, &self.weights) / self.scale
    }

    /// By how much a reading here would lessen `Σ sizeⱼ Var(wⱼ)`.
    pub fn gain_of(&self, site: &Site<T>, sizes: &[T]) -> T {
        let mut covariances = [T::ZERO; MAX_MODES];
        for column in (0..self.modes).map(|mode| self.column(mode)) {
            let part = dot(column, &site.modes);
            (covariances.iter_mut().zip(column)).for_each(|(sum, &own)| *sum += part * own);
        }
        dot(&covariances.map(T::squared), sizes) / (self.latent_variance(site) + site.noise)
    }

    /// `Σ sizeⱼ Var(wⱼ)`.
    pub fn mean_variance(&self, sizes: &[T]) -> T {
        let elements = (0..self.modes).flat_map(|mode| self.column(mode).iter().zip(sizes));
        elements.fold(T::ZERO, |sum, (&own, &size)| sum + size * own * own)
    }
}

//! Stands in for the loops on any other processor, where no type is served.

type Lanes = [f32; super::LANES];

pub(super) fn dot(_: &[f32], _: &[f32]) -> f32 {
    unreachable!()
}

pub(super) fn combine(_: &[Lanes], _: &[f32], _: &mut Lanes) {
    unreachable!()
}

pub(super) fn add_rows(_: &Lanes, _: &[f32], _: (&[f32], usize), _: &mut Lanes) {
    unreachable!()
}

pub(super) fn multiply_by_decay(_: usize, _: &[f32], _: (&[f32], usize), _: &mut [f32]) {
    unreachable!()
}

pub(super) fn tails(_: &[f32], _: &[f32], _: f32) -> [f32; 2] {
    unreachable!()
}

//! The probabilities of any number of classes.

use crate::boundary::guard;
use crate::handle::{self, Handle, Precision, measure, state, tag};
use crate::model::vep_model;
use crate::pointer::{Out, array, array_mut};
use crate::status::{Result, vep_status};
use vep_core::Classifier;

/// An output whose target is a class, of two or of more. Any number of threads may share it.
#[repr(C)]
pub struct vep_classifier {
    tag: u64,
    opaque: [usize; 24],
}

impl Handle for vep_classifier {
    type State = Classifier<'static>;
    const TAG: u64 = tag(b"vepclass");
}

/// What a classifier makes of a row.
#[repr(C)]
pub struct vep_classification {
    /// The likeliest class.
    index: u32,
    /// Whether the row is unlike any in training. The probabilities are then a guess.
    outside: bool,
}

unsafe fn classify<T: Precision>(
    classifier: *const vep_classifier,
    (row, row_len): (*const T, usize),
    [scratch, probabilities]: [(*mut T, usize); 2],
    out: *mut vep_classification,
) -> Result<()> {
    // SAFETY: the header's contract.
    let (classifier, row, scratch, probabilities, out) = unsafe {
        (
            state(classifier)?,
            array(row, row_len)?,
            array_mut(scratch.0, scratch.1)?,
            array_mut(probabilities.0, probabilities.1)?,
            Out::new(out)?,
        )
    };
    let found = classifier.classify(row, scratch, probabilities)?;
    out.set(vep_classification {
        index: found.class as u32,
        outside: found.is_outside,
    });
    Ok(())
}

/// Opens an output whose target is a class. With more than two classes nothing else predicts it.
/// Cost: the output's size. Fails: INDEX or MALFORMED; UNSUPPORTED for any other output.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_classifier_open(
    classifier: *mut vep_classifier,
    model: *const vep_model,
    output: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { handle::open(classifier, || Ok(state(model)?.classifier(output)?)) })
}

/// Gives the scratch that a classification needs, in elements of either float type.
/// Cost: slight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_classifier_measure(
    classifier: *const vep_classifier,
    scratch_len: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { measure(classifier, scratch_len, |own| Ok(own.scratch_len())) })
}

/// Gives the probability of each class, and the likeliest.
/// Cost: M; with two classes M^2. Fails: PRECISION or TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_classifier_classify_f32(
    classifier: *const vep_classifier,
    row: *const f32,
    row_len: usize,
    scratch: *mut f32,
    scratch_len: usize,
    probabilities: *mut f32,
    probabilities_len: usize,
    classification: *mut vep_classification,
) -> vep_status {
    let lent = [(scratch, scratch_len), (probabilities, probabilities_len)];
    // SAFETY: the header's contract.
    guard(|| unsafe { classify(classifier, (row, row_len), lent, classification) })
}

/// As `vep_classifier_classify_f32`, in `double`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_classifier_classify_f64(
    classifier: *const vep_classifier,
    row: *const f64,
    row_len: usize,
    scratch: *mut f64,
    scratch_len: usize,
    probabilities: *mut f64,
    probabilities_len: usize,
    classification: *mut vep_classification,
) -> vep_status {
    let lent = [(scratch, scratch_len), (probabilities, probabilities_len)];
    // SAFETY: the header's contract.
    guard(|| unsafe { classify(classifier, (row, row_len), lent, classification) })
}

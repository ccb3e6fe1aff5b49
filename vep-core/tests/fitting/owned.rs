//! The calls that find their own memory.

use crate::support::*;
use vep_core::{Column, Control, Data, Error, Options, OwnedModel, Progress, Target};

fn fit_with(control: impl FnMut(Progress) -> Control) -> Result<OwnedModel, Error> {
    let x: Vec<_> = (0..80).map(|row| f64::from(row) / 10.0).collect();
    let y: Vec<_> = x
        .iter()
        .map(|x| x.sin() + 0.05 * (1e3 * x * x).sin())
        .collect();
    let (columns, targets) = ([Column::number("x")], [Target::number("y")]);
    let data = Data::new(&columns, &x, &targets, &y).unwrap();
    let fitted = OwnedModel::fit(data, Options::default(), control)?;
    let is_converged = fitted.model().output(0).unwrap().summary().converged;
    assert_eq!(
        fitted.bytes() == fit(data, Options::default()).bytes(),
        is_converged
    );
    Ok(fitted)
}

#[test]
fn a_fit_in_one_call_reports_progress_and_obeys() {
    let mut fractions = Vec::new();
    let whole = fit_with(|progress| {
        fractions.push(progress.fraction);
        Control::Continue
    });
    assert!(fractions[0] == 0.0 && fractions.is_sorted() && fractions.last() > Some(&0.5));
    let converged = |owned: OwnedModel| owned.model().output(0).unwrap().summary().converged;
    assert_eq!(whole.map(converged), Ok(true));
    assert_eq!(fit_with(|_| Control::WrapUp).map(converged), Ok(false));
    assert_eq!(fit_with(|_| Control::Abandon), Err(Error::Abandoned));
}

#[test]
fn it_opens_from_bytes_at_any_address_and_checks_them() {
    let bytes = read("format-1/ep-gp.vep");
    for offset in 0..8 {
        let padded = [&vec![0; offset], &bytes[..], b"tail"].concat();
        assert_eq!(OwnedModel::open(&padded[offset..]).unwrap().bytes(), bytes);
    }
    assert_eq!(OwnedModel::open(&bytes[..99]), Err(Error::Truncated));
    assert_eq!(OwnedModel::open(&[]), Err(Error::NotAModel));
    let single = OwnedModel::open(&bytes).unwrap().export::<f32>().unwrap();
    assert_eq!(single.bytes(), exported::<f32>(&keep(&bytes)).bytes());
}

#[test]
fn many_rows_are_predicted_as_one_is_and_a_bad_one_is_named() {
    let model = saved("format-1/ep-gp.vep");
    let (width, mut predictor) = (model.input_count(), predictor::<f64>(&model));
    let mut rows = vec![0.0; 3 * width];
    for (index, row) in rows.chunks_mut(width).enumerate() {
        model.probe(0, index, row).unwrap();
    }
    let (medians, intervals) = (
        model.medians(0, &rows).unwrap(),
        model.intervals(0, &rows, 0.9).unwrap(),
    );
    for (index, row) in rows.chunks(width).enumerate() {
        assert_eq!(predictor.median(row), Ok(medians[index]));
        assert_eq!(
            predictor.predict(row).unwrap().interval(0.9),
            Ok(intervals[index])
        );
    }
    assert_eq!(
        model.medians(0, &rows[1..]),
        Err(Error::WrongLength {
            expected: 3 * width
        })
    );
    for (column, value) in [(0, f64::NAN), (2, 99.0)] {
        let mut spoiled = rows.clone();
        spoiled[width + column] = value;
        assert_eq!(
            model.medians(0, &spoiled),
            Err(Error::BadInput { row: 1, column })
        );
    }
}

#[test]
fn a_request_beyond_the_heap_is_an_error() {
    let refusal = std::hint::black_box(vep_core::zeroed::<f64>(usize::MAX / 32));
    assert!(matches!(refusal, Err(Error::OutOfMemory { .. })));
}

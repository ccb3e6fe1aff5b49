//! One seed, one model; and a fit that is cut short still gives one.

use crate::support::*;
use vep_core::{Column, Data, Error, Model, ModelKind, Target, Trainer};

fn sample(rows: usize) -> Sample {
    Sample::draw(rows, 3, 61, |x, random| {
        wave(x) + x[1] * x[2] + 0.1 * (2.0 + x[0]) * random.student(3.0)
    })
}

/// Large enough for the loops to be shared among threads.
#[cfg(feature = "fast")]
#[test]
#[ignore = "slow"]
fn threads_do_not_change_the_bytes() {
    for (rows, inducing, batch) in [(300, None, None), (1200, Some(70), Some(400))] {
        let [one, others @ ..] = [1, 2, 3].map(|threads| {
            let mut options = options(ModelKind::HetEp);
            (options.threads, options.inducing, options.batch) = (threads, inducing, batch);
            sample(rows).fit(options)
        });
        assert!(others.iter().all(|other| other.bytes() == one.bytes()));
    }
}

#[test]
fn the_seed_matters_and_the_workspaces_contents_do_not() {
    let (sample, mut options) = (sample(80), options(ModelKind::HetEp));
    let (columns, targets) = (
        ["x0", "x1", "x2"].map(Column::number),
        [Target::number("y")],
    );
    let data = Data::new(&columns, &sample.inputs, &targets, &sample.targets).unwrap();
    let mut workspace = vec![7.0; Trainer::workspace_len(&data, &options).unwrap() + 3];
    let mut trainer = Trainer::new(data, options, &mut workspace[3..]).unwrap();
    assert_eq!(trainer.model_bytes(), Err(Error::NotFinished));
    while !trainer.step().unwrap().done {}
    assert!(trainer.model_bytes().unwrap() == sample.fit(options).bytes());
    options.seed = 1;
    // The record holds the seed, so the bytes would differ even if the fit ignored it.
    let models = [keep(trainer.model_bytes().unwrap()), sample.fit(options)];
    let [first, second] = models.map(|model| predictor::<f64>(&model).latent(&[0.5; 3]));
    assert_ne!(first, second);
}

#[test]
fn a_fit_cut_short_at_any_step_gives_a_usable_model() {
    let sample = sample(120);
    let (columns, targets) = (["a", "b", "c"].map(Column::number), [Target::number("y")]);
    let data = Data::new(&columns, &sample.inputs, &targets, &sample.targets).unwrap();
    for (kind, batch) in [
        (ModelKind::HetEp, Some(40)),
        (ModelKind::Auto, None),
        (ModelKind::ExactEp, None),
    ] {
        let mut options = options(kind);
        (options.batch, options.inducing) = (batch, batch.map(|_| 24));
        let mut workspace = vec![f64::NAN; Trainer::workspace_len(&data, &options).unwrap()];
        for cut in [0, 1, 3, 6, 9, 20, 33, 50, 70, 110, 150] {
            let mut trainer = Trainer::new(data, options, &mut workspace).unwrap();
            if (0..cut).any(|_| trainer.step().unwrap().done) {
                break;
            }
            trainer.cut_short();
            assert!(
                (0..25).any(|_| trainer.step().unwrap().done),
                "{kind:?} at {cut}"
            );
            let model: Model = keep(trainer.model_bytes().unwrap());
            assert!(!output(&model).summary().converged);
            assert!(coverage(&model, &sample, 0.95) > 0.85, "{kind:?} at {cut}");
        }
    }
}

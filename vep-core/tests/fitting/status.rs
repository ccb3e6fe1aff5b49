//! What a prediction says of its inputs and of a reading.

use crate::support::*;
use vep_core::{Error, ModelKind, Options, Status};

#[test]
fn an_open_thermistor_is_outside_the_training_range() {
    let sample = Sample::case("ntc-inverse");
    let model = exported::<f32>(&sample.fit(Options::default()));
    let mut predictor = predictor::<f32>(&model);
    let mut status = |kohm: f32| predictor.health(&[kohm], None).unwrap().status;
    assert!(
        sample
            .rows()
            .all(|(x, _)| status(x[0] as f32) == Status::Ok)
    );
    assert_eq!(
        [1e6, 0.0, f32::NAN].map(status),
        [Status::Outside, Status::Outside, Status::BadInput]
    );
    assert!(matches!(
        predictor.health(&[], None),
        Err(Error::WrongLength { .. })
    ));
}

#[test]
fn an_alarm_can_be_set_by_the_valid_tail_however_common_glitches_are() {
    let draw =
        |rows, seed| Sample::draw(rows, 1, seed, |x, random| wave(x) + 0.1 * random.normal());
    for (kind, share) in [(ModelKind::EpGp, 0.1), (ModelKind::Svgp, 0.0)] {
        let model = draw(600, 1)
            .with_spikes(share, (1.0, 5.0), Sides::Both, 2)
            .fit(options(kind));
        let mut predictor = predictor::<f64>(&model);
        let mut health = |x: &[f64], y| predictor.health(x, Some(y)).unwrap();
        let alarms = mean(
            draw(4000, 3)
                .rows()
                .map(|(x, y)| f64::from(health(x, y).valid_tail_probability < 0.05)),
        );
        assert_close(alarms, 0.05, 0.025);
        let [near, far] =
            [5.0, 30.0].map(|deviations| health(&[0.5], wave(&[0.5]) + 0.1 * deviations));
        assert!(near.valid_tail_probability < 5e-3 && far.valid_tail_probability < 1e-12);
        assert_eq!(
            (health(&[0.5], wave(&[0.5])).status, far.status),
            (Status::Ok, Status::Glitch)
        );
    }
}

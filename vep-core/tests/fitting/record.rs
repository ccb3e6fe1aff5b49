//! What a model says of the fit that made it.

use crate::support::*;
use vep_core::{
    Column, Data, Lags, Mixing, Model, ModelKind, Options, OutputMap, Prior, Real, Recordings,
    Spline, Target, Warp,
};

fn sample() -> Sample {
    Sample::draw(40, 3, 5, |x, random| wave(x) + 0.1 * random.normal())
}

fn small() -> Model<'static> {
    let mut options = options(ModelKind::Svgp);
    options.inducing = Some(8);
    Sample::draw(60, 1, 5, |x, random| wave(x) + 0.1 * random.normal()).fit(options)
}

#[test]
fn the_digest_is_hashlibs_whatever_nan_marks_a_gap() {
    let (columns, targets) = (
        ["a", "b"].map(Column::number),
        ["y", "z"].map(Target::number),
    );
    let inputs: Vec<f64> = (0..12)
        .map(|place| f64::from(place * place) / 4.0)
        .collect();
    for gap in [f64::NAN, -f64::NAN, f64::from_bits(0x7FF8_0000_0000_0123)] {
        let mut values: Vec<f64> = (0..12).map(|place| f64::from(place) - 2.5).collect();
        values[3] = gap;
        let data = Data::new(&columns, &inputs, &targets, &values).unwrap();
        let record = fit(data, options(ModelKind::Svgp)).record().unwrap();
        // Python's hashlib.sha256(numpy.hstack([inputs, values]).tobytes()).
        assert_eq!(
            record
                .data_sha256
                .map(|byte| format!("{byte:02x}"))
                .concat(),
            "58dc5079b72f3b039e1bae95a762f218fc9644d3d4a4eb2ed9b1eb7ff98163d3"
        );
        assert_eq!(
            (record.version, record.rows),
            (env!("CARGO_PKG_VERSION"), 6)
        );
    }
}

#[test]
fn each_option_comes_back() {
    let mut asked = options(ModelKind::EpEp);
    (asked.prior, asked.kernel, asked.warp) = (Some(Prior::Flow), Some("rbf * rbf"), Warp::Bends);
    (asked.inducing, asked.batch, asked.seed) = (Some(7), Some(30), u64::MAX);
    (asked.spline, asked.output_map) = (Spline::Linear, OutputMap::Sigmoid);
    asked.kernel_inputs = Some(&[2, 0]);
    let found = sample().fit(asked).recorded_options().unwrap();
    assert_eq!(
        (found.model, found.prior, found.kernel, found.warp),
        (asked.model, asked.prior, asked.kernel, asked.warp)
    );
    assert_eq!(
        (found.inducing, found.batch, found.seed),
        (asked.inducing, asked.batch, asked.seed)
    );
    assert_eq!(
        (found.spline, found.output_map),
        (asked.spline, asked.output_map)
    );
    assert_eq!(
        (found.kernel_inputs, found.noise_inputs),
        (Some(&[0, 2][..]), None)
    );

    let mut asked = options(ModelKind::HetEp);
    (asked.mixing, asked.noise_inputs) = (Mixing::StudentT, Some(&[1][..]));
    let found = sample().fit(asked).recorded_options().unwrap();
    assert_eq!(
        (found.mixing, found.noise_inputs),
        (Mixing::StudentT, Some(&[1][..]))
    );
    assert_eq!(
        (found.kernel, found.prior, found.inducing),
        (None, None, None)
    );
}

#[test]
fn requests_that_mean_the_same_give_the_same_bytes() {
    let [mut plain, mut wordy] = [options(ModelKind::Svgp); 2];
    plain.inducing = Some(40);
    (wordy.inducing, wordy.kernel_inputs) = (Some(500), Some(&[2, 1, 0][..]));
    assert!(sample().fit(plain).bytes() == sample().fit(wordy).bytes());
}

#[test]
fn a_lagged_model_has_one_record_with_the_lags_that_were_asked_for() {
    let (columns, targets) = ([Column::number("u")], [Target::number("y")]);
    let (mut random, mut level) = (Random::new(3), 0.0);
    let inputs: Vec<f64> = (0..120).map(|_| random.normal()).collect();
    let step = |input: &f64| {
        level = 0.7 * level + input;
        level + 0.05 * random.normal()
    };
    let values: Vec<f64> = inputs.iter().map(step).collect();
    let data = Data::log(&columns, &inputs, &targets, &values, Recordings::default()).unwrap();
    let with = |lags| {
        let mut options = Options::default();
        (options.lags, options.inducing) = (Some(lags), Some(6));
        fit(data, options)
    };
    let model = with(Lags::Each(&[Lags::CHOSEN, 2]));
    let found = model.recorded_options().unwrap();
    assert_eq!(found.lags().collect::<Vec<_>>(), [None, Some(1..=2)]);
    assert_eq!(
        (found.model, model.record().unwrap().rows),
        (ModelKind::Auto, 120)
    );
    assert_eq!(
        model
            .bytes()
            .windows(4)
            .filter(|tag| tag == b"RCRD")
            .count(),
        1
    );
    assert!(with(Lags::All(2)).bytes() == with(Lags::Each(&[2, 2])).bytes());
}

fn updated<T: Real + Default>(model: &Model<'static>, one: T) -> Model<'static> {
    let mut memory = vec![T::default(); model.updater_len(0).unwrap()];
    let mut updater = model.updater(0, one, &mut memory).unwrap();
    updater.update(&[one], one).unwrap();
    let bytes = buffer(updater.model_len());
    updater.write_model(bytes).unwrap();
    Model::open(bytes).unwrap()
}

#[test]
fn copies_keep_the_record_and_an_update_is_marked_in_it() {
    let model = small();
    let mut record = model.record().unwrap();
    let mut workspace = vec![0.0; model.distil_len(0).unwrap()];
    let compact = keep(
        model
            .distil::<f32>(0, &mut workspace)
            .unwrap()
            .model
            .bytes(),
    );
    assert!(!record.updated);
    for copy in [exported::<f32>(&model), compact] {
        assert_eq!(copy.record(), Some(record));
    }
    record.updated = true;
    for copy in [
        updated(&model, 1f64),
        updated(&model, 1f32),
        updated(&compact, 1f32),
    ] {
        assert_eq!(copy.record(), Some(record));
    }
}

#[test]
fn a_saved_model_of_the_first_release_has_none() {
    let model = saved("format-1/ep-gp.vep");
    assert!(model.record().is_none() && model.recorded_options().is_none());
}

/// CRC-32, bit by bit.
fn reseal(file: &mut [u8]) {
    let shift = |sum: u32, _| (sum >> 1) ^ (0xEDB8_8320 * (sum & 1));
    let add = |sum: u32, &byte: &u8| (0..8).fold(sum ^ u32::from(byte), shift);
    let sum = !file[12..].iter().fold(!0, add);
    file[8..12].copy_from_slice(&sum.to_le_bytes());
}

#[test]
fn a_damaged_record_harms_nothing_else() {
    let mut options = options(ModelKind::Svgp);
    (options.inducing, options.kernel, options.kernel_inputs) =
        (Some(4), Some("rbf"), Some(&[1][..]));
    let sound = sample().fit(options).bytes();
    let payload = 16 + sound.windows(4).rposition(|tag| tag == b"RCRD").unwrap();
    let (mut lost, mut unreadable) = (0, 0);
    for place in payload..sound.len() {
        for byte in [0, 1, 9, 0xFF] {
            let file = buffer(sound.len());
            file.copy_from_slice(sound);
            file[place] = byte;
            reseal(file);
            let model = Model::open(file).unwrap();
            let options = model.recorded_options();
            let listed = options.and_then(|found| found.kernel_inputs);
            assert!(listed.unwrap_or_default().iter().all(|&input| input < 3));
            lost += usize::from(model.record().is_none());
            unreadable += usize::from(model.record().is_some() && options.is_none());
            let mut memory = vec![0.0; model.updater_len(0).unwrap()];
            let mut updater = model.updater(0, 1.0, &mut memory).unwrap();
            updater.write_model(buffer(sound.len())).unwrap();
        }
    }
    assert!(lost > 0 && unreadable > 0);
}

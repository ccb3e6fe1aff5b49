//! Simulated data, and fitting it in one line.

use rand_core::{Rng, SeedableRng};
use vep_core::{Column, Data, Model, ModelKind, Options, Output, Predictor, Real, Target, Trainer};

pub struct Random(rand_xoshiro::Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(SeedableRng::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * ((self.0.next_u64() >> 11) as f64 + 0.5) / (1u64 << 53) as f64
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * self.between(0.0, 1.0).ln()).sqrt() * self.between(0.0, std::f64::consts::TAU).sin()
    }

    /// Student's t, by Bailey's polar method.
    pub fn student(&mut self, dof: f64) -> f64 {
        (dof * (self.between(0.0, 1.0).powf(-2.0 / dof) - 1.0)).sqrt()
            * self.between(0.0, std::f64::consts::TAU).sin()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sides {
    Above,
    Both,
}

/// Rows of inputs, one after another, and a target for each.
#[derive(Clone)]
pub struct Sample {
    pub inputs: Vec<f64>,
    pub targets: Vec<f64>,
}

impl Sample {
    /// A file of one input and a target.
    pub fn case(name: &str) -> Self {
        let text = String::from_utf8(read(&format!("cases/{name}.csv"))).unwrap();
        let rows = text
            .lines()
            .skip(1)
            .map(|line| line.split_once(',').unwrap());
        let number = |cell: &str| cell.parse::<f64>().unwrap();
        let (inputs, targets) = rows.map(|(x, y)| (number(x), number(y))).unzip();
        Self { inputs, targets }
    }

    /// Inputs uniform on (−2, 2).
    pub fn draw(
        rows: usize,
        width: usize,
        seed: u64,
        mut target: impl FnMut(&[f64], &mut Random) -> f64,
    ) -> Self {
        let mut random = Random::new(seed);
        let inputs: Vec<f64> = (0..rows * width)
            .map(|_| random.between(-2.0, 2.0))
            .collect();
        Self {
            targets: inputs
                .chunks(width)
                .map(|row| target(row, &mut random))
                .collect(),
            inputs,
        }
    }

    /// Adds a spike of a size within `sizes` to this share of the targets, on one of the `sides`.
    pub fn with_spikes(mut self, share: f64, sizes: (f64, f64), sides: Sides, seed: u64) -> Self {
        let mut random = Random::new(seed + 100);
        for target in &mut self.targets {
            if random.chance(share) {
                let size = random.between(sizes.0, sizes.1);
                let is_down = sides == Sides::Both && random.chance(0.5);
                *target += if is_down { -size } else { size };
            }
        }
        self
    }

    pub fn width(&self) -> usize {
        self.inputs.len() / self.targets.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.inputs
            .chunks(self.width())
            .zip(self.targets.iter().copied())
    }

    pub fn fit(&self, options: Options) -> Model<'static> {
        self.fit_as(Target::number("y"), options)
    }

    /// `declare` is given each column with its place.
    pub fn fit_with(
        &self,
        declare: impl Fn(usize, Column) -> Column,
        target: Target,
        options: Options,
    ) -> Model<'static> {
        let names: Vec<String> = (0..self.width()).map(|index| format!("x{index}")).collect();
        let column = |index: usize| declare(index, Column::number(&names[index]));
        let columns: Vec<Column> = (0..names.len()).map(column).collect();
        fit(
            Data::new(&columns, &self.inputs, &[target], &self.targets).unwrap(),
            options,
        )
    }

    /// With the first input declared rising.
    pub fn fit_rising(&self, options: Options) -> Model<'static> {
        self.fit_with(
            |place, own| if place == 0 { own.rising() } else { own },
            Target::number("y"),
            options,
        )
    }

    pub fn fit_as(&self, target: Target, options: Options) -> Model<'static> {
        self.fit_with(|_, column| column, target, options)
    }
}

pub fn options<'a>(model: ModelKind) -> Options<'a> {
    let mut options = Options::default();
    options.model = model;
    options
}

/// The workspace starts full of NaN, which exposes any read of what was never written.
pub fn fit(data: Data, options: Options) -> Model<'static> {
    let mut workspace = vec![f64::NAN; Trainer::workspace_len(&data, &options).unwrap()];
    let mut trainer = Trainer::new(data, options, &mut workspace).unwrap();
    while !trainer.step().unwrap().done {}
    keep(trainer.model_bytes().unwrap())
}

/// Aligned bytes that last as long as the test.
pub fn buffer(len: usize) -> &'static mut [u8] {
    let bytes = vec![0; len + 8].leak();
    let start = bytes.as_ptr().align_offset(8);
    &mut bytes[start..start + len]
}

pub fn keep(bytes: &[u8]) -> Model<'static> {
    let copy = buffer(bytes.len());
    copy.copy_from_slice(bytes);
    Model::open(copy).unwrap()
}

/// A file in the folder of the tests.
pub fn read(file: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The numbers in each recorded row.
pub fn recorded(name: &str) -> Vec<Vec<f64>> {
    let text = String::from_utf8(read(&format!("{name}.csv"))).unwrap();
    text.lines()
        .skip(1)
        .map(|line| {
            line.split(',')
                .filter_map(|cell| cell.parse().ok())
                .collect()
        })
        .collect()
}

pub fn saved(file: &str) -> Model<'static> {
    keep(&read(file))
}

pub fn exported<T: Real>(model: &Model) -> Model<'static> {
    let bytes = buffer(model.export_len::<T>());
    model.export::<T>(bytes).unwrap();
    Model::open(bytes).unwrap()
}

pub fn predictor<T: Real + Default>(model: &Model<'static>) -> Predictor<'static, T> {
    model
        .predictor(0, vec![T::default(); model.scratch_len()].leak())
        .unwrap()
}

pub fn output(model: &Model<'static>) -> Output<'static> {
    model.output(0).unwrap()
}

pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The root mean squared error against the true function.
pub fn error(model: &Model<'static>, truth: impl Fn(&[f64]) -> f64) -> f64 {
    let mut predictor = predictor(model);
    let fresh = Sample::draw(2000, model.input_count(), 999, |x, _| truth(x));
    mean(
        fresh
            .rows()
            .map(|(x, y)| (predictor.median(x).unwrap() - y).powi(2)),
    )
    .sqrt()
}

pub fn nll(model: &Model<'static>, fresh: &Sample) -> f64 {
    let mut predictor = predictor(model);
    -mean(
        fresh
            .rows()
            .map(|(x, y)| predictor.predict(x).unwrap().log_density(y).unwrap()),
    )
}

pub fn coverage(model: &Model<'static>, fresh: &Sample, level: f64) -> f64 {
    let mut predictor = predictor(model);
    mean(fresh.rows().map(|(x, y)| {
        f64::from(predictor.predict(x).unwrap().tail_probability(y).unwrap() >= 1.0 - level)
    }))
}

/// Within `tolerance`: absolute below 1, relative above.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{actual} is not within {tolerance} of {expected}"
    );
}

/// The function of the paper's noise experiment.
pub fn wave(x: &[f64]) -> f64 {
    0.5 * (3.0 * x[0]).sin()
}

pub fn deviation(model: &Model<'static>, x: &[f64]) -> f64 {
    predictor(model).latent(x).unwrap().1.sqrt()
}

/// The gradients and the Hessian at `x`, against finite differences.
pub fn assert_derivatives(model: &Model<'static>, x: &[f64]) {
    const STEP: f64 = 1e-6;
    let (mut predictor, count) = (predictor::<f64>(model), x.len());
    let mut at = |input: usize, step: f64| {
        let mut x = x.to_vec();
        x[input] += step;
        let [mut of_median, mut of_variance, mut hessian] =
            [count, count, count * count].map(|len| vec![0.0; len]);
        let latent = predictor.latent_gradients(&x, &mut of_median, &mut of_variance);
        predictor.hessian(&x, &mut hessian).unwrap();
        (latent.unwrap(), of_median, of_variance, hessian)
    };
    let (_, of_median, of_variance, hessian) = at(0, 0.0);
    for i in 0..count {
        let is_category = model.input(i).unwrap().categories().next().is_some();
        let step = if is_category { 0.0 } else { STEP };
        let [above, below] = [step, -step].map(|step| at(i, step));
        let slope = |above: f64, below: f64| (above - below) / (2.0 * STEP);
        assert_close(of_median[i], slope(above.0.0, below.0.0), 1e-6);
        assert_close(of_variance[i], slope(above.0.1, below.0.1), 1e-6);
        for j in 0..count {
            assert_close(hessian[count * i + j], slope(above.1[j], below.1[j]), 1e-5);
        }
    }
}

/// The second moments of joint draws at the `points`, each standardised by its own prediction.
pub fn moments_of_draws(
    model: &Model<'static>,
    points: &[f64],
) -> impl Fn(usize, usize) -> f64 + use<> {
    const DRAWS: usize = 2000;
    let (rows, mut predictor) = (points.chunks(model.input_count()), predictor::<f64>(model));
    let latents: Vec<_> = rows.map(|x| predictor.latent(x).unwrap()).collect();
    let mut memory = vec![0.0; model.sampler_len(0, latents.len()).unwrap()];
    let mut sampler = model.sampler(0, points, 1, &mut memory).unwrap();
    let mut draws = vec![vec![0.0; latents.len()]; DRAWS];
    for draw in &mut draws {
        sampler.function(draw).unwrap();
        for (value, (median, variance)) in draw.iter_mut().zip(&latents) {
            *value = (*value - median) / variance.sqrt();
        }
    }
    move |i, j| mean(draws.iter().map(|draw| draw[i] * draw[j]))
}

/// The model after updates with these rows, at a memory of 200.
pub fn updated(model: &Model<'static>, rows: &Sample) -> Model<'static> {
    let mut memory = vec![0.0; model.updater_len(0).unwrap()];
    let mut updater = model.updater(0, 0.995, &mut memory).unwrap();
    for (x, y) in rows.rows() {
        updater.update(x, y).unwrap();
    }
    let bytes = buffer(updater.model_len());
    updater.write_model(bytes).unwrap();
    let (written, x) = (Model::open(bytes).unwrap(), &rows.inputs[..rows.width()]);
    assert_close(
        deviation(&written, x) / updater.latent(x).unwrap().1.sqrt(),
        1.0,
        1e-3,
    );
    written
}

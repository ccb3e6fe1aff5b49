//! The request that a model was fitted with. Without a record it is read off the model, and an option
//! that leaves no trace there, such as the seed, keeps its default.

use vep_core::{Dynamics, ModelKind, Prior, RecordedOptions, Warp};

use super::{Columns, LagChoice, LimitChoice, Limits, Pick, Reach, Resample, Training};
use crate::cell::number;
use crate::dataset::Direction;
use crate::model::ModelView;
use crate::schema::field::Field;
use crate::schema::notes;

/// What the trainer picks from when no kernel is named.
const UNNAMED_KERNELS: [&str; 2] = ["matern52", "matern52 + linear"];
const UNNAMED_LAGGED_KERNELS: [&str; 2] = ["matern52", "rbf"];

pub fn implied_by(model: &ModelView, output: usize) -> (Columns, Training) {
    let shown = columns(model, output);
    let Some(asked) = model.model.recorded_options() else {
        return (shown, training(model, output));
    };
    let picks = |inputs: Option<&[u32]>| {
        let name = |&input: &u32| Pick::Name(model.inputs[input as usize].name.clone());
        inputs.unwrap_or_default().iter().map(name).collect()
    };
    let columns = Columns {
        inputs: picks(asked.kernel_inputs),
        noise_inputs: picks(asked.noise_inputs),
        lags: model.dynamics.map(|_| recorded_lags(model, &asked)),
        ..shown
    };
    (columns, recorded_training(model, &asked))
}

fn recorded_training(model: &ModelView, asked: &RecordedOptions) -> Training {
    let rows = model.model.record().map(|record| record.rows);
    let or_all = |points| match Some(points) == rows {
        true => usize::MAX,
        false => points,
    };
    Training {
        model: asked.model,
        prior: asked.prior,
        kernel: asked.kernel.map(String::from),
        warp: asked.warp,
        inducing: asked.inducing.map(or_all),
        mixing: asked.mixing,
        spline: asked.spline,
        output_map: asked.output_map,
        seed: asked.seed,
        threads: None,
        time_limit: notes::time_limit(&model.model),
    }
}

fn recorded_lags(model: &ModelView, asked: &RecordedOptions) -> LagChoice {
    let mut columns: Vec<_> = (model.column_names().into_iter().zip(asked.lags())).collect();
    // The targets are named first, as everywhere else.
    columns.rotate_left(model.inputs.len().min(asked.lags().count()));
    let named: Vec<_> = (columns.iter().enumerate())
        .filter_map(|(column, (name, lags))| {
            let (nearest, farthest) = lags.clone()?.into_inner();
            let is_input = column >= model.targets.len();
            let nearest = (asked.has_lag_ranges && is_input).then_some(nearest);
            Some((name.to_string(), Reach { nearest, farthest }))
        })
        .collect();
    let Some(&(_, Reach { farthest, .. })) = named.first() else {
        return LagChoice::Auto;
    };
    let is_alike = |own: &(_, Reach)| own.1.nearest.is_none() && own.1.farthest == farthest;
    match named.len() == columns.len() && named.iter().all(is_alike) {
        true => LagChoice::All(farthest),
        false => LagChoice::Named(named),
    }
}

fn columns(model: &ModelView, output: usize) -> Columns {
    let run = model.dynamics.and_then(|dynamics| dynamics.run_column());
    let has_numbers_as_labels = |input: &&Field| {
        let is_number = |label: &String| number::parse_either(label).is_some();
        input.labels().is_some_and(|own| own.iter().any(is_number))
    };
    let categorical = model.inputs.iter().filter(has_numbers_as_labels);
    let directed = |wanted| {
        let inputs = model.inputs.iter().enumerate();
        let found = inputs
            .filter(|&(input, _)| Direction::of(&model.outputs[output], input) == Some(wanted));
        found
            .map(|(_, input)| Pick::Name(input.name.clone()))
            .collect()
    };
    let limits = model.outputs.iter().filter_map(|output| {
        Some(LimitChoice {
            target: (model.outputs.len() > 1).then(|| output.name().to_owned()),
            limits: Limits::of(output)?,
        })
    });
    Columns {
        rising: directed(Direction::Rising),
        falling: directed(Direction::Falling),
        limits: limits.collect(),
        uncertainty: (model.uncertainty.as_ref()).map(|field| Pick::Name(field.name.clone())),
        fleet: (model.model.device_column()).map(|name| Pick::Name(name.to_owned())),
        categorical: categorical
            .map(|input| Pick::Name(input.name.clone()))
            .collect(),
        log: model.outputs[output].is_logarithmic(),
        lags: model.dynamics.map(|dynamics| lags(model, dynamics)),
        run: run.map(|name| Pick::Name(name.to_owned())),
        resample: model.log_notes().resampled.map(Resample::Step),
        ..Columns::default()
    }
}

fn lags(model: &ModelView, dynamics: Dynamics) -> LagChoice {
    let mut inputs = (0..).map_while(|input| dynamics.input_lags(input));
    let has_dead_time = inputs.any(|lags| *lags.start() > 0);
    if has_dead_time && !model.log_notes().has_lag_ranges {
        return LagChoice::Auto;
    }
    let named: Vec<_> = (model.lags().enumerate())
        .map(|(column, (field, lags))| {
            let (nearest, farthest) = lags.into_inner();
            let nearest = (column >= model.targets.len() && nearest > 0).then_some(nearest);
            (field.name.clone(), Reach { nearest, farthest })
        })
        .collect();
    match !has_dead_time && named.iter().all(|own| own.1.farthest == dynamics.warm_up()) {
        true => LagChoice::All(dynamics.warm_up()),
        false => LagChoice::Named(named),
    }
}

fn training(model: &ModelView, output: usize) -> Training {
    let output = &model.outputs[output];
    let (summary, kind) = (output.summary(), output.kind());
    let is_exact = matches!(kind, ModelKind::ExactGp | ModelKind::ExactEp);
    let unnamed = model
        .dynamics
        .map_or(UNNAMED_KERNELS, |_| UNNAMED_LAGGED_KERNELS);
    let kernel =
        Some(output.kernel()).filter(|kernel| !kernel.is_empty() && !unnamed.contains(kernel));
    let usual_prior = if is_exact {
        Prior::StudentT
    } else {
        Prior::Gaussian
    };
    let warp = if output.network_weights().is_some() {
        Warp::Network
    } else if (kernel.is_some() || is_exact) && output.bends().next().is_some() {
        Warp::Bends
    } else {
        Warp::Auto
    };
    Training {
        model: if summary.chosen_automatically {
            ModelKind::Auto
        } else {
            kind
        },
        prior: summary.prior.filter(|&prior| prior != usual_prior),
        kernel: kernel.map(String::from),
        warp,
        mixing: summary.mixing.unwrap_or_default(),
        ..Training::default()
    }
}

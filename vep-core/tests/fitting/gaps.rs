//! Whatever a log lacks, its fit ends in a model that runs, or in an error.

use crate::plants::*;
use crate::support::*;
use vep_core::{Column, Data, Error, Lags, ModelKind, Options, Recordings, Target, Trainer};

fn below(random: &mut Random, end: usize) -> usize {
    random.between(0.0, end as f64) as usize
}

/// Takes values away in one of the ways that loggers do, or not at all.
fn spoil(values: &mut [f64], random: &mut Random) {
    let (rows, way) = (values.len(), below(random, 9));
    let (share, period) = (random.between(0.0, 0.6).powi(2), 2 + below(random, 30));
    let [first, second] = [(); 2].map(|()| below(random, rows));
    for (row, value) in values.iter_mut().enumerate() {
        let is_missing = match way {
            0 | 1 => random.chance(share),
            2 => row % period == 0,
            3 => row % (2 + period % 3) != 0,
            4 => row < first,
            5 => row > first,
            6 => (first.min(second)..first.max(second)).contains(&row),
            _ => false,
        };
        *value = if is_missing { f64::NAN } else { *value };
    }
}

/// The model, after at most so many steps of the search.
fn fit_briefly(data: Data, options: Options, patience: usize) -> Result<Vec<u8>, Error> {
    let mut workspace = vec![0.0; Trainer::workspace_len(&data, &options)?];
    let mut trainer = Trainer::new(data, options, &mut workspace)?;
    for step in 0.. {
        if step == patience {
            trainer.cut_short();
        }
        if trainer.step()?.done {
            break;
        }
    }
    Ok(trainer.model_bytes().unwrap().to_vec())
}

#[test]
#[ignore = "slow"]
fn nothing_panics_whatever_is_missing() {
    let (columns, targets) = ([Column::number("u")], ["y", "z"].map(Target::number));
    let mut models = 0;
    for seed in 0..150 {
        let mut random = Random::new(seed);
        let rows = 40 + below(&mut random, 260);
        let mut log = Log::of(VALVE, rows, [0.0, 0.02], seed);
        let mut other = Log::of(SWING, rows, [0.0, 0.02], seed).readings;
        for values in [&mut log.inputs, &mut log.readings, &mut other] {
            spoil(values, &mut random);
        }
        let targets = &targets[..1 + usize::from(random.chance(0.25))];
        let pairs = log.readings.iter().zip(&other);
        let values: Vec<_> =
            (pairs.flat_map(|(&y, &z)| [y, z].into_iter().take(targets.len()))).collect();
        let share_of_starts = random.between(-0.05, 0.05);
        let starts: Vec<_> = (0..rows)
            .filter(|_| random.chance(share_of_starts))
            .collect();
        let mut recordings = Recordings::default();
        recordings.starts = &starts;

        let delayed = [Some(5..=6), None, None];
        let choices = [
            Lags::Auto,
            Lags::All(1),
            Lags::All(3),
            Lags::Ranges(&delayed[..1 + targets.len()]),
        ];
        let mut options = lagged(choices[below(&mut random, choices.len())]);
        options.model = [ModelKind::Auto, ModelKind::Svgp][below(&mut random, 2)];
        options.inducing = Some(4);
        let fitted = Data::log(&columns, &log.inputs, targets, &values, recordings)
            .and_then(|data| fit_briefly(data, options, below(&mut random, 300)));
        let bytes = match fitted {
            Ok(bytes) => bytes,
            Err(Error::TooShortForLags { .. } | Error::TooFewRows { .. }) => continue,
            Err(error) => panic!("seed {seed}: {error}"),
        };
        models += 1;
        let mut filter = filter::<f64>(&keep(&bytes));
        for (&input, readings) in log.inputs.iter().zip(values.chunks(targets.len())) {
            assert_eq!(
                filter.step(&[input], readings).is_err(),
                input.is_nan(),
                "seed {seed}"
            );
        }
    }
    assert!(models >= 50, "{models}");
}

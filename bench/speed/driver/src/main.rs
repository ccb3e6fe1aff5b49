//! Timings that need a Rust library. `bench/speed/run` calls this on tables that it writes.
//!
//! ```text
//! vep-speed step TRAIN INDUCING BATCH THREADS STEPS     prints each step's seconds
//! vep-speed network TRAIN THREADS STEPS                 the same, for the network
//! vep-speed svgp|sgpr|gpr TRAIN TEST INDUCING EFFORT    prints gprx's seconds and test NLL
//! ```

mod peer;
mod step;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const INPUTS: usize = 8;

/// The inputs, then the target.
type Row = [f64; INPUTS + 1];

fn read(path: &str) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for line in std::fs::read_to_string(path)?.lines().skip(1) {
        let fields = line.split(',').map(|field| Ok(field.parse()?));
        rows.push(fields.collect::<Result<Vec<f64>>>()?[..].try_into()?);
    }
    Ok(rows)
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let numbers = match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["step", train, inducing, batch, threads, steps] => step::timings(
            &read(train)?,
            step::sparse(inducing.parse()?, batch.parse()?),
            threads.parse()?,
            steps.parse()?,
        )?,
        ["network", train, threads, steps] => step::timings(
            &read(train)?,
            step::network(),
            threads.parse()?,
            steps.parse()?,
        )?,
        [model, train, test, inducing, effort] => {
            let (train, test) = (read(train)?, read(test)?);
            peer::trial(model, &train, &test, inducing.parse()?, effort.parse()?)?.to_vec()
        }
        _ => return Err("wrong arguments; use bench/speed/run".into()),
    };
    numbers.iter().for_each(|number| println!("{number}"));
    Ok(())
}

//! Sums and tables as C text.

use crate::export::c::{floats, literal};

/// Numbers with commas between them.
pub fn list(values: impl IntoIterator<Item = f64>) -> String {
    floats(values, "    ")
}

/// A table with a number for each target.
pub fn table(comment: &str, name: &str, values: impl IntoIterator<Item = f64>) -> String {
    let values = list(values);
    format!("\n/* {comment} */\nstatic const IN_FLASH float {name}[TARGETS] = {{{values}}};\n")
}

/// `start`, or 0, plus each weight times its variable.
pub fn sum<S: AsRef<str>>(
    start: Option<String>,
    terms: impl IntoIterator<Item = (f64, S)>,
) -> String {
    let add = |sum: Option<String>, (weight, variable): (f64, S)| {
        let (weight, variable) = (literal(weight), variable.as_ref());
        match sum {
            _ if weight.0 == 0.0 => sum,
            None if weight.0 == 1.0 => Some(variable.to_owned()),
            None => Some(format!("{weight} * {variable}")),
            Some(sum) => Some(format!("MUL_ADD({weight}, {variable}, {sum})")),
        }
    };
    (terms.into_iter().fold(start, add)).unwrap_or_else(|| "0.0f".to_owned())
}

/// The body of a function of `index`, given its body for each target. Each body returns.
pub fn by_target(bodies: impl IntoIterator<Item = String>) -> String {
    let mut bodies: Vec<_> = bodies.into_iter().collect();
    let last = bodies.pop().unwrap_or_default();
    if bodies.is_empty() {
        return format!("    (void)index;\n{last}");
    }
    let branch = |(index, body): (usize, &String)| {
        let body: String = body.lines().map(|line| format!("    {line}\n")).collect();
        format!("    if (index == {index}) {{\n{body}    }}\n")
    };
    bodies.iter().enumerate().map(branch).collect::<String>() + &last
}

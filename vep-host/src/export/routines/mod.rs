//! C that several kinds of standalone export share. A file gets only what it uses, since compilers warn of the rest.

struct Routine {
    /// The text that a use of it holds.
    usage: &'static str,
    text: &'static str,
    /// About its bytes on a Cortex-M4F.
    flash: usize,
}

macro_rules! routine {
    ($usage:literal, $file:literal, $flash:literal) => {
        Routine {
            usage: $usage,
            text: include_str!($file),
            flash: $flash,
        }
    };
}

/// Each may use those before it.
const ROUTINES: [Routine; 11] = [
    routine!("IN_FLASH", "in_flash.c.in", 0),
    routine!("MUL_ADD(", "mul_add.c.in", 0),
    routine!("WRITTEN_OUT", "unrolled.c.in", 0),
    routine!("union float_bits", "bits.c.in", 0),
    routine!("is_finite(", "is_finite.c.in", 0),
    routine!("has_overflowed(", "has_overflowed.c.in", 0),
    routine!("not_finite(", "not_finite.c.in", 0),
    routine!("square_root(", "square_root.c.in", 0),
    routine!("exponential(", "exponential.c.in", 180),
    routine!("logarithm(", "logarithm.c.in", 140),
    routine!("bend(", "asinh.c.in", 90),
];

/// What follows the first lines of a source that computes in `float`.
pub const FLOAT_HEADERS: &str = "#include <math.h>\n#include <stddef.h>\n#include <stdint.h>\n";

/// The text without its comments, which may hold a column's name.
fn code_of(text: &str) -> String {
    let after_comment = |piece: &str| {
        piece
            .split_once("*/")
            .map_or("", |(_, code)| code)
            .to_owned()
    };
    format!("*/{text}").split("/*").map(after_comment).collect()
}

/// The body after the routines that it needs, and about the bytes of flash that those take.
pub fn with_routines(body: &str) -> (String, usize) {
    let (mut text, mut code, mut flash) = (body.to_owned(), code_of(body), 0);
    for routine in ROUTINES.iter().rev() {
        let is_part_of_name =
            |place: usize| code[..place].ends_with(|c: char| c.is_ascii_alphanumeric() || c == '_');
        if code
            .match_indices(routine.usage)
            .any(|(place, _)| !is_part_of_name(place))
        {
            text.insert_str(0, routine.text);
            code += &code_of(routine.text);
            flash += routine.flash;
        }
    }
    (text, flash)
}

#[test]
fn a_routine_comes_with_those_that_it_uses_and_no_others() {
    let (text, _) =
        with_routines("/* bend( */ float my_exponential(float x) { return logarithm(x); }");
    assert!(text.contains("#define MUL_ADD") && text.contains("static float logarithm"));
    assert!(!text.contains("static float bend") && !text.contains("static float exponential"));
}

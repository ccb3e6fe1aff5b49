//! Rust firmware that reads the bytes of an export in place. It exits with 0 if it knows a glitch.

#![no_std]

use vep_core::{Aligned, Error, Model};

static MODEL: &Aligned<[u8]> = &Aligned(*include_bytes!(env!("MOTOR_MODEL")));

fn knows_a_glitch() -> Result<bool, Error> {
    let model = Model::open(&MODEL.0)?;
    let mut scratch = [0.0f32; 1024];
    let mut predictor = model.predictor(0, &mut scratch)?;
    let prediction = predictor.predict(&[1869.0, 8.9, 29.9])?;
    Ok(prediction.weight(3.05)? > 0.5 && prediction.weight(9.99)? < 0.01)
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    i32::from(knows_a_glitch() != Ok(true))
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {}
}

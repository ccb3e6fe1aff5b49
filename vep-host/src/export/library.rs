//! The files of an export that the library serves: the model's bytes, as C and as they are.

use anyhow::Result;
use vep_core::Fleet;

use super::c::input_macros;
use super::{Export, Files, Precision, account, check, record};
use crate::model::ModelView;

const BYTES_PER_LINE: usize = 16;

/// The elements that an online updater of any output needs, if one can be updated.
fn updater_len(model: &ModelView) -> Option<usize> {
    let outputs = 0..model.outputs.len();
    outputs
        .filter_map(|output| model.model.updater_len(output).ok())
        .max()
}

pub fn files(export: &Export) -> Result<Files> {
    let (narrowed, value_size) = match export.precision {
        Precision::F32 => (export.prepared.owned.export::<f32>()?, size_of::<f32>()),
        Precision::F64 => (export.prepared.owned.export::<f64>()?, size_of::<f64>()),
    };
    let (name, bytes, model) = (
        export.name,
        narrowed.bytes(),
        ModelView::of(&narrowed, &export.fitted.front),
    );
    let scratch = model.scratch_len() * value_size;
    let purpose = model
        .dynamics
        .map_or("of scratch to predict", |_| "for a filter");
    let mut costs = vec![
        (
            "Flash",
            format!(
                "{} bytes for the model, besides the library's code",
                bytes.len()
            ),
        ),
        (
            "RAM",
            format!("{scratch} bytes {purpose}, besides the stack"),
        ),
    ];
    if let Some(length) = updater_len(&model) {
        let memory = length * value_size;
        costs.push((
            "Updates",
            format!("{memory} bytes of RAM for each output that is updated online"),
        ));
    }
    costs.extend((!model.fleets.is_empty()).then(|| account::device_size(export)));
    let contents = vec![
        (format!("{name}.h"), header(export, &model).into_bytes()),
        (format!("{name}.c"), source(export, bytes).into_bytes()),
        (
            format!("{name}_check.c"),
            check::library_source(export)?.into_bytes(),
        ),
        (format!("{name}.vep"), bytes.to_vec()),
    ];
    Ok(Files {
        contents,
        costs,
        cautions: Vec::new(),
    })
}

/// The lengths that calibrating a fleet's device and predicting for it need.
fn fleet_macros(prefix: &str, model: &ModelView) -> String {
    let Some(memory) = model.fleets.iter().map(|own| own.predictor_len()).max() else {
        return String::new();
    };
    let (fixed, with_one) = (
        model.fleets[0].calibration_len(0),
        model.fleets[0].calibration_len(1),
    );
    let device = |(output, fleet): (usize, &Fleet)| {
        let suffix = if model.fleets.len() > 1 {
            format!("_{output}")
        } else {
            String::new()
        };
        format!(
            "#define {prefix}_DEVICE_LEN{suffix} {}\n",
            fleet.device_len()
        )
    };
    format!(
        "/* The numbers that a device keeps. */\n{}\
         /* The scratch for calibrating a device, and the memory of its predictor. */\n\
         #define {prefix}_CALIBRATION_LEN(readings) ({fixed} + {} * (readings))\n\
         #define {prefix}_DEVICE_PREDICTOR_LEN {memory}\n",
        model
            .fleets
            .iter()
            .enumerate()
            .map(device)
            .collect::<String>(),
        with_one - fixed
    )
}

fn header(export: &Export, model: &ModelView) -> String {
    let (name, prefix, float) = (export.name, export.macro_prefix(), export.float_type());
    let mut macros = input_macros(export);
    macros.text += "\n/* The outputs. */\n";
    macros.define_fields(
        &format!("{prefix}_OUTPUT"),
        &model.targets,
        &[],
        ", a class",
    );
    let updater = updater_len(model).map_or(String::new(), |length| {
        format!("/* Updating one output online takes this many. */\n#define {prefix}_UPDATER_LEN {length}\n")
    });
    let (length, warm_up) = (model.scratch_len(), model.warm_up());
    let memory = match model.dynamics {
        None => format!(
            "/* Predicting takes a scratch array of this many {name}_real. */\n\
             #define {prefix}_SCRATCH_LEN {length}"
        ),
        Some(_) => format!(
            "/* A filter takes an array of this many {name}_real. */\n\
             #define {prefix}_FILTER_LEN {length}\n\
             /* The steps that fill its lags. */\n\
             #define {prefix}_WARM_UP {warm_up}"
        ),
    };
    format!(
        "/* Written by vep export. Do not edit. */
#ifndef {prefix}_VEP_MODEL_H
#define {prefix}_VEP_MODEL_H

{record}
/* The model's length in bytes. */
#define {prefix}_SIZE {size}
{memory}
{updater}{fleet}
{macros}
#ifdef __cplusplus
extern \"C\" {{
#endif

/* The only precision that this copy of the model holds. */
typedef {float} {name}_real;

/* The model, aligned to 8 bytes, for vep_model_open. */
extern const unsigned char {name}_bytes[{prefix}_SIZE];

#ifdef __cplusplus
}}
#endif

#endif
",
        record = record::header_text(export),
        fleet = fleet_macros(&prefix, model),
        size = model.model.bytes().len(),
        macros = macros.text,
    )
}

fn source(export: &Export, bytes: &[u8]) -> String {
    let (name, prefix) = (export.name, export.macro_prefix());
    let line = |bytes: &[u8]| {
        format!(
            "   {}\n",
            bytes
                .iter()
                .map(|byte| format!(" 0x{byte:02x},"))
                .collect::<String>()
        )
    };
    format!(
        "/* Written by vep export. Do not edit. */
#include \"{name}.h\"

#if defined(__GNUC__) || defined(__clang__)
__attribute__((aligned(8)))
#elif defined(_MSC_VER)
__declspec(align(8))
#else
_Alignas(8)
#endif
const unsigned char {name}_bytes[{prefix}_SIZE] = {{
{}}};
",
        bytes.chunks(BYTES_PER_LINE).map(line).collect::<String>()
    )
}

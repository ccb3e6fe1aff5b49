//! The kernels of a model of plain plants. Every output of a model file has a kernel, so each gets one of
//! a single point, with no weight and no variance.

use crate::identify::plan::LogPlan;
use crate::kernel::Factor;
use crate::model::container::{PREAMBLE, Writer, section_len};
use crate::model::lags::Span;
use crate::model::layout::{Header, Numbers, fact, scalar, tag};
use crate::options::ModelKind;
use bytemuck::Zeroable;

fn header(plan: &LogPlan) -> Header {
    let kind = if plan.is_robust() {
        ModelKind::EpGp
    } else {
        ModelKind::Svgp
    };
    Header::shell(kind as u32, Header::NUMBER)
}

/// The bytes that [`write`] takes.
pub(super) fn capacity(plan: &LogPlan, features: usize) -> usize {
    let own = [
        size_of::<Header>() + size_of::<Factor>(),
        fact::COUNT * size_of::<f64>(),
        header(plan).number_count() * size_of::<f64>(),
    ];
    let output = section_len(own.map(section_len).iter().sum());
    PREAMBLE + section_len(features * size_of::<[u32; 2]>()) + plan.targets() * output
}

/// Writes as much of a model as a lagged one takes from its kernels.
pub(super) fn write(plan: &LogPlan, spans: &[Span], writer: &mut Writer) {
    writer.section(tag::INPUTS, true, |writer| {
        for column in plan.features(spans) {
            writer.bytes(&[column.kind as u32, column.categories.len() as u32]);
        }
    });
    let header = header(plan);
    for _ in 0..plan.targets() {
        writer.section(tag::OUTPUT, true, |writer| {
            writer.section(tag::HEADER, true, |writer| {
                writer.bytes(&[header]);
                writer.bytes(&[Factor::zeroed()]);
            });
            writer.section(tag::FACTS, true, |writer| {
                let mixing = plan.is_robust().then_some(plan.options.mixing as u32 + 1);
                writer.zeroed::<f64>(fact::COUNT)[fact::MIXING] = mixing.unwrap_or(0).into();
            });
            writer.section(tag::numbers::<f64>(), true, |writer| {
                let numbers = Numbers::write(&header, writer.zeroed::<f64>(header.number_count()));
                numbers.scalars[scalar::SCALE] = 1.0;
            });
        });
    }
}

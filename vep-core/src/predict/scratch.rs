//! How much scratch a prediction needs.

use super::noise;
use crate::arena::Arena;
use crate::form::{AnyForm, CompactForm, Derivatives, Form, Lens, Room, Scratch, with_form};
use crate::likelihood::MAX_NODES;
use crate::model::{Header, Stored};
use crate::real::Float;

impl<'a, T: Float> Scratch<'a, T> {
    #[inline(always)]
    pub(super) fn new(arena: &mut Arena<'a, T>, stored: &Stored, inputs: usize) -> Self {
        Self::cut(arena, Self::lens(stored, inputs))
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn lens(stored: &Stored, inputs: usize) -> Lens {
        let room = with_form!(stored.form, |form| form.room(stored.header, inputs));
        Lens {
            bent: if stored.bends().is_empty() { 0 } else { inputs },
            ..lens_with_bends(stored.header, room, inputs)
        }
    }
}

fn lens_with_bends(header: &Header, room: Room, inputs: usize) -> Lens {
    let point = header.coordinates as usize;
    let derivatives =
        Arena::<f32>::measure(|arena| Derivatives::cut(arena, inputs, point, room.derivatives));
    Lens {
        bent: inputs,
        point,
        basis: room.basis,
        own: room.own,
        shared: noise::scratch_len(header).max(derivatives),
    }
}

/// Scratch that is enough for an output with this header and form, whether it has bends or not.
pub(crate) fn scratch_len(header: &Header, form: AnyForm, inputs: usize) -> usize {
    let room = with_form!(form, |form| form.room(header, inputs));
    lens_with_bends(header, room, inputs).total()
}

/// Scratch that is enough for any compact output with so many coordinates and so long a basis.
pub(crate) fn compact_scratch_len(coordinates: u32, basis: usize, inputs: usize) -> usize {
    let header = Header {
        coordinates,
        process_nodes: MAX_NODES as u32,
        noise_nodes: MAX_NODES as u32,
        ..Header::default()
    };
    lens_with_bends(&header, CompactForm::room_for(basis), inputs).total()
}

/// The inputs as the embedding reads them, once `Frozen::embed` has filled in `bent`.
#[inline(always)]
pub(super) fn kernel_inputs<'s, T>(inputs: &'s [T], bent: &'s [T]) -> &'s [T] {
    if bent.is_empty() { inputs } else { bent }
}

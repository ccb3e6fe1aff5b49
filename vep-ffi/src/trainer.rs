//! Fitting, in a workspace that also holds the trainer and the description of the columns.

use crate::boundary::guard;
use crate::data::{Store, Table, vep_data};
use crate::handle::{self, Handle, measure, state, state_mut, tag};
use crate::options::{self, vep_options};
use crate::pointer::{Out, addresses, array_mut, destination};
use crate::sized::{Growing, SizedOut};
use crate::status::{self, Result, vep_status, vep_status::*};
use core::ffi::c_char;
use core::fmt::{self, Write};
use core::mem::MaybeUninit;
use core::ops::Range;
use vep_core::{Error, Trainer};

/// Fits a model, one short step at a time.
#[repr(C)]
pub struct vep_trainer {
    tag: u64,
    opaque: [usize; 6],
}

pub(crate) struct Training {
    trainer: &'static mut Trainer<'static>,
    workspace: Range<usize>,
}

impl Handle for vep_trainer {
    type State = Training;
    const TAG: u64 = tag(b"veptrain");
}

/// How far a fit has come.
#[repr(C)]
pub struct vep_progress {
    size: usize,
    /// The target being fitted.
    output: usize,
    /// The steps so far, for all targets.
    steps: u64,
    /// A rough share of the work done, from 0 to 1. It never falls.
    fraction: f64,
    /// Whether the model is ready.
    done: bool,
}

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_progress {}

/// Measuring has no lent memory, so it describes the columns in this much stack: 4 KiB, enough for
/// about 100 inputs on a host and 200 on a 32-bit device.
const STACK_WORDS: usize = 512;

/// The length of the workspace, or the core's reason to refuse the fit.
unsafe fn plan(
    data: *const vep_data,
    options: *const vep_options,
) -> Result<core::result::Result<usize, Error>> {
    // SAFETY: the header's contract.
    let (table, (options, declarations)) = unsafe { (Table::read(data)?, options::read(options)?) };
    let (words, mut stack) = (table.words(), [MaybeUninit::uninit(); STACK_WORDS]);
    #[cfg(not(target_os = "none"))]
    let mut heap;
    let room = match stack.get_mut(..words) {
        Some(room) => room,
        #[cfg(not(target_os = "none"))]
        None => {
            heap = std::boxed::Box::new_uninit_slice(words);
            &mut *heap
        }
        #[cfg(target_os = "none")]
        None => return Err(VEP_ERROR_OVER_LIMIT),
    };
    let data = table.describe(declarations, &mut Store(room))?;
    let fitting = data.and_then(|data| Trainer::workspace_len(&data, &options));
    Ok(fitting.map(|len| len + words + Store::words::<Trainer>(1)))
}

unsafe fn start(
    data: *const vep_data,
    options: *const vep_options,
    workspace: &'static mut [f64],
) -> Result<Training> {
    // SAFETY: the header's contract.
    let (table, (options, declarations)) = unsafe { (Table::read(data)?, options::read(options)?) };
    let own = table.words() + Store::words::<Trainer>(1);
    let (own, fitting) = workspace
        .split_at_mut_checked(own)
        .ok_or(VEP_ERROR_TOO_SMALL)?;
    let workspace = addresses(own).start..addresses(fitting).end;
    // SAFETY: this part is never read as numbers again.
    let mut store = Store(unsafe { array_mut(own.as_mut_ptr().cast(), own.len())? });
    let data = table.describe(declarations, &mut store)??;
    let place = &mut store.take(1)?[0];
    let trainer = Trainer::new_in(place, data, options, fitting)?;
    Ok(Training { trainer, workspace })
}

/// Keeps as many whole characters as fit.
struct Clipped<'a>(&'a mut [u8]);

impl Write for Clipped<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|character| {
            let place = self
                .0
                .split_off_mut(..character.len_utf8())
                .ok_or(fmt::Error)?;
            character.encode_utf8(place);
            Ok(())
        })
    }
}

/// Gives the workspace that a fit needs, or refuses an impossible one. Null `options` are the defaults.
/// Cost: a few passes over the data. Fails: OVER_LIMIT, TOO_FEW_ROWS or one of the BAD_ statuses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_trainer_measure(
    data: *const vep_data,
    options: *const vep_options,
    workspace_len: *mut usize,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        unsafe { Out::new(workspace_len)?.set(plan(data, options)??) };
        Ok(())
    })
}

/// Says why `vep_trainer_measure` refuses a fit, with the row, column or option at fault. The message
/// is terminated, cut to fit, and empty if there is no objection. 256 characters hold any.
/// Cost: a few passes over the data. Fails: TOO_SMALL for a `message_len` of 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_trainer_explain(
    data: *const vep_data,
    options: *const vep_options,
    message: *mut c_char,
    message_len: usize,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (verdict, message) = unsafe {
            (
                plan(data, options),
                array_mut(message.cast::<u8>(), message_len)?,
            )
        };
        message.fill(0);
        let mut room = Clipped(message.split_last_mut().ok_or(VEP_ERROR_TOO_SMALL)?.1);
        // An error here only means that the message was cut.
        let _ = match verdict {
            Ok(Ok(_)) => Ok(()),
            Ok(Err(error)) => write!(room, "{error}"),
            Err(status) => {
                room.write_str(status::message(status as i32).to_str().unwrap_or_default())
            }
        };
        Ok(())
    })
}

/// Starts a fit. The numbers, strings and lists that `data` and `options` point to are not copied:
/// they must stay in place and unchanged until the last step.
/// Cost: a few passes over the data and the workspace. Fails: as `vep_trainer_measure`; TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_trainer_open(
    trainer: *mut vep_trainer,
    data: *const vep_data,
    options: *const vep_options,
    workspace: *mut f64,
    workspace_len: usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        handle::open(trainer, || {
            start(data, options, array_mut(workspace, workspace_len)?)
        })
    })
}

/// Does a little of the work. Call it until `done`; `VEP_ERROR_NUMERICAL` ends the fit.
/// Cost: grows with M and with the rows. Fails: NUMERICAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_trainer_step(
    trainer: *mut vep_trainer,
    progress: *mut vep_progress,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (training, progress) = unsafe { (state_mut(trainer)?, SizedOut::new(progress)?) };
        let now = training.trainer.step()?;
        progress.set(vep_progress {
            size: size_of::<vep_progress>(),
            output: now.output,
            steps: now.steps,
            fraction: now.fraction,
            done: now.done,
        });
        Ok(())
    })
}

/// Makes the target being fitted wrap up within a few more steps, marked as not converged. To stop a
/// fit of several targets, call it before every step.
/// Cost: slight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_trainer_cut_short(trainer: *mut vep_trainer) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { state_mut(trainer) }.map(|training| training.trainer.cut_short()))
}

/// Gives the size of the fitted model, once the fit is done.
/// Cost: slight. Fails: NOT_FINISHED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_trainer_measure_model(
    trainer: *const vep_trainer,
    size: *mut usize,
) -> vep_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        measure(trainer, size, |training| {
            Ok(training.trainer.model_bytes()?.len())
        })
    })
}

/// Writes the fitted model, in both precisions, to bytes aligned to 8. They are a model file.
/// Cost: the model's size. Fails: NOT_FINISHED, TOO_SMALL or OVERLAP.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vep_trainer_write_model(
    trainer: *const vep_trainer,
    bytes: *mut u8,
    size: usize,
) -> vep_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (training, bytes) = unsafe {
            let training = state(trainer)?;
            (training, destination(bytes, size, &training.workspace)?)
        };
        let model = training.trainer.model_bytes()?;
        bytes
            .get_mut(..model.len())
            .ok_or(VEP_ERROR_TOO_SMALL)?
            .copy_from_slice(model);
        Ok(())
    })
}

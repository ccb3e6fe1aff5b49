//! What happens to a panic, which can only be a bug in vep.

use crate::status::{Result, vep_status};

/// Runs the body of an exported function.
#[inline(always)]
pub(crate) fn guard(body: impl FnOnce() -> Result<()>) -> vep_status {
    #[cfg(not(target_os = "none"))]
    let result = std::panic::catch_unwind(core::panic::AssertUnwindSafe(body))
        .unwrap_or(Err(vep_status::VEP_ERROR_INTERNAL));
    #[cfg(target_os = "none")]
    let result = body();
    result.err().unwrap_or(vep_status::VEP_OK)
}

/// Bare metal cannot unwind, so the firmware's fault handler takes over. Ignoring the message lets
/// link-time optimisation drop all formatting.
#[cfg(target_os = "none")]
#[panic_handler]
fn trap(_: &core::panic::PanicInfo) -> ! {
    loop {
        // SAFETY: an undefined instruction raises a fault and touches nothing.
        #[cfg(any(target_arch = "arm", target_arch = "aarch64"))]
        unsafe {
            core::arch::asm!("udf #0", options(nomem, nostack));
        }
        // SAFETY: as above.
        #[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
        unsafe {
            core::arch::asm!("unimp", options(nomem, nostack));
        }
    }
}

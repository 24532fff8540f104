//! The lock that keeps updating and sailing apart.
//!
//! The autopilot holds it while the boat is under way, and the updater while it installs a build or
//! has one on trial. The kernel gives it back when its holder ends.

use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::Fd;

const PATH: &[u8] = b"/run/helm";

/// The lock, held until it is dropped, unless another process has it.
pub fn take() -> Option<Fd> {
    let file = fs::open_with_permissions(PATH, Access::Update, 0o600).ok()?;
    file.try_lock().ok().map(|()| file)
}

/// Whether another process has the lock. Asking lets go of it, if this one has it.
pub fn is_held() -> bool {
    fs::open(PATH, Access::Read).is_ok_and(|file| matches!(file.lock_holder(), Ok(Some(_))))
}

//! Items under the names that earlier releases gave them.

#[deprecated(note = "use `update_lock`")]
pub mod helm {
    pub fn take() -> Option<vehicle_sys::io::Fd> {
        crate::update_lock::take()
    }
}

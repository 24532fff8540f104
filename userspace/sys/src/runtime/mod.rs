//! What runs before and around a program's own code. Only `entry!` uses it.

#[cfg(aboard)]
mod aboard;
#[cfg(aboard)]
mod heap;
#[cfg(not(aboard))]
mod host;

#[cfg(aboard)]
pub(crate) use aboard::{environment, start};
#[cfg(not(aboard))]
pub(crate) use host::environment;
#[cfg(not(aboard))]
pub use host::start;

/// Names the program's `fn(&[&[u8]]) -> u8`, which takes the arguments and gives the exit status.
/// It cannot be called `main`, because on the host this macro defines that.
#[macro_export]
macro_rules! entry {
    ($run:path) => {
        #[cfg(aboard)]
        #[allow(unsafe_code)]
        // SAFETY: A program has one entry, and nothing else has this name.
        #[unsafe(no_mangle)]
        fn vehicle_sys_entry(args: &[&[u8]]) -> u8 {
            $run(args)
        }

        #[cfg(not(aboard))]
        fn main() {
            $crate::runtime::start($run)
        }
    };
}

//! The process groups of running commands, so that a failure or Ctrl-C can end them all.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;

use rustix::process::{Pid, Signal, kill_process_group};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::support::{Context, Result};

#[derive(Default)]
struct State {
    leaders: HashSet<u32>,
    cancelled: bool,
}

/// The groups that a signal cancels. `None` until the watching thread has started.
static CURRENT: Mutex<Option<Weak<Mutex<State>>>> = Mutex::new(None);

pub struct Groups(Arc<Mutex<State>>);

impl Groups {
    /// While the result lives, a first signal cancels the commands instead of ending the
    /// builder. They then leave their objects in a state that the next build can use.
    pub fn watch_signals() -> Result<Self> {
        let groups = Self(Arc::default());
        if locked(&CURRENT).replace(Arc::downgrade(&groups.0)).is_none() {
            let mut signals =
                Signals::new([SIGHUP, SIGINT, SIGTERM]).context("cannot catch signals")?;
            thread::spawn(move || signals.forever().for_each(on_signal));
        }
        Ok(groups)
    }

    pub fn add(&self, leader: u32) {
        let mut state = locked(&self.0);
        state.leaders.insert(leader);
        if state.cancelled {
            terminate(leader);
        }
    }

    pub fn remove(&self, leader: u32) {
        locked(&self.0).leaders.remove(&leader);
    }

    pub fn cancel(&self) {
        let mut state = locked(&self.0);
        if !std::mem::replace(&mut state.cancelled, true) {
            state.leaders.iter().copied().for_each(terminate);
        }
    }

    pub fn is_cancelled(&self) -> bool {
        locked(&self.0).cancelled
    }
}

fn on_signal(signal: i32) {
    match locked(&CURRENT).as_ref().and_then(Weak::upgrade).map(Groups) {
        Some(groups) if !groups.is_cancelled() => groups.cancel(),
        _ => drop(signal_hook::low_level::emulate_default_handler(signal)),
    }
}

fn terminate(leader: u32) {
    if let Some(group) = Pid::from_raw(leader as i32) {
        // The group may have ended by itself.
        let _ = kill_process_group(group, Signal::TERM);
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! The old names of public items. Those that are not methods are re-exported at their old paths.

use vehicle_support::Result;

use crate::console::Console;
use crate::control::Station;
use crate::plan::Plan;
use crate::plan::drafts::Drafts;

#[deprecated(note = "use `control::request`")]
pub mod helm {
    pub use crate::control::request::{PER_PERCENT, Request, Side, Trim, trim};
}

#[deprecated(note = "use `ui::theme::TOUCH_TARGET`")]
pub const TARGET: f32 = crate::ui::theme::TOUCH_TARGET;

#[deprecated(note = "use `health::format_duration`")]
pub fn clock(millis: u64) -> String {
    crate::health::format_duration(millis)
}

impl Console {
    #[deprecated(note = "use `shut_down`")]
    pub fn leave(&mut self) -> Result<()> {
        self.shut_down()
    }
}

impl Drafts {
    #[deprecated(note = "use `sync`")]
    pub fn follow(&self, boat: &str, plan: &Plan) -> Result<()> {
        self.sync(boat, plan)
    }
}

impl Station {
    #[deprecated(note = "use `is_under_our_control`")]
    pub fn is_in_our_hands(&self) -> bool {
        self.is_under_our_control()
    }
}

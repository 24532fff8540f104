//! What each [`Action`] does to the boat that has the focus.

use super::Console;
use crate::command::Action;
use crate::overlay::Overlay;

impl Console {
    pub fn act(&mut self, action: Action) {
        self.overlay.take_if(|overlay| matches!(overlay, Overlay::Menu(_)));
        let focus = self.focus;
        let Some(boat) = self.boats.get_mut(focus) else { return };
        let mut outcome = Ok(());
        match action {
            Action::Resume => {
                outcome = self.radio.with(|all, now| all[focus].resume(now)).map_err(From::from);
            }
            Action::SetHome => {
                outcome = self.radio.with(|all, now| all[focus].set_home(now)).map_err(From::from);
            }
            Action::OpenStep(index) => self.overlay = Some(Overlay::Step(index)),
            Action::SetStep(index, step) => outcome = boat.plan.set_step(index, step),
            Action::SpreadSpeed(index) => boat.plan.spread_speed(index),
            Action::ReturnHome(returns_home) => boat.plan.set_returns_home(returns_home),
        }
        if let Err(why) = outcome {
            self.notices.inform(format_args!("{}: {why}", boat.profile.name));
        }
    }
}

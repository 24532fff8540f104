//! What the tools that sail a vehicle ask of its manifest.

use vehicle_support::{Error, Result};

use crate::{Service, Vehicle, deprecated};

impl Vehicle {
    /// The service that consoles talk to.
    pub fn autopilot(&self) -> Option<&Service> {
        self.service_in_role("autopilot").or_else(|| deprecated::unmarked_autopilot(self))
    }

    /// The autopilot and the model, both of which a simulation needs.
    pub fn simulation(&self) -> Result<(&Service, &Service)> {
        self.autopilot().zip(self.model.as_ref()).ok_or_else(|| {
            Error::new(format!("{} cannot sail in a simulation", self.name))
                .note("it needs both the services `autopilot` and `model` switched on")
        })
    }
}

/// A boat with a least depth does not sail without soundings, so its model must give them.
pub(crate) fn add_sounder(model: &mut Service, services: &[Service]) {
    let depth =
        |service: &Service| service.with_settings(|settings| settings.decimal("min_depth_m"));
    let is_set = model.command.iter().any(|word| word.starts_with("sounder="));
    if !is_set && services.iter().any(|service| depth(service).is_ok_and(|metres| metres > 0.0)) {
        model.command.push("sounder=true".to_owned());
    }
}

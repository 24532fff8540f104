//! What a vehicle says of itself in /update/status.

use std::thread::sleep;
use std::time::{Duration, Instant};

use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};
use vehicle_update::handover::STATUS_FILE;
use vehicle_update::status::{TRIAL_LOG, key, state};

use super::Link;
use super::link::{RETRY_PAUSE, Trouble};
use crate::support::{Context, Error, Result};

const PATH: &str = STATUS_FILE.as_str();
const NO_SUCH_FILE: u32 = 550;
/// How long after the FTP server the updater may come up.
const START_UP: Duration = Duration::from_secs(3);

/// A vehicle may say more, or leave out what it does not know.
#[derive(Debug, Default, Clone)]
pub struct Status {
    pub hostname: String,
    pub vehicle: String,
    pub board: String,
    pub version: u32,
    pub key: String,
    /// Differs from one boot to the next.
    pub boot: String,
    pub state: String,
    pub slot: String,
    pub build: String,
    pub kernel_sha256: String,
    pub initcpio_sha256: String,
    pub kernel_slot_bytes: u32,
    pub initcpio_slot_bytes: u32,
    pub other_build: Option<String>,
    pub other_version: u32,
    pub reason: Option<String>,
    pub refusal: Option<String>,
    pub fault: Option<String>,
    pub json: Value,
}

/// Takes a member out of the object, or gives the default if it is absent.
fn take<T: DeserializeOwned + Default>(
    object: &mut Map<String, Value>,
    key: &str,
) -> serde_json::Result<T> {
    object.remove(key).map_or(Ok(T::default()), serde_json::from_value)
}

impl<'de> Deserialize<'de> for Status {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_object(&mut Map::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

impl Status {
    fn from_object(object: &mut Map<String, Value>) -> serde_json::Result<Self> {
        Ok(Self {
            hostname: take(object, key::HOSTNAME)?,
            vehicle: take(object, key::VEHICLE)?,
            board: take(object, key::BOARD)?,
            version: take(object, key::VERSION)?,
            key: take(object, key::KEY)?,
            boot: take(object, key::BOOT)?,
            state: take(object, key::STATE)?,
            slot: take(object, key::SLOT)?,
            build: take(object, key::BUILD)?,
            kernel_sha256: take(object, key::KERNEL_SHA256)?,
            initcpio_sha256: take(object, key::INITCPIO_SHA256)?,
            kernel_slot_bytes: take(object, key::KERNEL_SLOT_BYTES)?,
            initcpio_slot_bytes: take(object, key::INITCPIO_SLOT_BYTES)?,
            other_build: take(object, key::OTHER_BUILD)?,
            other_version: take(object, key::OTHER_VERSION)?,
            reason: take(object, key::REASON)?,
            refusal: take(object, key::REFUSAL)?,
            fault: take(object, key::FAULT)?,
            json: Value::Null,
        })
    }

    /// The text under any key of the file.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.json[key].as_str()
    }

    pub fn is_on_trial(&self) -> bool {
        self.state == state::TRIAL
    }

    /// Whether it has taken an update, or is about to.
    pub fn is_busy(&self) -> bool {
        matches!(self.state.as_str(), state::INSTALLING | state::RESTARTING)
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let unreadable = "cannot read the vehicle's status";
        let json: Value = serde_json::from_slice(bytes).context(unreadable)?;
        Ok(Self { json: json.clone(), ..serde_json::from_value(json).context(unreadable)? })
    }
}

impl Link {
    pub(super) fn try_status(&mut self) -> Result<Status, Trouble> {
        let bytes = self.try_read(PATH)?;
        // A link that drops can cut the file short without an error.
        Status::parse(&bytes).map_err(|error| Trouble::Lost(error.message().to_owned()))
    }

    /// The last lines of the trial that `status` tells of, if the vehicle has them.
    pub fn trial_log(&mut self, status: &Status) -> Option<String> {
        let bytes = status.reason.as_ref().and_then(|_| self.try_read(TRIAL_LOG).ok())?;
        Some(String::from_utf8_lossy(&bytes).replace(|c: char| c.is_control() && c != '\n', " "))
    }

    pub fn status(&mut self) -> Result<Status> {
        let (started, mut outcome) = (Instant::now(), self.try_status());
        loop {
            let patience = match outcome {
                Err(Trouble::Reply(NO_SUCH_FILE, _)) => START_UP,
                // Only a vehicle that has answered is known to be worth waiting for.
                Err(Trouble::Lost(_)) if self.has_answered() => self.patience,
                _ => break,
            };
            if started.elapsed() >= patience {
                break;
            }
            sleep(RETRY_PAUSE);
            outcome = self.try_status();
        }
        outcome.map_err(|trouble| match trouble {
            Trouble::Reply(NO_SUCH_FILE, _) => {
                Error::new(format!("the vehicle has no {PATH}: its updater is off"))
            }
            other => self.explain(other),
        })
    }
}

//! The keys of `[update]` that say how an update is addressed and sealed.

use vehicle_support::Result;

use crate::fields::Fields;
use crate::node::Node;
use crate::{Vehicle, keys};

/// They must fit into an update's header, and each costs a login to try.
const MAX_FORMER_NAMES: usize = 4;

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Delivery {
    pub former_names: Vec<String>,
    pub former_boards: Vec<String>,
    /// Whether the image's secret files are sealed in its update.
    pub seal: bool,
}

impl Delivery {
    pub(crate) fn read(update: Fields<'_>) -> Result<Self> {
        let names = |node: &Node| match node.array()? {
            items if items.len() > MAX_FORMER_NAMES => {
                Err(node.wanted(format!("a list of at most {MAX_FORMER_NAMES} names")))
            }
            items => items.iter().map(Node::name).collect(),
        };
        Ok(Self {
            former_names: update.or_default("former_names", names)?,
            former_boards: update.or_default("former_boards", names)?,
            seal: update.boolean("seal")?,
        })
    }
}

impl Vehicle {
    pub fn delivery(&self) -> Result<Delivery> {
        let top = self.manifest.table(keys::vehicle::TOP)?;
        Delivery::read(top.subtable("update", keys::vehicle::UPDATE)?)
    }

    /// The vehicle's name, and then each that the image aboard may still have.
    pub fn names(&self) -> Result<Vec<String>> {
        Ok([vec![self.name.clone()], self.delivery()?.former_names].concat())
    }
}

//! A `[services.NAME]` of a recipe.

use vehicle_support::{Place, Result};

use super::{Service, read_command};
use crate::keys;
use crate::links::{Job, ROLE_PREFIX};
use crate::needs::Needs;
use crate::node::Node;
use crate::settings::Declared;

/// A service as its recipe offers it.
#[derive(Debug, Clone)]
pub struct Offer {
    pub name: String,
    pub description: Option<String>,
    pub role: Option<String>,
    pub(super) command: Node,
    pub(super) nice: i32,
    pub(crate) needs: Needs,
    /// Other recipes, each with the place that asks for it.
    pub(crate) packages: Vec<(String, Place)>,
    /// What it runs without, and what is then lost.
    pub(crate) wants: Vec<(String, String)>,
    pub(super) is_simulation: bool,
    pub(crate) settings: Vec<Declared>,
}

impl Offer {
    pub(crate) fn read(name: &str, node: &Node) -> Result<Self> {
        let fields = node.table(keys::recipe::SERVICE)?;
        let mut needs = Needs::default();
        fields.optional("needs", |node| needs.add(node))?;
        let packages = fields.or_default("packages", Node::array)?.iter();
        let settings = fields.named("settings")?.into_iter();
        let wants = fields.optional("wants", Node::map)?.into_iter().flatten();
        let wants = wants.filter(|(_, node)| !node.is_off());
        Ok(Self {
            name: name.to_owned(),
            description: fields.optional("description", Node::string)?,
            role: fields.optional("role", Node::name)?,
            command: fields.require("command")?.clone(),
            nice: fields.integer("nice")?,
            needs,
            packages: packages
                .map(|node| Ok((node.name()?, node.place.clone())))
                .collect::<Result<_>>()?,
            wants: wants
                .map(|(name, node)| Ok((name.clone(), node.string()?)))
                .collect::<Result<_>>()?,
            is_simulation: fields.boolean("simulation")?,
            settings: settings
                .map(|(name, node)| Declared::read(name, node))
                .collect::<Result<_>>()?,
        })
    }

    /// Whether `[network]` starts it, and not `[services]`.
    pub(super) fn is_for_links(&self) -> bool {
        self.role.as_ref().is_some_and(|role| role.starts_with(ROLE_PREFIX))
    }

    pub(crate) fn does(&self, job: &Job) -> bool {
        self.role.as_ref() == Some(&job.role)
    }

    /// Whether `service` is this one, or this one for a link.
    pub(crate) fn names(&self, service: &Service) -> bool {
        match service.name.strip_prefix(&self.name) {
            Some(rest) if self.is_for_links() => {
                (rest.is_empty() || rest.starts_with('-'))
                    && read_command(&self.command)
                        .is_ok_and(|words| service.command.starts_with(&words))
            }
            rest => rest == Some(""),
        }
    }

    /// Whether a service has this name, and this program too.
    pub(crate) fn is_run_by(&self, service: &Service) -> bool {
        self.name == service.name
            && read_command(&self.command).is_ok_and(|words| service.command.starts_with(&words))
    }
}

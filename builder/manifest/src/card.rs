//! What a `[disk]` with a `table` says: a card of format 2, with the board's own loader on it.

use crate::fields::Fields;
use crate::node::Node;
use crate::{Disk, Project, Recipe, Vehicle, keys};
use vehicle_support::{Place, Result};

pub(crate) const LOADER_NAMES: [&str; 3] = ["syslinux", "u-boot", "grub"];

/// Where the boot partition starts. Raw images lie before it.
pub const BOOT_START_MB: u32 = 4;
/// The boot partition's room for `[disk.files]`.
pub const FILES_MB: u32 = 32;
/// The size of the new /log's file system, which the vehicle grows.
pub const LOG_MB: u32 = 64;
/// With fewer than 65,525 clusters it would not be FAT32.
const MIN_BOOT_MB: u32 = 260;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Table {
    Mbr,
    Gpt,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum CardLoader {
    UBoot,
    Grub,
}

impl CardLoader {
    /// What a manifest calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::UBoot => "u-boot",
            Self::Grub => "grub",
        }
    }
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Content {
    Built {
        recipe: String,
        from: String,
    },
    Text(String),
    /// The board's device tree of this name, without overlays.
    DeviceTree(String),
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RawImage {
    pub name: String,
    pub offset_kb: u32,
    pub content: Content,
    pub place: Place,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CardFile {
    /// From the top of the boot partition, with a `/` in front.
    pub path: String,
    pub content: Content,
    pub place: Place,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Card {
    pub table: Table,
    pub loader: CardLoader,
    /// In the order of their offsets.
    pub raw: Vec<RawImage>,
    pub files: Vec<CardFile>,
    pub u_boot_commands: String,
    pub place: Place,
}

impl Card {
    /// Gives `None` for a card of format 1.
    pub(crate) fn read(node: &Node) -> Result<Option<Self>> {
        let fields = node.table(keys::DISK)?;
        let raw = fields.named("raw")?.into_iter().map(|(name, node)| read_raw(name, node));
        let mut raw = raw.collect::<Result<Vec<_>>>()?;
        raw.sort_by_key(|image| image.offset_kb);
        let files = fields.optional("files", Node::map)?.into_iter().flatten();
        let files = files.filter(|(_, node)| !node.is_off());
        let files = files.map(|(path, node)| read_file(path, node)).collect::<Result<_>>()?;
        let commands = fields.or_default("u_boot_commands", Node::string)?;
        let table = match fields.given("table", Fields::choice)? {
            Some("gpt") => Table::Gpt,
            Some(_) => Table::Mbr,
            None => return check_format_1(fields).map(|()| None),
        };
        let loader = match fields.choice("loader")? {
            "u-boot" => CardLoader::UBoot,
            "grub" => CardLoader::Grub,
            _ => {
                let error = fields.require("table")?.key_place.error("Syslinux takes no `table`");
                return Err(error.note("set `disk.loader` to \"grub\" or \"u-boot\""));
            }
        };
        if loader != CardLoader::UBoot && !commands.is_empty() {
            let place = &fields.require("u_boot_commands")?.key_place;
            return Err(place.error("`u_boot_commands` goes only with `loader = \"u-boot\"`"));
        }
        let (u_boot_commands, place) = (commands.replace("\r\n", "\n"), node.key_place.clone());
        Ok(Some(Self { table, loader, raw, files, u_boot_commands, place }))
    }

    /// The entry that asks for a recipe's file.
    pub fn asker(&self, recipe: &str, path: &str) -> Option<&Place> {
        let found = self.built().find(|&(name, from, _)| name == recipe && from == path);
        found.map(|(_, _, place)| place)
    }

    /// Each file that comes from a recipe: the recipe's name, the path in it, and who asks.
    fn built(&self) -> impl Iterator<Item = (&String, &String, &Place)> {
        let raw = self.raw.iter().map(|image| (&image.content, &image.place));
        let files = self.files.iter().map(|file| (&file.content, &file.place));
        raw.chain(files).filter_map(|(content, place)| match content {
            Content::Built { recipe, from } => Some((recipe, from, place)),
            _ => None,
        })
    }
}

fn check_format_1(fields: Fields<'_>) -> Result<()> {
    let grub = fields.get("loader").filter(|_| matches!(fields.choice("loader"), Ok("grub")));
    let newer = ["raw", "files", "u_boot_commands"].iter().find_map(|key| fields.get(key));
    match grub.or(newer) {
        Some(node) => Err(node
            .key_place
            .error(format!("this `{}` needs a card of format 2", node.name))
            .note("set `disk.table` to \"mbr\" or \"gpt\"")),
        None => Ok(()),
    }
}

fn read_built(fields: Fields<'_>) -> Result<Content> {
    let (recipe, from) = (fields.require("recipe")?.name()?, fields.require("from")?.inner_path()?);
    Ok(Content::Built { recipe, from })
}

fn read_raw(name: &str, node: &Node) -> Result<RawImage> {
    let fields = node.table(keys::RAW_IMAGE)?;
    Ok(RawImage {
        name: name.to_owned(),
        offset_kb: fields.integer("offset_kb")?,
        content: read_built(fields)?,
        place: node.key_place.clone(),
    })
}

fn read_file(path: &str, node: &Node) -> Result<CardFile> {
    let is_plain = |name: &str| crate::is_name(name) && !name.ends_with('.');
    if !path.strip_prefix('/').is_some_and(|rest| rest.split('/').all(is_plain)) {
        let error = node.key_place.error(format!("`{path}` is not a path for the boot partition"));
        return Err(error.note(format!("it has a `/` before each name; {}", crate::NAME_RULE)));
    }
    let fields = node.table(keys::CARD_FILE)?;
    let text = fields.optional("text", Node::string)?;
    let tree = fields.optional("device_tree", Node::string)?;
    let content = match (text, tree, fields.get("recipe").or(fields.get("from"))) {
        (Some(text), None, None) => Content::Text(text),
        (None, Some(name), None) => Content::DeviceTree(name),
        (None, None, Some(_)) => read_built(fields)?,
        _ => {
            let forms = "`recipe` with `from`, `text` and `device_tree`";
            return Err(node.key_place.error(format!("`{}` needs just one of {forms}", node.name)));
        }
    };
    Ok(CardFile { path: path.to_owned(), content, place: node.key_place.clone() })
}

/// The boot partition has a reserved MiB, and two tables that each take a 1,024th of it.
fn log_start_mb(disk: &Disk) -> u32 {
    let used_mb = (2 * disk.slot_kb.iter().sum::<u32>()).div_ceil(1024) + FILES_MB;
    // Cards erase 4 MiB at a time, and the partitions should not share such a block.
    BOOT_START_MB + (used_mb + used_mb / 512 + 3).next_multiple_of(4).max(MIN_BOOT_MB)
}

/// The last MiB is left for the second copy of a GPT.
pub(crate) fn least_size_mb(disk: &Disk) -> u32 {
    log_start_mb(disk) + LOG_MB + 1
}

impl Vehicle {
    /// What is on the card besides the slots, if it has format 2.
    pub fn card(&self) -> Option<Card> {
        // Loading the vehicle has shown that this reads.
        Card::read(&Disk::section(&self.board.manifest, &self.manifest)?).ok()?
    }

    pub fn has_card_format_2(&self) -> bool {
        self.card().is_some()
    }

    /// Where the partition of /log starts, on a card of either format.
    pub fn log_start_mb(&self) -> Option<u32> {
        let disk = self.disk.as_ref()?;
        Some(if self.has_card_format_2() { log_start_mb(disk) } else { disk.log_start_mb() })
    }

    /// Checks that the vehicle can boot from its card, and adds the recipes of the card's files.
    pub(crate) fn complete_card(&mut self, project: &Project) -> Result<()> {
        let Some(card) = self.card() else { return Ok(()) };
        if self.board.cpu.arch == "x86" {
            return Err(card.place.error("a 32-bit PC cannot have a card with `disk.table`"));
        }
        if card.loader == CardLoader::Grub && self.cmdline.contains(['"', '\'', '\\']) {
            let section = self.manifest.find(&["kernel", "cmdline"]);
            return Err(section
                .map_or(&card.place, |node| &node.place)
                .error("GRUB cannot pass quotes or backslashes on to the kernel's command line"));
        }
        for (name, from, place) in card.built() {
            let known = self.packages.iter().position(|recipe| recipe.name == *name);
            let index = known.unwrap_or(self.packages.len());
            if known.is_none() {
                self.packages.push(load_for_card(project, name, place)?);
            }
            self.packages[index].card_files.insert(from.clone());
        }
        Ok(())
    }
}

/// Loads a recipe that is no package of the vehicle, and so puts nothing into the archive.
fn load_for_card(project: &Project, name: &str, asked: &Place) -> Result<Recipe> {
    let mut recipe = Recipe::load(project, name).map_err(|error| error.at(asked))?;
    if !recipe.build.only_copies() || !recipe.depends.is_empty() {
        let error = asked.error(format!("`{name}` is not a recipe that only has files"));
        return Err(error.note("a recipe that compiles must also be on under [packages]"));
    }
    recipe.install.clear();
    recipe.replaces.clear();
    Ok(recipe)
}

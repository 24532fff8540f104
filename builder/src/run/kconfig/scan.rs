//! Reads enough of a kernel's Kconfig files to name its symbols and explain their values.
//!
//! The kernel's own tool decides every value. What is missed here costs only a hint.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

const MAX_SOURCE_DEPTH: usize = 32;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    #[default]
    Switch,
    Int,
    Hex,
    String,
}

#[derive(Debug, Default)]
pub struct Symbol {
    pub kind: Type,
    pub has_prompt: bool,
    /// The conditions of the symbol and of the blocks around it, all of which must hold.
    pub depends: Vec<String>,
    pub selects: Vec<String>,
    pub range: Option<String>,
    /// Members of one choice share this number.
    pub choice: Option<usize>,
}

/// An open `if`, `menu` or `choice`.
#[derive(Default)]
struct Block {
    depends: Vec<String>,
    choice: Option<usize>,
}

struct Scanner<'a> {
    tree: &'a Path,
    arch: &'a str,
    symbols: HashMap<String, Symbol>,
    blocks: Vec<Block>,
    choices: usize,
}

/// Every symbol that `arch` has, under its name with `CONFIG_`.
pub fn scan(tree: &Path, arch: &str) -> HashMap<String, Symbol> {
    let mut scanner =
        Scanner { tree, arch, symbols: HashMap::new(), blocks: Vec::new(), choices: 0 };
    let top = if tree.join("Kconfig").exists() { "Kconfig" } else { "arch/$(SRCARCH)/Kconfig" };
    scanner.read(top, 0);
    scanner.symbols
}

fn indent(line: &str) -> usize {
    let blanks = line.chars().take_while(|c| c.is_whitespace());
    blanks.fold(0, |column, c| if c == '\t' { column / 8 * 8 + 8 } else { column + 1 })
}

impl Scanner<'_> {
    fn read(&mut self, name: &str, depth: usize) {
        let name =
            name.trim_matches('"').replace("$(SRCARCH)", self.arch).replace("$SRCARCH", self.arch);
        let Ok(bytes) = fs::read(self.tree.join(name)) else { return };
        let text = String::from_utf8_lossy(&bytes).replace("\\\n", " ");
        let mut lines = text.lines().filter(|line| !line.trim().is_empty()).peekable();
        // The symbol that attribute lines describe. Without one they describe the open block.
        let mut current: Option<String> = None;
        let mut in_comment = false;
        while let Some(whole) = lines.next() {
            let line = whole.split('#').next().unwrap_or(whole).trim();
            let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
            let rest = rest.trim();
            match keyword {
                _ if keyword.trim_matches('-') == "help" || keyword == "---" => {
                    let depth = lines.peek().map_or(0, |first| indent(first));
                    while depth > 0 && lines.next_if(|next| indent(next) >= depth).is_some() {}
                }
                "config" | "menuconfig" => (current, in_comment) = (Some(self.define(rest)), false),
                "comment" => (current, in_comment) = (None, true),
                "source" if depth < MAX_SOURCE_DEPTH => self.read(rest, depth + 1),
                "if" | "menu" | "choice" => {
                    (current, in_comment) = (None, false);
                    self.choices += 1;
                    self.blocks.push(Block {
                        depends: if keyword == "if" { vec![rest.to_owned()] } else { Vec::new() },
                        choice: (keyword == "choice").then_some(self.choices),
                    });
                }
                "endif" | "endmenu" | "endchoice" => drop(self.blocks.pop()),
                _ if in_comment => {}
                _ => self.describe(current.as_deref(), keyword, rest),
            }
        }
    }

    fn define(&mut self, name: &str) -> String {
        let name = format!("CONFIG_{name}");
        let symbol = self.symbols.entry(name.clone()).or_default();
        // Of several definitions, the one with the prompt is the one that a user can set.
        if !symbol.has_prompt {
            symbol.depends = self.blocks.iter().flat_map(|block| block.depends.clone()).collect();
            symbol.choice = self.blocks.iter().rev().find_map(|block| block.choice);
        }
        name
    }

    fn describe(&mut self, current: Option<&str>, keyword: &str, rest: &str) {
        let condition = || rest.trim_start_matches("on").trim().to_owned();
        let Some(symbol) = current.and_then(|name| self.symbols.get_mut(name)) else {
            if let ("depends", Some(block)) = (keyword, self.blocks.last_mut()) {
                block.depends.push(condition());
            }
            return;
        };
        match keyword {
            "depends" => symbol.depends.push(condition()),
            "select" => symbol
                .selects
                .extend(rest.split_whitespace().next().map(|it| format!("CONFIG_{it}"))),
            "range" => symbol.range = Some(rest.to_owned()),
            "int" => symbol.kind = Type::Int,
            "hex" => symbol.kind = Type::Hex,
            "string" => symbol.kind = Type::String,
            _ => {}
        }
        if matches!(keyword, "bool" | "boolean" | "tristate" | "int" | "hex" | "string" | "prompt")
            && !rest.is_empty()
        {
            symbol.has_prompt = true;
            if let Some((_, condition)) = rest.rsplit_once("\" if ") {
                symbol.depends.push(condition.to_owned());
            }
        }
    }
}

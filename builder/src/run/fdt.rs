//! A compiled device tree or overlay, as nodes that can be looked up by path, label and phandle.

use std::collections::BTreeMap;

use dtoolkit::{Node as _, Property as _};

pub struct Node {
    pub path: String,
    pub properties: BTreeMap<String, Vec<u8>>,
}

impl Node {
    pub fn strings(&self, property: &str) -> impl Iterator<Item = &str> {
        let value = self.properties.get(property).map_or(&[][..], Vec::as_slice);
        let parts = value.split(|&byte| byte == 0).filter(|part| !part.is_empty());
        parts.filter_map(|part| str::from_utf8(part).ok())
    }

    pub fn cells(&self, property: &str) -> impl Iterator<Item = u32> {
        let value = self.properties.get(property).map_or(&[][..], Vec::as_slice);
        value.as_chunks().0.iter().map(|&cell| u32::from_be_bytes(cell))
    }

    pub fn cell(&self, property: &str) -> Option<u32> {
        self.cells(property).next()
    }

    /// By its own `status`, whatever that of its parents.
    pub fn is_okay(&self) -> bool {
        self.strings("status").all(|status| matches!(status, "okay" | "ok"))
    }
}

pub struct Fdt {
    nodes: BTreeMap<String, Node>,
    phandles: BTreeMap<u32, String>,
}

impl Fdt {
    /// `bytes` must come from dtc. They are not validated, since that would hold the kernel's own
    /// labels to the specification's 31 characters.
    pub fn parse(bytes: &[u8]) -> Self {
        let blob = dtoolkit::fdt::Fdt::new_unchecked(bytes);
        let mut tree = Self { nodes: BTreeMap::new(), phandles: BTreeMap::new() };
        let mut open = vec![("/".to_owned(), blob.root())];
        while let Some((path, node)) = open.pop() {
            let above = path.trim_end_matches('/');
            open.extend(node.children().map(|child| (format!("{above}/{}", child.name()), child)));
            let properties = node.properties().map(|own| (own.name().into(), own.value().into()));
            let node = Node { path: path.clone(), properties: properties.collect() };
            tree.phandles.extend(node.cell("phandle").map(|phandle| (phandle, path.clone())));
            tree.nodes.insert(path, node);
        }
        tree
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.nodes.values()
    }

    /// By its path, which starts with `/`, or else by its label.
    pub fn find(&self, name: &str) -> Option<&Node> {
        match name.starts_with('/') {
            true => self.nodes.get(name),
            false => self.nodes.get(self.nodes.get("/__symbols__")?.strings(name).next()?),
        }
    }

    pub fn by_phandle(&self, phandle: u32) -> Option<&Node> {
        self.nodes.get(self.phandles.get(&phandle)?)
    }

    pub fn parent(&self, node: &Node) -> Option<&Node> {
        let (above, _) = node.path.rsplit_once('/').filter(|_| node.path != "/")?;
        self.nodes.get(if above.is_empty() { "/" } else { above })
    }

    /// The node, its parent, and so on up to the root.
    pub fn lineage<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        std::iter::successors(Some(node), |node| self.parent(node))
    }

    pub fn is_enabled(&self, node: &Node) -> bool {
        self.lineage(node).all(Node::is_okay)
    }

    /// The names of the properties of the node at `path`.
    pub fn names_in(&self, path: &str) -> impl Iterator<Item = &str> {
        self.nodes.get(path).into_iter().flat_map(|node| node.properties.keys().map(String::as_str))
    }

    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.names_in("/__symbols__")
    }

    /// The boards that it is for.
    pub fn compatibles(&self) -> impl Iterator<Item = &str> {
        self.find("/").into_iter().flat_map(|root| root.strings("compatible"))
    }
}

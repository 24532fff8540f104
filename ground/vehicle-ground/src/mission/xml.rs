//! XML whose elements can be traced to their lines, and whose shape is bounded.

use std::sync::Arc;

use roxmltree::{Document, Node};
use vehicle_support::{Place, Result, Text};

use super::MAX_DEPTH;

const MAX_ATTRIBUTES: usize = 64;
const MAX_NAMESPACES: usize = 32;

pub struct Xml<'a> {
    text: &'a Arc<Text>,
    /// Where the first tag is, since XML allows no blank before its declaration.
    start: usize,
    document: Document<'a>,
}

impl<'a> Xml<'a> {
    pub fn parse(text: &'a Arc<Text>) -> Result<Self> {
        check_shape(text)?;
        let xml = text.content.trim_start();
        let start = text.content.len() - xml.len();
        let document = Document::parse(xml).map_err(|cause| {
            let at = match cause {
                roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                    xml.trim_end().len() - 1
                }
                _ => {
                    xml.split_inclusive('\n').take(cause.pos().row as usize - 1).map(str::len).sum()
                }
            };
            text.place(start + at..start + at + 1)
                .error(format!("this is not well-formed XML: {cause}"))
        })?;
        Ok(Self { text, start, document })
    }

    pub fn root(&self) -> Node<'_, 'a> {
        self.document.root_element()
    }

    pub fn place(&self, node: Node<'_, '_>) -> Place {
        self.text.place(self.start + node.range().start..self.start + node.range().end)
    }

    /// The place of some bytes of an element's [`content`].
    pub fn place_within(&self, element: Node<'_, '_>, mut offset: usize, length: usize) -> Place {
        for (piece, node) in pieces(element) {
            if offset < piece.len() {
                let at = self.start + node.range().start;
                let is_cdata = self.text.content[at..].starts_with("<![CDATA[");
                let at = at + offset + if is_cdata { "<![CDATA[".len() } else { 0 };
                return self.text.place(at..at + length);
            }
            offset -= piece.len();
        }
        self.place(element)
    }
}

fn pieces<'a, 'b>(element: Node<'a, 'b>) -> impl Iterator<Item = (&'a str, Node<'a, 'b>)> {
    element.children().filter(Node::is_text).filter_map(|node| Some((node.text()?, node)))
}

/// An element's text, which comments may have cut into pieces.
pub fn content(element: Node<'_, '_>) -> String {
    pieces(element).map(|(piece, _)| piece).collect()
}

pub fn children<'a, 'b>(parent: Node<'a, 'b>, name: &str) -> Vec<Node<'a, 'b>> {
    parent.children().filter(|child| child.tag_name().name() == name).collect()
}

/// What an element's `<name>` says.
pub fn name_of(element: Node<'_, '_>) -> Option<String> {
    children(element, "name").first().map(|&name| content(name).trim().to_owned())
}

/// The parser recurses into elements and compares attributes and namespaces in pairs, so all three
/// are bounded first.
fn check_shape(text: &Arc<Text>) -> Result<()> {
    let mut rest = text.content.as_str();
    // For each open element, the namespaces that it and those around it declare.
    let mut open_elements: Vec<usize> = Vec::new();
    while let Some(open) = rest.find('<') {
        rest = &rest[open..];
        let at = text.content.len() - rest.len();
        let refuse = |message: String| Err(text.place(at..at + 1).error(message));
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("</", ">")];
        if let Some((start, end)) = opaque.into_iter().find(|(start, _)| rest.starts_with(start)) {
            if start == "</" {
                open_elements.pop();
            }
            rest = rest[start.len()..].split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let (mut attributes, mut namespaces) = (0, open_elements.last().copied().unwrap_or(0));
        while let Some(mark) = rest.find(['"', '\'', '>']) {
            let (inside, sign, after) = (&rest[..mark], &rest[mark..=mark], &rest[mark + 1..]);
            if sign == ">" {
                open_elements.extend((!inside.ends_with('/')).then_some(namespaces));
                rest = after;
                break;
            }
            rest = after.split_once(sign).map_or("", |(_, after)| after);
            attributes += 1;
            namespaces += usize::from(inside.contains("xmlns"));
        }
        if open_elements.len() > MAX_DEPTH {
            return refuse(format!("elements are nested more than {MAX_DEPTH} deep"));
        } else if attributes > MAX_ATTRIBUTES {
            return refuse(format!("this element has more than {MAX_ATTRIBUTES} attributes"));
        } else if namespaces > MAX_NAMESPACES {
            return refuse(format!("this element has more than {MAX_NAMESPACES} namespaces"));
        } else if rest.len() == text.content.len() - at {
            break;
        }
    }
    Ok(())
}

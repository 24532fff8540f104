//! `list`

use super::{Context, print};
use crate::manifest::Kind;
use crate::manifest::recipe::read_untested;
use crate::support::Result;

pub(super) fn run(context: &Context) -> Result<()> {
    let mut sections = Vec::new();
    for kind in [Kind::Vehicle, Kind::Board, Kind::Recipe, Kind::Fragment] {
        let names = context.project.names(kind);
        let width = names.iter().map(String::len).max().unwrap_or(0);
        let mut section = format!("{}s:\n", kind.noun());
        for name in names {
            // One broken manifest must not hide the others.
            let description = describe(context, kind, &name)
                .unwrap_or_else(|error| format!("(broken: {})", error.message()));
            let description = description.replace(char::is_control, " ");
            section += &(format!("  {name:width$}  {description}").trim_end().to_owned() + "\n");
        }
        sections.push(section);
    }
    print(&sections.join("\n"));
    Ok(())
}

fn describe(context: &Context, kind: Kind, name: &str) -> Result<String> {
    let project = &context.project;
    if kind == Kind::Fragment {
        let text = project.read_text(&project.find(kind, name)?)?;
        let comment = text.content.lines().map_while(|line| line.strip_prefix("# "));
        let comment = comment.collect::<Vec<_>>().join(" ");
        return Ok(comment.split(". ").next().unwrap_or("").trim_end_matches('.').to_owned());
    }
    let mut merged = project.load(kind, name)?;
    let description = merged.root.take("description").map(|node| node.string()).transpose()?;
    let mark = if merged.is_abstract.is_some() { "(to extend) " } else { "" };
    let description = description.unwrap_or_default();
    Ok(match read_untested(merged.root.take("untested").as_ref())? {
        Some(lacks) if description.is_empty() => format!("{mark}(untested) {lacks}"),
        Some(lacks) => format!("{mark}(untested) {description}. {lacks}"),
        None => format!("{mark}{description}"),
    })
}

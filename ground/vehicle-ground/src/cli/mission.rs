//! `mission`

use std::path::PathBuf;

use vehicle_support::{Error, Result};

use crate::mission::{self, Document};
use crate::output;
use crate::words::count;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Read a mission in any format, and save it in another
    Convert {
        /// GeoJSON, GPX, KML, KMZ, CSV, a QGroundControl plan or QGC WPL 110
        #[arg(value_name = "IN")]
        input: PathBuf,
        /// Its extension is the format: .geojson, .gpx or .plan
        #[arg(value_name = "OUT")]
        output: PathBuf,
    },
}

fn contents(Document { waypoints, fence, obstacles, .. }: &Document) -> String {
    let mut parts = vec![count(waypoints.len(), "waypoint")];
    if !fence.is_empty() {
        parts.push(format!("a fence of {}", count(fence.len(), "corner")));
    }
    if !obstacles.is_empty() {
        parts.push(count(obstacles.len(), "obstacle"));
    }
    parts.join(", ")
}

pub fn run(Command::Convert { input, output: target }: &Command) -> Result<()> {
    if output::identity(target).is_some_and(|it| output::identity(input) == Some(it)) {
        let target = target.display();
        return Err(Error::new(format!("{target} is the input, and is not overwritten")));
    }
    let reading = mission::read(input)?;
    reading.notes.iter().for_each(|note| output::note(note));
    mission::save(target, &reading.document)?.iter().for_each(|note| output::note(note));
    output::say(&format!("read {}; saved {}", contents(&reading.document), target.display()));
    Ok(())
}

//! `mission`

use std::path::PathBuf;

use vehicle_link::Step;
use vehicle_support::{Error, Result};

use crate::mission::{self, Document, Program};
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

fn contents(Document { waypoints, fence, obstacles, .. }: &Document, program: &Program) -> String {
    let mut parts = vec![count(waypoints.len(), "waypoint")];
    if !fence.is_empty() {
        parts.push(format!("a fence of {}", count(fence.len(), "corner")));
    }
    if !obstacles.is_empty() {
        parts.push(count(obstacles.len(), "obstacle"));
    }
    let number = |is_set: fn(&&Step) -> bool| program.steps.iter().filter(is_set).count();
    let orders = [
        (number(|step| step.speed_mm_s != 0), "leg speed"),
        (number(|step| step.wait_s != 0), "wait"),
        (number(|step| step.arc_cdeg != 0), "arc"),
        (number(|step| step.repeats != 0), "repeat"),
    ];
    let orders = orders.into_iter().filter(|(number, _)| *number > 0);
    parts.extend(orders.map(|(number, noun)| count(number, noun)));
    parts.extend(program.returns_home.then(|| "the return home".to_owned()));
    parts.join(", ")
}

pub fn run(Command::Convert { input, output: target }: &Command) -> Result<()> {
    if output::identity(target).is_some_and(|it| output::identity(input) == Some(it)) {
        let target = target.display();
        return Err(Error::new(format!("{target} is the input, and is not overwritten")));
    }
    let reading = mission::read(input)?;
    reading.notes.iter().for_each(|note| output::note(note));
    let program = Program::of(&reading.mission);
    mission::save_with(&reading.document, &program, target)?
        .iter()
        .for_each(|note| output::note(note));
    output::say(&format!(
        "read {}; saved {}",
        contents(&reading.document, &program),
        target.display()
    ));
    Ok(())
}

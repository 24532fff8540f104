//! The names and values by which GeoJSON, GPX, KML and CSV give a waypoint's step.

use std::ops::Range;

use vehicle_link::{MAX_WAYPOINTS, Step};
use vehicle_support::{Place, Result};

use super::Program;
use super::angle;
use super::draft::{Draft, quoted};
use crate::words::count;

/// The value of a wait or of repeats that has no end.
pub const FOREVER: &str = "forever";
/// Names that only a recorded track has. The log's own tables call the measured speed `speed_m_s`.
const RECORDED: [&str; 7] =
    ["time", "time_s", "timestamp", "utc", "course", "course_deg", "heading"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Speed,
    Wait,
    Arc,
    RepeatFrom,
    Repeats,
    ReturnHome,
}

/// A speed in the unit of a step, unless it is too low or too high for one.
pub fn speed_mm_s(m_s: f64) -> Option<u16> {
    let mm_s = (m_s * 1000.0).round();
    (1.0..=u16::MAX.into()).contains(&mm_s).then_some(mm_s as u16)
}

/// A wait is rounded up to whole seconds.
pub fn wait_s(seconds: f64) -> Option<u16> {
    (0.0..=(Step::FOREVER - 1).into()).contains(&seconds).then_some(seconds.ceil() as u16)
}

pub fn arc_cdeg(degrees: f64) -> Option<i16> {
    let cdeg = (degrees * 100.0).round();
    (cdeg.abs() <= Step::MAX_ARC_CDEG.into()).then_some(cdeg as i16)
}

pub fn whole(number: f64, most: u16) -> Option<u16> {
    (f64::from(number as u16) == number && number <= most.into()).then_some(number as u16)
}

impl Field {
    /// `Repeats` comes after `RepeatFrom`, whose one repeat it overrides.
    pub const ALL: [Self; 6] =
        [Self::Speed, Self::Wait, Self::Arc, Self::RepeatFrom, Self::Repeats, Self::ReturnHome];

    pub fn name(self) -> &'static str {
        match self {
            Self::Speed => "speed_m_s",
            Self::Wait => "wait_s",
            Self::Arc => "arc_deg",
            Self::RepeatFrom => "repeat_from",
            Self::Repeats => "repeats",
            Self::ReturnHome => "return_home",
        }
    }

    fn wanted(self) -> &'static str {
        match self {
            Self::Speed => "0.001 to 65.535 m/s, or 0 for the speed of the order",
            Self::Wait => "0 to 65534 seconds, or `forever`",
            Self::Arc => "-270 to 270 degrees, positive to starboard",
            Self::RepeatFrom => "the number of a waypoint, from 1",
            Self::Repeats => "a whole number from 0 to 65534, or `forever`",
            Self::ReturnHome => "true or false",
        }
    }

    /// A step's value as it is saved, unless it is the default.
    pub fn written(self, step: Step) -> Option<String> {
        let counted =
            |number: u16| if number == Step::FOREVER { FOREVER.into() } else { number.to_string() };
        let (is_set, text) = match self {
            Self::Speed => (step.speed_mm_s != 0, (f64::from(step.speed_mm_s) / 1e3).to_string()),
            Self::Wait => (step.wait_s != 0, counted(step.wait_s)),
            Self::Arc => (step.arc_cdeg != 0, (f64::from(step.arc_cdeg) / 1e2).to_string()),
            Self::RepeatFrom => (step.repeats != 0, (u32::from(step.repeat_from) + 1).to_string()),
            Self::Repeats => (step.repeats != 0, counted(step.repeats)),
            Self::ReturnHome => return None,
        };
        is_set.then_some(text)
    }

    /// Gives `None` for a bad value. An empty one changes nothing.
    fn set(self, program: &mut Program, index: usize, text: &str) -> Option<()> {
        let text = text.trim().to_ascii_lowercase();
        let (step, number) = (program.step_mut(index), angle::number(&text));
        match self {
            _ if text.is_empty() => {}
            Self::Speed if number == Some(0.0) => step.speed_mm_s = 0,
            Self::Speed => step.speed_mm_s = speed_mm_s(number?)?,
            Self::Wait if text == FOREVER => step.wait_s = Step::FOREVER,
            Self::Wait => step.wait_s = wait_s(number?)?,
            Self::Arc => step.arc_cdeg = arc_cdeg(number?)?,
            Self::RepeatFrom => {
                if let Some(from) = whole(number?, MAX_WAYPOINTS as u16)?.checked_sub(1) {
                    step.repeat_from = from;
                    step.repeats = 1;
                }
            }
            Self::Repeats if text == FOREVER => step.repeats = Step::FOREVER,
            Self::Repeats => step.repeats = whole(number?, Step::FOREVER - 1)?,
            Self::ReturnHome => match text.as_str() {
                "true" | "yes" | "1" => program.returns_home = true,
                "false" | "no" | "0" => {}
                _ => return None,
            },
        }
        Some(())
    }

    /// Which of a line's waypoints a single value is meant for.
    fn reach(self, Range { start, end }: Range<usize>) -> Range<usize> {
        match self {
            Self::Speed | Self::Wait => start..end,
            Self::Arc => (start + 1).min(end - 1)..end,
            Self::RepeatFrom | Self::Repeats | Self::ReturnHome => end - 1..end,
        }
    }
}

/// Reads the fields of a point, or of a line with these waypoints. For a name, `values` gives none,
/// one, or one for each waypoint. Each comes with what `place` needs to find it in the file.
pub fn read<T>(
    draft: &mut Draft,
    waypoints: Range<usize>,
    values: impl Fn(&str) -> Vec<(String, T)>,
    place: impl Fn(&T) -> Place,
) -> Result<()> {
    if waypoints.is_empty() {
        return Ok(());
    }
    let has = |name: &str| !values(name).is_empty();
    if has("speed") {
        draft.note_once("`speed` is taken as a measurement; to order it, name it `speed_m_s`");
    }
    let given: Vec<_> = Field::ALL.into_iter().filter(|field| has(field.name())).collect();
    if let ([Field::Speed], Some(mark)) = (&given[..], RECORDED.into_iter().find(|name| has(name)))
    {
        draft.note_once(&format!(
            "`speed_m_s` is taken as a measurement, since `{mark}` is beside it; to order it, \
             delete `{mark}`"
        ));
        return Ok(());
    }
    for field in given {
        let (name, values) = (field.name(), values(field.name()));
        if values.len() != 1 && values.len() != waypoints.len() {
            let (found, wanted) = (values.len(), count(waypoints.len(), "waypoint"));
            let error =
                place(&values[0].1).error(format!("`{name}` has {found} values for {wanted}"));
            return Err(error.note("give one value, or one for each waypoint"));
        }
        let reach =
            if values.len() == 1 { field.reach(waypoints.clone()) } else { waypoints.clone() };
        for (index, (text, source)) in reach.zip(values.iter().cycle()) {
            field.set(&mut draft.program, index, text).ok_or_else(|| {
                let (wanted, found) = (field.wanted(), quoted(text));
                place(source).error(format!("`{name}` is {wanted}, and this is {found}"))
            })?;
        }
    }
    Ok(())
}

//! What happened in some logs, on one screen.

use std::collections::{BTreeMap, VecDeque};
use std::io::{Result, Write};

use vehicle_log::read::{Row, Value};

use super::cycle::{Cycles, STAGES, describe_latency};
use super::{Logs, utc};
use crate::words;

/// Only the latest events are listed, since they explain how a voyage ended.
const MAX_EVENTS: usize = 40;

#[derive(Clone, Copy)]
struct Spread {
    count: usize,
    least: f64,
    most: f64,
}

impl Spread {
    fn with(old: Option<Self>, value: f64) -> Self {
        let Self { count, least, most } =
            old.unwrap_or(Self { count: 0, least: value, most: value });
        Self { count: count + 1, least: least.min(value), most: most.max(value) }
    }
}

#[derive(Default)]
struct Summary {
    cycles: Cycles,
    times: Option<Spread>,
    distance_m: f64,
    mode_seconds: BTreeMap<String, f64>,
    last_event: String,
    events: VecDeque<String>,
    earlier_events: usize,
    sensors: BTreeMap<String, Spread>,
    latencies_us: Vec<f64>,
    stage_sums_us: [f64; 4],
}

fn name(row: &Row<'_>, field: &str) -> String {
    let code = row
        .number(field)
        .map(|code| words::code(field, code as i64).unwrap_or(format!("{field} {code}")));
    code.unwrap_or_else(|| "unknown".to_owned())
}

fn date(seconds: f64) -> String {
    utc(seconds).unwrap_or_else(|| format!("{seconds} s"))
}

fn length(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
}

impl Summary {
    fn take(&mut self, row: &Row<'_>) {
        if let Some(time) = row.number("time") {
            self.times = Some(Spread::with(self.times, time));
        }
        if let Some(cycle) = self.cycles.take(row) {
            if let Some(step) = cycle.step {
                self.distance_m += step.metres;
                *self.mode_seconds.entry(name(row, "mode")).or_default() += step.seconds;
            }
            self.latencies_us.extend(cycle.latency_us());
            self.stage_sums_us
                .iter_mut()
                .zip(cycle.stages_us.unwrap_or_default())
                .for_each(|(sum, it)| *sum += it);
        } else if row.schema.name == "event" {
            self.take_event(row);
        } else if row.schema.name == "sensor"
            && let Some(field) = row.schema.fields.iter().find(|field| field.name == "name")
            && let (Value::Text(name), Some(value)) = (row.value(field), row.number("value"))
        {
            let name = name.escape_ascii().to_string();
            let spread = Spread::with(self.sensors.get(&name).copied(), value);
            self.sensors.insert(name, spread);
        }
    }

    fn take_event(&mut self, row: &Row<'_>) {
        let mut event = format!("{}: {}", name(row, "mode"), name(row, "cause"));
        if row.number("alarms").is_some_and(|bits| bits != 0.0) {
            event += &format!("; alarms: {}", name(row, "alarms"));
        }
        // An event that only brings the counts of what was dropped up to date is no news.
        if event == self.last_event {
            return;
        }
        self.events
            .push_back(format!("{}  {event}", row.number("time").map(date).unwrap_or_default()));
        self.last_event = event;
        if self.events.len() > MAX_EVENTS {
            self.events.pop_front();
            self.earlier_events += 1;
        }
    }
}

pub fn write(logs: &Logs, out: &mut dyn Write) -> Result<()> {
    let mut it = Summary::default();
    logs.each_row(|row| {
        it.take(row);
        Ok(())
    })?;
    let mut section = |title: &str, lines: Vec<String>| {
        let titles = std::iter::once(title).chain(std::iter::repeat(""));
        titles.zip(lines).try_for_each(|(title, line)| writeln!(out, "{title:10}{line}"))
    };
    let span = |it: Spread| {
        format!("{} to {} ({})", date(it.least), date(it.most), length(it.most - it.least))
    };
    section("time", it.times.map(span).into_iter().collect())?;
    section(
        "files",
        vec![format!(
            "{}, with {} skipped",
            logs.files.len(),
            words::count(logs.skipped_bytes, "byte")
        )],
    )?;
    let kinds: Vec<_> = logs
        .kinds
        .iter()
        .map(|(name, kind)| format!("{} {}", kind.records, name.escape_debug()))
        .collect();
    section("records", vec![if kinds.is_empty() { "none".to_owned() } else { kinds.join(", ") }])?;
    section("distance", vec![format!("{:.1} m", it.distance_m)])?;
    section(
        "modes",
        it.mode_seconds
            .iter()
            .map(|(mode, &seconds)| format!("{mode:8}{}", length(seconds)))
            .collect(),
    )?;
    if it.earlier_events > 0 {
        it.events.push_front(format!(
            "{} earlier ones are in `log csv --record event`",
            it.earlier_events
        ));
    }
    section("events", it.events.into())?;
    let sensor = |(name, it): (&String, &Spread)| {
        format!("{name}: {}, from {} to {}", words::count(it.count, "reading"), it.least, it.most)
    };
    section("sensors", it.sensors.iter().map(sensor).collect())?;
    let Some(latency) = describe_latency(&mut it.latencies_us) else { return Ok(()) };
    let mean = |(stage, sum): (&&str, f64)| {
        format!("{stage} {:.1} µs", sum / it.latencies_us.len() as f64)
    };
    let means: Vec<_> = STAGES.iter().zip(it.stage_sums_us).map(mean).collect();
    section("latency", vec![latency, format!("means: {}", means.join(", "))])
}

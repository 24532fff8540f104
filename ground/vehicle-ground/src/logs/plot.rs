//! The track, the thrust and the latency in one SVG, whose size does not grow with the log's.

use plotters::coord::Shift;
use plotters::prelude::*;
use vehicle_support::{Context, Error, Result};
use vehicle_wire::geo::Chart;

use super::cycle::{Cycle, Cycles, describe_latency};
use super::{Logs, utc};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const SIZE: (u32, u32) = (1280, 680);
/// With equal label areas and no caption, a square panel has equal axes.
const TRACK_PANEL: u32 = 640;
const LABEL_AREA: u32 = 56;
const MAX_TRACK_POINTS: f64 = 6000.0;
const THRUST_COLUMNS: usize = 500;
const BINS_PER_DECADE: f64 = 12.0;
const TEXT: (&str, u32) = ("sans-serif", 15);
const TITLE: (&str, u32) = ("sans-serif", 19);
const INK: RGBColor = RGBColor(0x1f, 0x5f, 0xa8);
const GRID: RGBColor = RGBColor(0xe2, 0xe2, 0xe2);
/// The colours of a ship's side lights, in shades that the colour-blind can tell apart.
const SIDES: [(&str, RGBColor); 2] =
    [("port", RGBColor(0xd5, 0x5e, 0x00)), ("starboard", RGBColor(0x00, 0x9e, 0x73))];

fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(least, most), it| (least.min(it), most.max(it)))
}

/// A label with no needless decimals.
fn plain(value: &f64) -> String {
    ((value * 1000.0).round() / 1000.0 + 0.0).to_string()
}

/// On a logarithmic axis there is room only for the labels at 1, 2 and 5.
fn sparse(value: &f64) -> String {
    Some(plain(value))
        .filter(|it| matches!(it.trim_matches(['0', '.']), "1" | "2" | "5"))
        .unwrap_or_default()
}

/// Writes a panel's title, and gives the room below it.
fn titled<'a>(
    area: &Area<'a>,
    title: &str,
) -> Result<Area<'a>, DrawingAreaErrorKind<std::io::Error>> {
    let (head, body) = area.split_vertically(SIZE.1 - TRACK_PANEL);
    head.draw(&Text::new(title, (LABEL_AREA as i32 + 16, 24), TITLE)).map(|()| body)
}

fn frame<'a, 'b>(area: &'a Area<'b>) -> ChartBuilder<'a, 'a, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin(16).x_label_area_size(LABEL_AREA).y_label_area_size(LABEL_AREA);
    builder
}

/// plotters has no one type for the meshes of linear and of logarithmic axes.
macro_rules! axes {
    ($chart:expr, $x:expr, $y:expr, $label:expr) => {
        $chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style(TEXT)
            .x_label_formatter(&$label)
            .y_label_formatter(&$label)
            .x_desc($x)
            .y_desc($y)
            .draw()
    };
}

fn track(area: &Area<'_>, cycles: &[Cycle]) -> Drawn {
    let flat = Chart::around(cycles[0].position);
    let points: Vec<_> =
        cycles.iter().map(|it| flat.offset(it.position)).map(|it| (it.east, it.north)).collect();
    let sides = [bounds(points.iter().map(|it| it.0)), bounds(points.iter().map(|it| it.1))];
    let reach =
        sides.iter().fold(5.0, |reach: f64, (least, most)| reach.max(0.55 * (most - least)));
    let [east, north] =
        sides.map(|(least, most)| (least + most) / 2.0 - reach..(least + most) / 2.0 + reach);
    let (lat, lon) = cycles[0].position.degrees();
    let area = titled(area, &format!("Track, from the dot at {lat:.5}, {lon:.5}"))?;
    let mut chart = frame(&area).build_cartesian_2d(east, north)?;
    axes!(chart, "east (m)", "north (m)", plain)?;

    let length: f64 = cycles.iter().filter_map(|it| it.step).map(|it| it.metres).sum();
    let spacing = (reach / 100.0).max(length / MAX_TRACK_POINTS);
    let mut rest = &points[..];
    for run in cycles.chunk_by(|_, next| next.step.is_some()) {
        let whole;
        (whole, rest) = rest.split_at(run.len());
        let mut line = whole.to_vec();
        line.dedup_by(|next, kept| (next.0 - kept.0).hypot(next.1 - kept.1) < spacing);
        line.extend(whole.last());
        chart.draw_series(LineSeries::new(line, INK.stroke_width(2)))?;
    }
    chart.draw_series([Circle::new((0.0, 0.0), 5, BLACK.filled())]).map(drop)
}

fn thrust(area: &Area<'_>, cycles: &[Cycle]) -> Drawn {
    let seconds = |cycle: &Cycle| cycle.step.map_or(0.0, |step| step.seconds);
    let total = cycles.iter().map(seconds).sum::<f64>().max(1.0);
    let (unit, scale) = [("h", 3600.0), ("min", 60.0)]
        .into_iter()
        .find(|it| total > 4.0 * it.1)
        .unwrap_or(("s", 1.0));
    let since = utc(cycles[0].time).map(|it| format!(", from {it}")).unwrap_or_default();
    let area = titled(area, &format!("Thrust{since}"))?;
    let mut chart = frame(&area).build_cartesian_2d(0.0..total / scale, -105.0..105.0)?;
    axes!(chart, format!("time, without gaps ({unit})"), "thrust (%)", plain)?;
    for (side, &(name, colour)) in SIDES.iter().enumerate() {
        let (mut time, mut line) = (0.0, Vec::new());
        // Each column keeps its least and its most, so that no spike is lost.
        for column in cycles.chunks(cycles.len().div_ceil(THRUST_COLUMNS)) {
            time += column.iter().map(seconds).sum::<f64>() / scale;
            let (least, most) = bounds(column.iter().map(|it| it.thrust[side]));
            let is_falling = column[0].thrust[side] > column[column.len() - 1].thrust[side];
            line.extend(if is_falling {
                [(time, most), (time, least)]
            } else {
                [(time, least), (time, most)]
            });
        }
        chart.draw_series(LineSeries::new(line, colour.mix(0.8)))?;
        // Above the frame the names can hide nothing.
        let right = area.dim_in_pixel().0 as i32;
        let style = TextStyle::from(TEXT.into_font()).color(&colour);
        area.draw(&Text::new(name, (right - 116 + 40 * side as i32, 0), style))?;
    }
    Ok(())
}

fn latency(area: &Area<'_>, cycles: &[Cycle]) -> Drawn {
    let mut latencies: Vec<_> = cycles.iter().filter_map(Cycle::latency_us).collect();
    let Some(figures) = describe_latency(&mut latencies) else {
        return titled(area, "Latency was not logged").map(drop);
    };
    let bin = |latency: &f64| (latency.max(0.1).log10() * BINS_PER_DECADE).floor();
    let edge = |bin: f64| 10f64.powf(bin / BINS_PER_DECADE);
    let bars: Vec<_> = latencies
        .chunk_by(|a, b| bin(a) == bin(b))
        .map(|it| (bin(&it[0]), it.len() as f64))
        .collect();
    let (least, most) = bounds(bars.iter().map(|bar| (bar.0 / BINS_PER_DECADE).floor()));
    let (floor, top) = (0.5, 2.0 * bounds(bars.iter().map(|bar| bar.1)).1.max(5.0));
    let area = titled(area, &format!("Latency: {figures}"))?;
    let decades = 10f64.powf(least)..10f64.powf(most + 1.0);
    let mut chart =
        frame(&area).build_cartesian_2d(decades.log_scale(), (floor..top).log_scale())?;
    axes!(chart, "latency (µs)", "cycles", sparse)?;
    let bar = |&(bin, count): &(f64, f64)| {
        Rectangle::new([(edge(bin + 0.05), floor), (edge(bin + 0.95), count)], INK.filled())
    };
    chart.draw_series(bars.iter().map(bar)).map(drop)
}

fn panels(svg: &mut String, cycles: &[Cycle]) -> Drawn {
    let page = SVGBackend::with_string(svg, SIZE).into_drawing_area();
    page.fill(&WHITE)?;
    let (left, right) = page.split_horizontally(TRACK_PANEL);
    let (upper, lower) = right.margin(0, 0, 0, 16).split_vertically(SIZE.1 / 2);
    track(&left, cycles)?;
    thrust(&upper, cycles)?;
    latency(&lower, cycles)?;
    page.present()
}

pub fn draw(logs: &Logs) -> Result<String> {
    let (mut reader, mut cycles, mut svg) = (Cycles::default(), Vec::new(), String::new());
    logs.each_row(|row| {
        cycles.extend(reader.take(row));
        Ok(())
    })
    .context("cannot read the logs")?;
    if cycles.is_empty() {
        return Err(Error::new("the logs have no control cycle to plot"));
    }
    panels(&mut svg, &cycles).context("cannot draw the plot")?;
    Ok(svg)
}

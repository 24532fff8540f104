//! The measured and the fitted speed and rate of turn, in one SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use vehicle_support::{Context, Result};

use super::predict::{Comparison, SEGMENT_S};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const SIZE: (u32, u32) = (1280, 680);
const TEXT: (&str, u32) = ("sans-serif", 15);
const MEASURED: RGBColor = RGBColor(0x8f, 0xb4, 0xdc);
const FITTED: RGBColor = RGBColor(0xb5, 0x40, 0x00);
const GRID: RGBColor = RGBColor(0xe2, 0xe2, 0xe2);

fn panel(
    area: &Area<'_>,
    label: &str,
    comparisons: &[Comparison],
    pick: fn([f64; 3]) -> f64,
) -> Drawn {
    let values = comparisons.iter().flat_map(|pair| [pair.measured, pair.modelled].map(pick));
    let (least, most) =
        values.fold((0.0f64, 0.1f64), |(least, most), value| (least.min(value), most.max(value)));
    let (end, room) = (comparisons.last().map_or(1.0, |last| last.time), 0.05 * (most - least));
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(0.0..end, least - room..most + room)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(TEXT)
        .x_label_formatter(&|seconds| format!("{seconds:.0}"))
        .x_desc("time, without gaps (s)")
        .y_desc(label)
        .draw()?;
    let measured = comparisons.iter().map(|pair| (pair.time, pick(pair.measured)));
    chart.draw_series(LineSeries::new(measured, MEASURED.stroke_width(3)))?;
    let fitted = comparisons.iter().map(|pair| (pair.time, pick(pair.modelled)));
    chart.draw_series(LineSeries::new(fitted, FITTED)).map(drop)
}

fn panels(svg: &mut String, comparisons: &[Comparison]) -> Drawn {
    let page = SVGBackend::with_string(svg, SIZE).into_drawing_area();
    page.fill(&WHITE)?;
    let (head, body) = page.split_vertically(28);
    let fitted = format!("fitted, starting again from the measurements every {SEGMENT_S} s");
    for (name, colour, left) in [("measured", MEASURED, 72), (&fitted, FITTED, 200)] {
        head.draw(&PathElement::new([(left, 19), (left + 24, 19)], colour.stroke_width(3)))?;
        head.draw(&Text::new(name, (left + 30, 13), TEXT))?;
    }
    let (upper, lower) = body.split_vertically(body.dim_in_pixel().1 / 2);
    panel(&upper, "speed through the water (m/s)", comparisons, |motion| motion[0])?;
    panel(&lower, "rate of turn (°/s)", comparisons, |motion| motion[2].to_degrees())?;
    page.present()
}

pub fn draw(comparisons: &[Comparison]) -> Result<String> {
    let mut svg = String::new();
    panels(&mut svg, comparisons).context("cannot draw the plot")?;
    Ok(svg)
}

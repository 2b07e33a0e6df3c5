//! The page's pictures, as SVG.

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::analyse::digits;
use crate::design::GRID;
use crate::linear::{Pole, magnitude};

// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const OURS: RGBColor = RGBColor(0, 114, 178);
pub const BASELINE: RGBColor = RGBColor(230, 159, 0);
pub const GUIDE: RGBColor = RGBColor(110, 110, 110);
pub const LIMIT: RGBColor = RGBColor(190, 30, 45);
pub const ESTIMATE: RGBColor = RGBColor(0, 158, 115);
const LOST: RGBColor = RGBColor(235, 235, 235);

/// An axis is at least this share of its values wide, or the ticks along it would never advance.
const NARROWEST: f64 = 1e-9;

/// A chart grows by up to this share of its height each way, to take in a limit or a baseline.
const NEAR: f64 = 0.5;
/// Poles are drawn up to this many times the size of the loop's slowest.
const FURTHEST_POLE: f64 = 100.0;

/// In pixels: three charts stand side by side on the page, or one of a log.
const WIDTH: u32 = 330;
const CURVES: (u32, u32) = (WIDTH, 200);
const LOG_WIDTH: u32 = 1000;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = Result<(), Box<dyn std::error::Error>>;
pub type Line = (RGBColor, Vec<(f64, f64)>);

type Tick = fn(&f64) -> String;

fn plain(value: &f64) -> String {
    digits(if value.abs() < 1e-14 { 0.0 } else { *value }, 7)
}

/// Of an axis that holds logarithms.
fn power(exponent: &f64) -> String {
    if exponent.fract() == 0.0 { digits(libm::exp10(*exponent), 1) } else { String::new() }
}

fn chart(
    size: (u32, u32),
    ranges: [[f64; 2]; 2],
    (labels, tick): ([&str; 2], Tick),
    draw: &dyn Fn(&mut Chart<'_, '_>) -> Drawn,
) -> String {
    let mut svg = String::new();
    let mut whole = || -> Drawn {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        let [across, up] = ranges.map(|[low, high]| low..high.max(low + NARROWEST * low.abs()));
        let mut chart = ChartBuilder::on(&area)
            .margin(10)
            .x_label_area_size(36)
            .y_label_area_size(58)
            .build_cartesian_2d(across, up)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(6).y_labels(6).x_label_formatter(&tick).y_label_formatter(&plain).label_style(("sans-serif", 14));
        mesh.max_light_lines(0).bold_line_style(LOST).x_desc(labels[0]).y_desc(labels[1]).draw()?;
        draw(&mut chart)?;
        Ok(area.present()?)
    };
    if whole().is_ok() { svg } else { String::new() }
}

/// The least and the greatest of those that are finite.
pub fn bounds(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let widened = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    values.filter(|value| value.is_finite()).fold([f64::INFINITY, f64::NEG_INFINITY], widened)
}

/// With a margin, and never empty.
fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let [low, high] = bounds(values);
    let margin = (0.05 * (high - low)).max(1e-6 * high.abs()).max(1e-12);
    if margin.is_finite() { [low - margin, high + margin] } else { [0.0, 1.0] }
}

/// A line at one height, as long as `series`.
pub fn level(series: &[(f64, f64)], height: f64) -> Vec<(f64, f64)> {
    series.first().into_iter().chain(series.last()).map(|&(across, _)| (across, height)).collect()
}

/// Against time. A limit shows only if the run comes near it, and a baseline that is lost does not hide the rest.
pub fn lines(lines: &[Line]) -> String {
    let own = lines.iter().filter(|(colour, _)| [OURS, GUIDE].contains(colour));
    let [low, high] = extent(own.flat_map(|(_, points)| points).map(|point| point.1));
    let is_near = |value: &f64| (low - NEAR * (high - low)..=high + NEAR * (high - low)).contains(value);
    curves(lines, CURVES, extent(heights(lines).filter(is_near)), ("time", plain))
}

/// With every line wholly in sight.
pub fn against(label: &str, lines: &[Line]) -> String {
    curves(lines, CURVES, extent(heights(lines)), (label, plain))
}

/// Against time, across the whole page.
pub fn log(lines: &[Line], height: u32) -> String {
    curves(lines, (LOG_WIDTH, height), extent(heights(lines)), ("time", plain))
}

/// Against the logarithm of the frequency.
pub fn over_frequency(lines: &[Line]) -> String {
    curves(lines, CURVES, extent(heights(lines)), ("radians in a unit of time", power))
}

fn heights(lines: &[Line]) -> impl Iterator<Item = f64> {
    lines.iter().flat_map(|(_, points)| points).map(|point| point.1)
}

fn curves(lines: &[Line], size: (u32, u32), [low, high]: [f64; 2], (label, tick): (&str, Tick)) -> String {
    let own = lines.iter().filter(|(colour, _)| *colour == OURS).flat_map(|(_, points)| points);
    let [start, end] = bounds(own.map(|point| point.0));
    if start >= end {
        return String::new();
    }
    chart(size, [[start, end], [low, high]], ([label, ""], tick), &|chart| {
        for (colour, points) in lines {
            let is_shown = |point: &(f64, f64)| (low..=high).contains(&point.1);
            let points: Vec<_> = points.iter().copied().filter(|point| point.0 <= end && !point.1.is_nan()).collect();
            for run in points.chunk_by(|a, b| is_shown(a) || is_shown(b)).filter(|run| run.len() > 1) {
                // A point far off the chart would overflow the pixels' integers.
                let run = run.iter().map(|&(across, value)| (across, value.clamp(low, high)));
                chart.draw_series(LineSeries::new(
                    run,
                    colour.stroke_width(if [GUIDE, LIMIT].contains(colour) { 1 } else { 2 }),
                ))?;
            }
        }
        Ok(())
    })
}

/// A pole that is far faster than the loop's slowest is left off, or the rest would be one dot.
pub fn poles(open: &[Pole], closed: &[Pole]) -> String {
    let furthest = FURTHEST_POLE * closed.iter().map(|&pole| magnitude(pole)).fold(f64::INFINITY, f64::min);
    let [open, closed] =
        [open, closed].map(|poles| poles.iter().filter(|&&pole| magnitude(pole) <= furthest).collect::<Vec<_>>());
    let all = || open.iter().chain(&closed);
    let across = extent(all().map(|pole| pole.re).chain([0.0]));
    let reach = all().map(|pole| 1.1 * pole.im.abs()).fold(0.1 * (across[1] - across[0]), f64::max);
    chart((WIDTH, 260), [across, [-reach, reach]], (["real", "imaginary"], plain), &|chart| {
        chart.draw_series(LineSeries::new([(0.0, -reach), (0.0, reach)], GUIDE))?;
        chart.draw_series(open.iter().map(|pole| Circle::new((pole.re, pole.im), 4, GUIDE.stroke_width(1))))?;
        chart.draw_series(closed.iter().map(|pole| Cross::new((pole.re, pole.im), 4, OURS.stroke_width(2))))?;
        Ok(())
    })
}

/// A grid of starts, coloured where they were recovered.
pub fn starts(ranges: [[f64; 2]; 2], labels: [&str; 2], recovered: &[bool], colour: RGBColor) -> String {
    let edge = |axis: usize, at: usize| ranges[axis][0] + (ranges[axis][1] - ranges[axis][0]) * at as f64 / GRID as f64;
    chart((WIDTH, 300), ranges, (labels, plain), &|chart| {
        for (row, cells) in recovered.chunks(GRID).enumerate() {
            let mut start = 0;
            for run in cells.chunk_by(|a, b| a == b) {
                let corners = [(edge(0, start), edge(1, row)), (edge(0, start + run.len()), edge(1, row + 1))];
                chart.draw_series([Rectangle::new(corners, if run[0] { colour } else { LOST }.filled())])?;
                start += run.len();
            }
        }
        Ok(())
    })
}

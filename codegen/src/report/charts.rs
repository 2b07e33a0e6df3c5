//! The page's pictures, as SVG.

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::analyse::digits;
use crate::design::GRID;
use crate::linear::Pole;

// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const OURS: RGBColor = RGBColor(0, 114, 178);
pub const BASELINE: RGBColor = RGBColor(230, 159, 0);
pub const GUIDE: RGBColor = RGBColor(110, 110, 110);
const LOST: RGBColor = RGBColor(235, 235, 235);

/// An axis is at least this share of its values wide, or the ticks along it would never advance.
const NARROWEST: f64 = 1e-9;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = Result<(), Box<dyn std::error::Error>>;
pub type Line = (RGBColor, Vec<(f64, f64)>);

fn chart(height: u32, ranges: [[f64; 2]; 2], labels: [&str; 2], draw: &dyn Fn(&mut Chart<'_, '_>) -> Drawn) -> String {
    let mut svg = String::new();
    let mut whole = || -> Drawn {
        let area = SVGBackend::with_string(&mut svg, (330, height)).into_drawing_area();
        let [across, up] = ranges.map(|[low, high]| low..high.max(low + NARROWEST * low.abs()));
        let mut chart = ChartBuilder::on(&area)
            .margin(10)
            .x_label_area_size(36)
            .y_label_area_size(58)
            .build_cartesian_2d(across, up)?;
        let tick = |value: &f64| digits(if value.abs() < 1e-14 { 0.0 } else { *value }, 6);
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(6).y_labels(6).x_label_formatter(&tick).y_label_formatter(&tick).label_style(("sans-serif", 14));
        mesh.max_light_lines(0).bold_line_style(LOST).x_desc(labels[0]).y_desc(labels[1]).draw()?;
        draw(&mut chart)?;
        Ok(area.present()?)
    };
    if whole().is_ok() { svg } else { String::new() }
}

/// With a margin, and never empty.
fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    let margin = (0.05 * (high - low)).max(1e-4 * high.abs()).max(1e-12);
    if margin.is_finite() { [low - margin, high + margin] } else { [0.0, 1.0] }
}

/// Against time. The lines in the baseline's colour do not stretch the axes, since a lost run would hide the rest.
pub fn lines(lines: &[Line]) -> String {
    let points = || lines.iter().filter(|(colour, _)| *colour != BASELINE).flat_map(|(_, points)| points);
    let ([_, end], [low, high]) = (extent(points().map(|point| point.0)), extent(points().map(|point| point.1)));
    let [low, high] = if lines.iter().any(|(colour, _)| *colour == BASELINE) {
        [1.15 * low - 0.15 * high, 1.15 * high - 0.15 * low]
    } else {
        [low, high]
    };
    chart(200, [[0.0, end], [low, high]], ["time", ""], &|chart| {
        for (colour, points) in lines {
            let is_shown = |point: &(f64, f64)| (low..=high).contains(&point.1);
            // A point far off the chart would overflow the pixels' integers.
            let points = &points[..points.partition_point(|&(time, _)| time <= end)];
            for run in points.chunk_by(|a, b| is_shown(a) || is_shown(b)) {
                let run = run.iter().map(|&(time, value)| (time, value.clamp(low, high)));
                chart.draw_series(LineSeries::new(run, colour.stroke_width(if *colour == GUIDE { 1 } else { 2 })))?;
            }
        }
        Ok(())
    })
}

pub fn poles(open: &[Pole], closed: &[Pole]) -> String {
    let all = || open.iter().chain(closed);
    let across = extent(all().map(|pole| pole.re).chain([0.0]));
    let reach = all().map(|pole| 1.1 * pole.im.abs()).fold(0.1 * (across[1] - across[0]), f64::max);
    chart(260, [across, [-reach, reach]], ["real", "imaginary"], &|chart| {
        chart.draw_series(LineSeries::new([(0.0, -reach), (0.0, reach)], GUIDE))?;
        chart.draw_series(open.iter().map(|pole| Circle::new((pole.re, pole.im), 4, GUIDE.stroke_width(1))))?;
        chart.draw_series(closed.iter().map(|pole| Cross::new((pole.re, pole.im), 4, OURS.stroke_width(2))))?;
        Ok(())
    })
}

/// A grid of starts, coloured where they were recovered.
pub fn starts(ranges: [[f64; 2]; 2], labels: [&str; 2], recovered: &[bool], colour: RGBColor) -> String {
    let edge = |axis: usize, at: usize| ranges[axis][0] + (ranges[axis][1] - ranges[axis][0]) * at as f64 / GRID as f64;
    chart(300, ranges, labels, &|chart| {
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

//! Line plots and the 3-D path, as SVG.

use std::ops::Range;

use anyhow::Result;
use nalgebra::Vector3;
use plotters::prelude::*;

use crate::flight::Sample;

const SIZE: (u32, u32) = (620, 380);
const FONT: &str = "sans-serif";
/// A line is thinned to about twice this many points.
const BUCKETS: usize = 600;
/// Okabe and Ito's colours, which stay distinct to colour-blind readers.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(110, 110, 110),
    RGBColor(190, 180, 30),
];

pub struct Svg(pub String);

type Points = Vec<(f64, f64)>;

#[derive(Default)]
pub struct Plot {
    /// The title, then the two axes.
    labels: [String; 3],
    lines: Vec<(String, Points)>,
    targets: Vec<Points>,
    shows_zero: bool,
}

/// Keeps each bucket's lowest and highest point, so that no peak is lost.
fn thinned(points: impl IntoIterator<Item = (f64, f64)>) -> Points {
    let points: Points = points.into_iter().filter(|(_, y)| y.abs() < 1e100).collect();
    let extremes = |bucket: &[(f64, f64)]| {
        let (low, high) = bucket.iter().fold((bucket[0], bucket[0]), |(low, high), &p| {
            (if p.1 < low.1 { p } else { low }, if p.1 > high.1 { p } else { high })
        });
        if low.0 <= high.0 { [low, high] } else { [high, low] }
    };
    let mut kept: Points = points.chunks(points.len().div_ceil(BUCKETS).max(1)).flat_map(extremes).collect();
    kept.dedup();
    kept
}

/// Never empty, since the axis labels need a range.
fn span(values: impl Iterator<Item = f64>, padding: f64) -> Range<f64> {
    let (low, high) =
        values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
    let pad = ((high - low) * padding).max(1e-6 * (1.0 + high.abs()));
    low - pad..high + pad
}

fn tick(value: &f64) -> String {
    match value.abs() {
        ..1e-12 => "0".into(),
        1e-3..1e7 => format!("{value:.4}").trim_end_matches('0').trim_end_matches('.').into(),
        _ => format!("{value:.1e}"),
    }
}

impl Plot {
    pub fn new(title: &str, x: &str, y: &str) -> Self {
        Self { labels: [title, x, y].map(str::to_owned), ..Self::default() }
    }

    pub fn with_zero(self) -> Self {
        Self { shows_zero: true, ..self }
    }

    pub fn line(&mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> &mut Self {
        self.lines.push((name.to_owned(), thinned(points)));
        self
    }

    /// A dashed line with no name.
    pub fn target(&mut self, points: Points) -> &mut Self {
        self.targets.push(thinned(points));
        self
    }

    pub fn draw(&self) -> Result<Svg> {
        let points = || self.lines.iter().map(|(_, points)| points).chain(&self.targets).flatten();
        let (x, y) = (
            span(points().map(|point| point.0), 0.0),
            span(points().map(|point| point.1).chain(self.shows_zero.then_some(0.0)), 0.06),
        );
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            area.fill(&WHITE)?;
            let mut builder = ChartBuilder::on(&area);
            builder.caption(&self.labels[0], (FONT, 20)).margin(12).x_label_area_size(42).y_label_area_size(66);
            let mut chart = builder.build_cartesian_2d(x, y)?;
            let mut mesh = chart.configure_mesh();
            mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.1)).label_style((FONT, 15)).x_labels(8).y_labels(7);
            mesh.x_label_formatter(&tick)
                .y_label_formatter(&tick)
                .x_desc(&self.labels[1])
                .y_desc(&self.labels[2])
                .draw()?;
            for ((name, points), colour) in self.lines.iter().zip(COLOURS) {
                let series = chart.draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
                series
                    .label(name)
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
            }
            for points in &self.targets {
                chart.draw_series(DashedLineSeries::new(points.iter().copied(), 5, 5, BLACK.into()))?;
            }
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::UpperRight)
                .background_style(WHITE.mix(0.85))
                .label_font((FONT, 15))
                .draw()?;
            area.present()?;
        }
        Ok(Svg(svg))
    }
}

/// The flown path and its reference, at one scale on all three axes.
pub fn path(log: &[Sample]) -> Result<Svg> {
    let kept = || log.iter().step_by(log.len().div_ceil(2 * BUCKETS).max(1));
    let (flown, wanted): (Vec<Vector3<f64>>, Vec<Vector3<f64>>) =
        kept().map(|sample| (sample.motion.position, sample.reference.position)).unzip();
    let spans = [0, 1, 2].map(|axis| span(flown.iter().chain(&wanted).map(|point| point[axis]), 0.08));
    let half = spans.iter().map(|span| (span.end - span.start) / 2.0).fold(0.05, f64::max);
    let [x, y, z] = spans.map(|span| (span.start + span.end) / 2.0).map(|middle| middle - half..middle + half);
    // The library's second axis points up, and its third towards the viewer.
    let place = |point: &Vector3<f64>| (point.x, point.z, -point.y);
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption("Path, and its reference (dashed), in m", (FONT, 20))
            .margin(12)
            .build_cartesian_3d(x, z, -y.end..-y.start)?;
        chart.with_projection(|mut view| {
            (view.yaw, view.pitch, view.scale) = (0.5, 0.4, 0.8);
            view.into_matrix()
        });
        let (along_x, along_y, up) = (
            |x: &f64| format!("x {}", tick(x)),
            |y: &f64| format!("y {}", tick(&-y)),
            |z: &f64| format!("z {}", tick(z)),
        );
        let mut axes = chart.configure_axes();
        axes.max_light_lines(0)
            .bold_grid_style(BLACK.mix(0.12))
            .axis_panel_style(BLACK.mix(0.03))
            .label_style((FONT, 14));
        axes.x_labels(4).y_labels(4).z_labels(4).x_formatter(&along_x).y_formatter(&up).z_formatter(&along_y).draw()?;
        chart.draw_series(LineSeries::new(flown.iter().map(place), COLOURS[0].stroke_width(2)))?;
        chart.draw_series(DashedLineSeries::new(wanted.iter().map(place), 5, 5, BLACK.into()))?;
        area.present()?;
    }
    Ok(Svg(svg))
}

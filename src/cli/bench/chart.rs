//! The results as SVG: a dot for each median, on a logarithmic axis, with a line over its spread.
//!
//! Times differ by powers of ten, and on such an axis the length of a bar would mean nothing.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::results::{Results, Row};
use super::table::{PROCESS_NOTE, TIME_UNITS, has_process_times, median};
use super::trial::Fault;
use crate::cli::Failure;

const FONT_SIZE: i32 = 15;
/// No font is at hand to measure text with, so this is a generous width for a character.
const CHARACTER: i32 = 8;
const LINE: i32 = 18;
const MARGIN: i32 = 12;
const AXIS_WIDTH: i32 = 560;
const TOP: i32 = MARGIN + 3 * LINE;

const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
const GRID: RGBColor = RGBColor(0xD0, 0xD0, 0xD0);
const BAND: RGBColor = RGBColor(0xF3, 0xF3, 0xF3);
/// From the palette of Okabe and Ito, which colour-blind readers can tell apart.
const COLORS: [RGBColor; 6] = [
    RGBColor(0x00, 0x72, 0xB2),
    RGBColor(0xD5, 0x5E, 0x00),
    RGBColor(0x00, 0x9E, 0x73),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0xE6, 0x9F, 0x00),
    RGBColor(0x56, 0xB4, 0xE9),
];

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

struct Chart<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    normalizers: Vec<&'a str>,
    /// Where the normalizers' names start, and where the axis does.
    names_left: i32,
    axis_left: i32,
    /// The powers of ten, in nanoseconds, at the two ends of the axis.
    decades: (u32, u32),
}

pub(super) fn draw(results: &Results) -> Result<String, Failure> {
    let width = |name: &str| CHARACTER * name.chars().take(200).count() as i32 + 2 * MARGIN;
    let rows = || results.rows.iter();
    let names_left = rows().map(|it| width(&it.entry.name)).max().unwrap_or(0);
    let axis_left = names_left + rows().map(|it| width(it.normalizer)).max().unwrap_or(0);
    let figures = || rows().flat_map(|it| &it.figures);
    let low = figures().map(|it| it.min_nanos.ilog10()).min().unwrap_or(6);
    let high = figures().map(|it| it.max_nanos.ilog10()).max().unwrap_or(6);
    let bottom = TOP + results.by_entry().map(height).sum::<i32>();
    let size = (
        axis_left + AXIS_WIDTH + 10 * CHARACTER,
        bottom + 2 * LINE + MARGIN,
    );

    let mut svg = String::new();
    let backend = SVGBackend::with_string(&mut svg, (size.0.unsigned_abs(), size.1.unsigned_abs()));
    let chart = Chart {
        area: backend.into_drawing_area(),
        normalizers: results.normalizers(),
        names_left,
        axis_left,
        decades: (low, high + 1),
    };
    let drawn = chart.draw(results, size.0, bottom);
    drawn.map_err(|error| Failure::new(format!("cannot draw the chart: {error}")))?;
    Ok(svg)
}

fn height(rows: &[Row]) -> i32 {
    LINE * rows.len() as i32 + LINE / 2
}

impl Chart<'_> {
    fn draw(self, results: &Results, right: i32, bottom: i32) -> Drawn {
        self.area.fill(&WHITE)?;
        let title =
            "Median time and range of the runs, on a logarithmic scale. Further left is faster.";
        self.text(title, (MARGIN, MARGIN + LINE / 2), INK, HPos::Left)?;
        if has_process_times(results) {
            self.text(
                PROCESS_NOTE,
                (MARGIN, bottom + 3 * LINE / 2),
                INK,
                HPos::Left,
            )?;
        }
        let mut top = TOP;
        for (rows, color) in results.by_entry().zip([BAND, WHITE].into_iter().cycle()) {
            let corners = [(0, top), (right, top + height(rows))];
            self.area.draw(&Rectangle::new(corners, color.filled()))?;
            top += height(rows);
        }
        self.axis(bottom)?;
        let mut y = TOP + 3 * LINE / 4;
        for rows in results.by_entry() {
            self.text(&rows[0].entry.name, (MARGIN, y), INK, HPos::Left)?;
            for (row, at) in rows.iter().zip(0..) {
                self.row(row, y + at * LINE)?;
            }
            y += height(rows);
        }
        self.area.present()
    }

    fn axis(&self, bottom: i32) -> Drawn {
        for decade in self.decades.0..=self.decades.1 {
            let (x, unit) = (self.x(10_f64.powf(decade.into())), (decade / 3).min(3));
            let label = format!(
                "{}{}",
                10_u64.pow(decade - 3 * unit),
                TIME_UNITS[unit as usize]
            );
            self.area
                .draw(&PathElement::new([(x, TOP), (x, bottom)], GRID))?;
            for y in [TOP - LINE / 2, bottom + LINE / 2 + 2] {
                self.text(&label, (x, y), INK, HPos::Center)?;
            }
        }
        Ok(())
    }

    fn row(&self, row: &Row, y: i32) -> Drawn {
        let place = self.normalizers.iter().position(|&it| it == row.normalizer);
        let color = COLORS[place.unwrap_or(0) % COLORS.len()];
        self.text(row.normalizer, (self.names_left, y), color, HPos::Left)?;
        let figures = match &row.figures {
            Ok(figures) => figures,
            Err(fault) => return self.fault(fault, y, color),
        };
        let [min, middle, max] = [figures.min_nanos, figures.median_nanos, figures.max_nanos]
            .map(|it| self.x(it as f64));
        self.area.draw(&PathElement::new(
            [(min, y), (max, y)],
            color.stroke_width(2),
        ))?;
        self.area
            .draw(&Circle::new((middle, y), 4, color.filled()))?;
        self.text(
            median(figures).trim_end(),
            (max + CHARACTER, y),
            INK,
            HPos::Left,
        )
    }

    /// A run with no time stands past the slow end of the axis, and a time-out points beyond it.
    fn fault(&self, fault: &Fault, y: i32, color: RGBColor) -> Drawn {
        let end = self.axis_left + AXIS_WIDTH;
        if let Fault::Timeout(_) = fault {
            let arrow = [(end - 5, y - 5), (end + 5, y), (end - 5, y + 5)];
            self.area.draw(&Polygon::new(arrow, color.filled()))?;
        }
        self.text(fault.parts().0, (end + CHARACTER, y), color, HPos::Left)
    }

    fn x(&self, nanos: f64) -> i32 {
        let (low, high) = (f64::from(self.decades.0), f64::from(self.decades.1));
        self.axis_left
            + (f64::from(AXIS_WIDTH) * (nanos.log10() - low) / (high - low)).round() as i32
    }

    fn text(&self, text: &str, at: (i32, i32), color: RGBColor, anchor: HPos) -> Drawn {
        let font = ("sans-serif", FONT_SIZE).into_font().color(&color);
        self.area
            .draw_text(text, &font.pos(Pos::new(anchor, VPos::Center)), at)
    }
}

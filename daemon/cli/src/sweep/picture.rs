//! A sweep as SVG: a cell for each setting, which its mark tells apart as well as its colour.

use super::Grid;
use super::tables::{LEGEND, mark};

const FONT: usize = 13;
/// A generous width of one character.
const CHARACTER: usize = 8;
const ROW: usize = 30;
const MARGIN: usize = 16;

fn escaped(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control(), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn label(x: usize, row: usize, anchor: &str, text: &str) -> String {
    let y = MARGIN + row * ROW + (ROW + FONT) / 2 - 2;
    format!("<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\">{}</text>", escaped(text))
}

pub fn svg(grid: &Grid<'_>) -> String {
    let (name, values) = &grid.axes[0];
    let labels = grid.rows().map(|(label, _)| label).chain([name.clone()]);
    let left = 2 * MARGIN + CHARACTER * labels.map(|label| label.chars().count()).max().unwrap_or(0);
    let texts = values.iter().map(ToString::to_string).chain(grid.points.iter().map(mark));
    let cell = (CHARACTER * (texts.map(|text| text.len()).max().unwrap_or(0) + 2)).max(40);
    let middle = |column: usize| left + column * cell + cell / 2;

    let mut parts = vec![label(left - MARGIN, 0, "end", name)];
    parts.extend(
        values.iter().enumerate().map(|(column, value)| label(middle(column), 0, "middle", &value.to_string())),
    );
    let mut row = 1;
    for (others, points) in grid.rows() {
        parts.push(label(left - MARGIN, row, "end", &others));
        for (column, point) in points.iter().enumerate() {
            let colour = match point.verdict {
                "holds" => "#6fcf97",
                "violated" => "#fbe3e0",
                _ => "#e4e4e4",
            };
            let (x, y, reason) = (left + column * cell, MARGIN + row * ROW, escaped(&point.reason));
            parts.push(format!(
                "<g class=\"{}\"><title>{reason}</title><rect x=\"{x}\" y=\"{y}\" width=\"{cell}\" height=\"{ROW}\" fill=\"{colour}\" stroke=\"white\" stroke-width=\"2\"/>{}</g>",
                point.verdict,
                label(middle(column), row, "middle", &mark(point)),
            ));
        }
        row += 1;
    }
    parts.push(label(MARGIN, row, "start", LEGEND));
    let (width, height) = ((left + values.len() * cell).max(LEGEND.len() * 7) + MARGIN, 2 * MARGIN + (row + 1) * ROW);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" font-family=\"sans-serif\" font-size=\"{FONT}\">\n\
        <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}\n</svg>\n",
        parts.join("\n")
    )
}

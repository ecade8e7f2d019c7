//! Draws the two main comparisons as bars, in SVG.

use crate::report::{Report, Row, Section};

const TOP: f64 = 64.0;
const LABELS: f64 = 186.0;
const BARS: f64 = 240.0;
const PANEL: f64 = LABELS + BARS + 40.0;
const AHEAD: &str = "#0969da";
const BEHIND: &str = "#e16f24";

const NACL: [&str; 7] = [
    "Salsa20 16 KiB",
    "SHA-512 16 KiB",
    "Poly1305 16 KiB",
    "secretbox 16 KiB",
    "X25519",
    "Ed25519 sign 64 B",
    "Ed25519 verify 64 B",
];

pub(crate) fn draw(report: &Report) -> String {
    let wasmtime = report.section(Section::Libraries);
    let wasmtime: Vec<&Row> = wasmtime.filter(|row| row.figures.is_none()).collect();
    // The other sizes of message are in the table.
    let ring = report.section(Section::Ring);
    let libsodium = report.section(Section::Libsodium);
    let native: Vec<&Row> = (ring.filter(|row| row.name.ends_with(" 16 KiB")))
        .chain(libsodium.filter(|row| NACL.contains(&row.name.as_str())))
        .collect();

    let height = 20.0 * wasmtime.len().max(native.len()) as f64;
    let left = [
        "Speed against Wasmtime",
        "other people's libraries; longer is faster",
    ];
    let right = [
        "Time against native code",
        "four rows of ring, then libsodium; shorter is faster",
    ];
    let (width, total) = (2.0 * PANEL, TOP + height + 30.0);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{total}' viewBox='0 0 {width} {total}' \
         font-family='sans-serif' font-size='11' fill='#24292f'>\n\
         <title>ctwasm against Wasmtime, ring and libsodium</title>\n\
         <rect width='{width}' height='{total}' fill='white'/>\n{}{}</svg>\n",
        panel(0.0, height, left, &wasmtime, |ratio| ratio >= 1.0),
        panel(PANEL, height, right, &native, |ratio| ratio <= 1.0),
    )
}

/// The names are this program's own and need no escaping.
fn panel(
    left: f64,
    height: f64,
    [title, note]: [&str; 2],
    rows: &[&Row],
    is_ahead: fn(f64) -> bool,
) -> String {
    let most = rows.iter().map(|row| row.ratio).fold(2.0, f64::max).ceil();
    let x = |ratio: f64| left + LABELS + BARS * ratio / most;
    let (start, bottom) = (x(0.0), TOP + height);
    let mut svg = format!(
        "<text x='{start}' y='26' font-size='15' font-weight='bold'>{title}</text>\n\
         <text x='{start}' y='44' fill='#57606a'>{note}</text>\n"
    );
    let mut grid = String::new();
    for tick in 0..=most as u32 {
        let (at, colour) = (
            x(tick.into()),
            if tick == 1 { "#24292f" } else { "#d8dee4" },
        );
        grid += &format!(
            "<line x1='{at:.1}' x2='{at:.1}' y1='{}' y2='{bottom}' stroke='{colour}'/>\n\
             <text x='{at:.1}' y='{}' text-anchor='middle'>{tick}×</text>\n",
            TOP - 6.0,
            bottom + 16.0,
        );
    }
    svg += &grid;
    let pitch = height / rows.len().max(1) as f64;
    for (i, Row { name, ratio, .. }) in rows.iter().enumerate() {
        let middle = TOP + pitch * (i as f64 + 0.5);
        let (top, baseline) = (middle - 0.35 * pitch, middle + 4.0);
        let colour = if is_ahead(*ratio) { AHEAD } else { BEHIND };
        let weight = if name.starts_with("geometric") {
            "bold"
        } else {
            "normal"
        };
        svg += &format!(
            "<g font-weight='{weight}'><text x='{:.1}' y='{baseline:.1}' text-anchor='end'>{name}</text>\
             <rect x='{start}' y='{top:.1}' width='{:.1}' height='{:.1}' fill='{colour}' fill-opacity='0.85'/>\
             <text x='{:.1}' y='{baseline:.1}'>{ratio:.2}</text></g>\n",
            start - 6.0,
            x(*ratio) - start,
            0.7 * pitch,
            x(ratio.max(1.0)) + 4.0,
        );
    }
    svg
}

//! The plot: a dot for each query, at how many times as fast as the best peer Edgelore is.

const LEFT: f64 = 150.0;
const WIDTH: f64 = 560.0;
const LINE: f64 = 12.0;
const TOP: f64 = 46.0;
const TICKS: [f64; 10] = [0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0];
const COLOURS: [&str; 6] = ["#0072b2", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#e69f00"];

/// SVG from the group, name and ratios of each template. The names are our own, and need no escaping.
pub fn ratios(templates: &[(&str, String, Vec<f64>)]) -> String {
    let (least, most) = (TICKS[0], TICKS[TICKS.len() - 1]);
    let x = |ratio: f64| LEFT + WIDTH * (ratio.clamp(least, most) / least).ln() / (most / least).ln();
    let height = TOP + LINE * (templates.len() + 1) as f64;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {} {height}' font-family='sans-serif' font-size='10'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='{LEFT}' y='16' font-size='13'>Times as fast as the best peer, for each query</text>\n",
        LEFT + WIDTH + 20.0,
    );
    for tick in TICKS {
        let (x, colour) = (x(tick), if tick == 1.0 { "black" } else { "#ddd" });
        svg += &format!(
            "<path d='M{x:.0} 38V{height}' stroke='{colour}'/><text x='{x:.0}' y='34' text-anchor='middle'>{tick}</text>\n"
        );
    }
    let mut y = TOP;
    for (group, colour) in templates.chunk_by(|a, b| a.0 == b.0).zip(COLOURS.iter().cycle()) {
        for (_, name, ratios) in group {
            svg +=
                &format!("<text x='{}' y='{}' text-anchor='end'>{name}</text><g fill='{colour}'>", LEFT - 8.0, y + 3.0);
            svg.extend(ratios.iter().map(|&ratio| format!("<circle cx='{:.0}' cy='{y}' r='3'/>", x(ratio))));
            svg += "</g>\n";
            y += LINE;
        }
    }
    svg + "</svg>\n"
}

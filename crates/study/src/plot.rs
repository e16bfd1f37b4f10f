//! A rank plot: each model's query times in ascending order, on a logarithmic scale.

const LEFT: f64 = 70.0;
const TOP: f64 = 30.0;
const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 280.0;
/// Told apart with any colour vision. Beyond these, lines are dashed.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000"];

/// SVG from the name and seconds of each line. The names and the title are our own, and need no escaping.
pub fn ranks(title: &str, lines: Vec<(&str, Vec<f64>)>) -> String {
    let decades = || lines.iter().flat_map(|(_, times)| times).map(|seconds| (seconds * 1e3).max(1e-3).log10());
    let low = decades().fold(f64::MAX, f64::min).floor();
    let high = decades().fold(low + 1.0, f64::max).ceil();
    let count = lines.iter().map(|(_, times)| times.len()).max().unwrap_or(0);
    let x = |rank: usize| LEFT + WIDTH * rank as f64 / (count.max(2) - 1) as f64;
    let y = |decade: f64| TOP + HEIGHT * (high - decade) / (high - low);
    let (right, bottom) = (LEFT + WIDTH, TOP + HEIGHT);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {} {}' font-family='sans-serif' font-size='11' role='img'>\n\
         <title>{title}</title><rect width='100%' height='100%' fill='white'/>\n\
         <text x='{LEFT}' y='18' font-size='13'>{title}</text>\n\
         <text x='{LEFT}' y='{2}'>fastest</text><text x='{right}' y='{2}' text-anchor='end'>slowest of {count} queries</text>\n",
        right + 130.0,
        bottom + 26.0,
        bottom + 16.0,
    );
    for decade in low as i32..=high as i32 {
        let (y, label) = (y(decade.into()), format!("{:.*}", (-decade).max(0) as usize, 10_f64.powi(decade)));
        svg += &format!("<path d='M{LEFT} {y:.0}H{right}' stroke='#ddd'/>");
        svg += &format!("<text x='{}' y='{:.0}' text-anchor='end'>{label} ms</text>\n", LEFT - 6.0, y + 4.0);
    }
    for (index, (name, times)) in lines.iter().enumerate() {
        let mut decades: Vec<_> = times.iter().map(|seconds| (seconds * 1e3).max(1e-3).log10()).collect();
        decades.sort_by(f64::total_cmp);
        let points: String =
            decades.iter().enumerate().map(|(rank, &it)| format!("{:.0},{:.0} ", x(rank), y(it))).collect();
        let (colour, dashes) = (COLOURS[index % COLOURS.len()], if index < COLOURS.len() { "none" } else { "5 3" });
        let (style, row) =
            (format!("stroke='{colour}' stroke-dasharray='{dashes}' stroke-width='1.5'"), TOP + 16.0 * index as f64);
        svg += &format!("<polyline fill='none' {style} points='{points}'/>");
        if let [only] = *decades {
            svg += &format!("<circle cx='{}' cy='{:.0}' r='3' fill='{colour}'/>", x(0), y(only));
        }
        svg += &format!(
            "<path d='M{} {row}h24' {style}/><text x='{}' y='{}'>{name}</text>\n",
            right + 14.0,
            right + 44.0,
            row + 4.0
        );
    }
    svg + "</svg>\n"
}

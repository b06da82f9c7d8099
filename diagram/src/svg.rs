//! The text of SVG.

pub(crate) type Point = (f64, f64);

/// The `d` attribute of a line through these points.
pub fn outline(points: &[(f64, f64)]) -> String {
    let steps: Vec<String> = points.iter().map(|(x, y)| format!("{x:.0} {y:.0}")).collect();
    format!("M{}", steps.join("L"))
}

/// `text` as the content of an element, or of an attribute in double quotes.
pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub(crate) fn path(class: &str, points: &[Point]) -> String {
    format!("<path class=\"{class}\" d=\"{}\"/>\n", outline(points))
}

pub(crate) fn text(class: &str, (x, y): Point, content: &str) -> String {
    format!("<text class=\"{class}\" x=\"{x:.0}\" y=\"{y:.0}\">{}</text>\n", escaped(content))
}

//! Plots ticks and wall time over a sweep.

use std::collections::{BTreeMap, BTreeSet};

use tstc_diagram::{escaped, outline};

use super::{MAX_PLOTTED_MESSAGES, paragraph};
use crate::timing::results::{Results, Row, counted};
use crate::timing::table::time;

const WIDTH: f64 = 600.0;
const HEIGHT: f64 = 300.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 80.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = HEIGHT - 42.0;
const BLUE: &str = "#2b6cb0";
const ORANGE: &str = "#dd6b20";
const GREY: &str = "#323f4b";
/// With several ranges, each combination of the others has its own line, up to this many.
const MAX_GROUPS: usize = 8;

struct Plot {
    caption: String,
    x_name: String,
    is_time: bool,
    series: Vec<Series>,
}

/// Each line with its label.
type Lines = Vec<(String, Vec<(f64, f64)>)>;

struct Series {
    name: String,
    colour: &'static str,
    style: Style,
    lines: Lines,
}

/// Series often coincide, so each of a plot has a style through which the others show.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// A wide, pale line.
    Band,
    /// Large, hollow dots.
    Rings,
    BandWithRings,
    /// A thin, broken line with small dots.
    Dashes,
}

pub fn section(results: &Results) -> String {
    let names: Vec<&str> = results.index_names().collect();
    let spread = |place: &usize| {
        results.rows.iter().map(|row| row.arguments[*place]).collect::<BTreeSet<_>>().len()
    };
    let varying: Vec<usize> = (0..names.len()).filter(|place| spread(place) > 1).collect();
    let Some(across) = varying.iter().copied().rev().max_by_key(spread) else {
        return single_run(results);
    };
    let others = || varying.iter().copied().filter(|place| *place != across);
    let mut groups: BTreeMap<Vec<i64>, Vec<&Row>> = BTreeMap::new();
    for row in &results.rows {
        groups.entry(others().map(|place| row.arguments[place]).collect()).or_default().push(row);
    }
    let lines = |y: &dyn Fn(&Row) -> Option<f64>| {
        let line = |rows: &Vec<&Row>| {
            let label = others()
                .map(|at| format!("{}={} ", names[at], results.index_text(&rows[0].arguments, at)));
            let points = rows
                .iter()
                .filter_map(|row| Some((results.index_position(&row.arguments, across), y(row)?)));
            (label.collect(), points.collect())
        };
        groups.values().take(MAX_GROUPS).map(line).collect()
    };
    let firsts = || results.rows.iter().filter_map(|row| row.messages.first()?.bound.as_ref());
    let formulas: BTreeSet<&String> = firsts().map(|bound| &bound.formula).collect();
    let formula = formulas.first().filter(|_| formulas.len() == 1).map_or("", |it| it.as_str());
    let kind = if firsts().all(|bound| bound.is_exact) { "bound" } else { "lower bound" };
    let ticks = Plot::of_ticks(
        ("Tick of the first message", names[across]),
        format!("{kind} {formula}"),
        lines(&|row| Some(row.messages.first()?.bound.as_ref()?.value as f64)),
        lines(&|row| Some(row.messages.first()?.observed as f64)),
        lines(&|row| Some(row.messages.first()?.needed? as f64)),
    );
    let workers = results.rows[0].wall.as_ref().map_or(1, |wall| wall.workers as u64);
    let timed = |workers, colour, style, lines| Series {
        name: counted(workers, "worker"),
        colour,
        style,
        lines,
    };
    let wall = Plot {
        caption: "Wall time, on a logarithmic scale".to_owned(),
        x_name: names[across].to_owned(),
        is_time: true,
        series: vec![
            timed(
                1,
                BLUE,
                Style::BandWithRings,
                lines(&|row| Some(row.wall.as_ref()?.on_one.as_nanos() as f64)),
            ),
            timed(
                workers,
                ORANGE,
                Style::Dashes,
                lines(&|row| Some(row.wall.as_ref()?.on_all.as_nanos() as f64)),
            ),
        ],
    };
    let mut html = format!(
        "<h2>Over the sweep</h2>\n<div class=\"plots\">\n{}{}</div>\n",
        ticks.figure(),
        wall.figure()
    );
    if groups.len() > MAX_GROUPS {
        let all = groups.len();
        html += &paragraph(&format!("The plots show the first {MAX_GROUPS} lines of {all}."));
    }
    html
}

/// With no sweep to go across, the messages do.
fn single_run(results: &Results) -> String {
    let messages = || results.rows[0].messages.iter().take(MAX_PLOTTED_MESSAGES).zip(1..);
    let bounds = messages().filter_map(|(it, n)| Some((n.into(), it.bound.as_ref()?.value as f64)));
    let observed = messages().map(|(it, n): (_, u32)| (n.into(), it.observed as f64));
    let needed = messages().filter_map(|(it, n)| Some((n.into(), it.needed? as f64)));
    let plot = Plot::of_ticks(
        ("Tick of each message", "message"),
        "bound".to_owned(),
        vec![(String::new(), bounds.collect())],
        vec![(String::new(), observed.collect())],
        vec![(String::new(), needed.collect())],
    );
    if messages().next().is_none() {
        return String::new();
    }
    format!("<h2>Over the run</h2>\n<div class=\"plots\">\n{}</div>\n", plot.figure())
}

impl Plot {
    fn of_ticks(
        (caption, x_name): (&str, &str),
        bound_name: String,
        bounds: Lines,
        observed: Lines,
        needed: Lines,
    ) -> Plot {
        let series = |name, colour, style, lines| Series { name, colour, style, lines };
        Plot {
            caption: caption.to_owned(),
            x_name: x_name.to_owned(),
            is_time: false,
            series: vec![
                series("needed".to_owned(), ORANGE, Style::Dashes, needed),
                series("observed".to_owned(), GREY, Style::Rings, observed),
                series(bound_name, BLUE, Style::Band, bounds),
            ],
        }
    }

    fn figure(&self) -> String {
        let points = || self.series.iter().flat_map(|it| &it.lines).flat_map(|(_, points)| points);
        if points().next().is_none() {
            return String::new();
        }
        let x = Axis::linear(extent(points().map(|point| point.0)));
        let y = match extent(points().map(|point| point.1)) {
            times if self.is_time => Axis::logarithmic(times),
            (_, latest) => Axis::linear((0.0, latest)),
        };
        let place = |(at, value): &(f64, f64)| {
            (LEFT + x.fraction(*at) * (RIGHT - LEFT), BOTTOM - y.fraction(*value) * (BOTTOM - TOP))
        };
        let shown = |value: f64| match self.is_time {
            true => time(value).replace(".00", "").replace("10.0", "10"),
            false => value.to_string(),
        };
        let mut svg = String::new();
        for &mark in &y.marks {
            let (_, level) = place(&(0.0, mark));
            svg += &stroke(&[(LEFT, level), (RIGHT, level)], "#e4e7eb");
            svg += &label((LEFT - 8.0, level + 4.0), "end", &shown(mark));
        }
        for &mark in &x.marks {
            let (offset, _) = place(&(mark, 1.0));
            svg += &stroke(&[(offset, BOTTOM), (offset, BOTTOM + 4.0)], "#9aa5b1");
            svg += &label((offset, BOTTOM + 18.0), "middle", &mark.to_string());
        }
        svg += &label((LEFT.midpoint(RIGHT), HEIGHT - 6.0), "middle", &self.x_name);
        let mut ends = Vec::new();
        for (rank, series) in self.series.iter().enumerate().rev() {
            let key = LEFT + 110.0 * rank as f64;
            svg += &series.draw(&[(key, 14.0), (key + 14.0, 14.0)], |_| series.name.clone());
            svg += &label((key + 24.0, 18.0), "start", &series.name);
            for (name, points) in &series.lines {
                let placed: Vec<_> = points.iter().map(place).collect();
                let tip = |at: usize| {
                    let (index, value) = points[at];
                    format!("{name}{}={index}: {}", self.x_name, shown(value))
                };
                svg += &series.draw(&placed, tip);
                ends.extend(placed.last().filter(|_| series.has_band()).map(|end| (*end, name)));
            }
        }
        // The labels of lines that end close together are moved apart.
        ends.sort_by(|((_, a), _), ((_, b), _)| a.total_cmp(b));
        let mut free = 0.0;
        for ((x, y), name) in ends {
            let baseline = (y + 4.0).max(free);
            svg += &label((x + 8.0, baseline), "start", name);
            free = baseline + 13.0;
        }
        format!(
            "<figure><figcaption>{}</figcaption>\n<svg width=\"{WIDTH}\" height=\"{HEIGHT}\" \
             viewBox=\"0 0 {WIDTH} {HEIGHT}\">\n{svg}</svg></figure>\n",
            escaped(&self.caption)
        )
    }
}

impl Series {
    fn has_band(&self) -> bool {
        matches!(self.style, Style::Band | Style::BandWithRings)
    }

    fn draw(&self, points: &[(f64, f64)], tip: impl Fn(usize) -> String) -> String {
        let (colour, scale) = (self.colour, if points.len() > 60 { 0.5 } else { 1.0 });
        let dot = match self.style {
            Style::Band => None,
            Style::Dashes => Some(format!("r=\"{}\" fill=\"{colour}\"", 2.0 * scale)),
            _ => Some(format!("r=\"{}\" fill=\"transparent\" stroke=\"{colour}\"", 5.0 * scale)),
        };
        let dots = points.iter().enumerate().filter_map(|(at, (x, y))| {
            let tip = escaped(&tip(at));
            Some(format!(
                "<circle cx=\"{x:.0}\" cy=\"{y:.0}\" {}><title>{tip}</title></circle>\n",
                dot.as_ref()?
            ))
        });
        let pen = match self.style {
            Style::Rings => None,
            Style::Dashes => Some("stroke-width=\"1.5\" stroke-dasharray=\"5 4\""),
            _ => Some(
                "stroke-width=\"6\" stroke-opacity=\"0.35\" stroke-linecap=\"round\" stroke-linejoin=\"round\"",
            ),
        };
        let line = pen.filter(|_| !points.is_empty()).map(|pen| {
            format!("<path d=\"{}\" fill=\"none\" stroke=\"{colour}\" {pen}/>\n", outline(points))
        });
        line.into_iter().chain(dots).collect()
    }
}

struct Axis {
    /// Round values. The first and the last are the ends of the axis.
    marks: Vec<f64>,
    scale: fn(f64) -> f64,
}

impl Axis {
    fn linear((low, high): (f64, f64)) -> Axis {
        let least_step = ((high - low) / 8.0).max(high * 1e-12).max(1.0);
        let power = 10_f64.powi(least_step.log10().floor() as i32);
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
        let step = steps.into_iter().find(|step| *step >= least_step).unwrap_or(10.0 * power);
        let marks = Axis::around(low / step, high / step).map(|count| count * step);
        Axis { marks: marks.collect(), scale: |value| value }
    }

    fn logarithmic((low, high): (f64, f64)) -> Axis {
        let scale = |value: f64| value.max(1.0).log10();
        let marks = Axis::around(scale(low), scale(high)).map(|power| 10_f64.powf(power));
        Axis { marks: marks.collect(), scale }
    }

    /// At least two whole numbers, which enclose `low` and `high`.
    fn around(low: f64, high: f64) -> impl Iterator<Item = f64> {
        let first = low.floor() as i64;
        (first..=(high.ceil() as i64).max(first + 1)).map(|count| count as f64)
    }

    fn fraction(&self, value: f64) -> f64 {
        let [low, high, value] =
            [self.marks[0], self.marks[self.marks.len() - 1], value].map(self.scale);
        (value - low) / (high - low)
    }
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, 0.0), |(low, high), value| (low.min(value), high.max(value)))
}

fn stroke(points: &[(f64, f64)], colour: &str) -> String {
    let route = outline(points);
    format!("<path d=\"{route}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.5\"/>\n")
}

fn label((x, y): (f64, f64), anchor: &str, text: &str) -> String {
    let text = escaped(text.trim_end());
    format!(
        "<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\" fill=\"#52606d\">{text}</text>\n"
    )
}

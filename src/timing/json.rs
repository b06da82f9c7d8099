//! The results for other programs to read.

use serde_json::{Map, Value, json};
use tstc_frontend::Termination;
use tstc_runtime::description::Sort;

use super::results::{Forecast, Guess, Message, Results, Row};

impl Results<'_> {
    pub fn json(&self) -> String {
        let mut document = json!({
            "process": self.decl.name.to_string(),
            "runs": self.rows.iter().map(|row| self.run_object(row)).collect::<Value>(),
            "held": self.all_held(),
            "verdict": self.verdict(),
            "reached": matches!(self.termination, Termination::Proved),
            "notes": self.notes(),
            "error": self.failure.as_ref().map(|fault| &fault.message),
        });
        if let Some(forecast) = &self.forecast {
            document["forecast"] = self.forecast_object(forecast);
        }
        format!("{document:#}\n")
    }

    fn arguments(&self, words: &[i64]) -> Value {
        let argument = |(place, name): (usize, &str)| {
            (name.to_owned(), value(self.sorts[place], words[place]))
        };
        self.index_names().enumerate().map(argument).collect::<Map<_, _>>().into()
    }

    fn forecast_object(&self, forecast: &Forecast) -> Value {
        let Forecast { arguments, bound, on_one, on_all, .. } = forecast;
        let margin = |guess: &Guess| [guess.least as u64, guess.most as u64];
        json!({
            "args": self.arguments(arguments),
            "predicted": bound.as_ref().filter(|bound| bound.is_exact).map(|bound| bound.value),
            "at_least": bound.as_ref().map(|bound| bound.value),
            "potential": forecast.potential,
            "actions": forecast.actions.round() as u64,
            "iterations": forecast.iterations.round() as u64,
            "wall_ns": on_one.likely as u64,
            "wall_ns_range": margin(on_one),
            "workers": forecast.workers,
            "parallel_wall_ns": on_all.likely as u64,
            "parallel_wall_ns_range": margin(on_all),
        })
    }

    fn run_object(&self, row: &Row) -> Value {
        let (wall, breach) = (row.wall.as_ref(), self.breach(row));
        let brent = wall.map(|wall| row.brent(wall.workers));
        let mut object = message_object(row.messages.first());
        let fields = [
            ("args", self.arguments(&row.arguments)),
            ("held", json!(breach.is_none())),
            ("missed", json!(breach)),
            ("messages", json!(row.counts.messages)),
            ("processes", json!(row.counts.processes)),
            ("most_alive", json!(row.counts.most_alive)),
            ("work", json!(u64::try_from(row.counts.work).unwrap_or(u64::MAX))),
            ("potential", json!(row.potential)),
            ("actions", json!(row.counts.actions)),
            ("iterations", json!(row.counts.iterations)),
            ("last_tick", json!(row.counts.last_tick)),
            ("parallelism", json!(row.counts.parallelism())),
            ("stopped_after", json!(row.stopped_after)),
            ("wall_ns", json!(wall.map(|wall| wall.on_one.as_nanos() as u64))),
            ("ns_per_message", json!(row.nanoseconds_a_message())),
            ("workers", json!(wall.map(|wall| wall.workers))),
            ("parallel_wall_ns", json!(wall.map(|wall| wall.on_all.as_nanos() as u64))),
            ("speed_up", json!(wall.map(|wall| wall.speed_up()))),
            ("brent_at_least", json!(brent.map(|(least, _)| least))),
            ("brent_at_most", json!(brent.map(|(_, most)| most))),
        ];
        fields.into_iter().for_each(|(name, value)| object[name] = value);
        if self.every_message {
            object["sent"] = row.messages.iter().map(Some).map(message_object).collect();
        }
        object
    }
}

/// JSON has no `inf` or `nan`, so those are strings.
fn value(sort: Sort, word: i64) -> Value {
    match (sort, f64::from_bits(word as u64)) {
        (Sort::Float, float) if float.is_finite() => json!(float),
        (Sort::Float, _) => json!(sort.show(word)),
        (Sort::Bool, _) => json!(word != 0),
        _ => json!(word),
    }
}

fn message_object(message: Option<&Message>) -> Value {
    let bound = message.and_then(|message| message.bound.as_ref());
    let request = message.and_then(|message| message.request.as_ref());
    json!({
        "message": message.map(|message| &message.text),
        "depth": message.map(|message| message.depth),
        "after": request.map(|(text, tick)| json!({ "message": text, "tick": tick })),
        "bound": bound.map(|bound| &bound.formula),
        "predicted": bound.filter(|bound| bound.is_exact).map(|bound| bound.value),
        "at_least": bound.map(|bound| bound.value),
        "observed": message.map(|message| message.observed),
        "needed": message.and_then(|message| message.needed),
    })
}

//! Prints tables in Markdown.

pub fn row(cells: impl IntoIterator<Item = impl ToString>) {
    let cells: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
    println!("| {} |", cells.join(" | "));
}

pub fn header(cells: &[&str]) {
    row(cells);
    row((0..cells.len()).map(|column| if column == 0 { "---" } else { "---:" }));
}

pub fn title(name: &str, size: &[u64]) -> String {
    size.iter().fold(name.to_owned(), |title, number| format!("{title} {number}"))
}

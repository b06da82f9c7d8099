//! Every link between the README and the pages of `docs/` leads to a file, and to a heading in it.

use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[derive(Default)]
struct Page {
    /// Without those that leave the repository.
    links: Vec<String>,
    anchors: Vec<String>,
}

impl Page {
    fn read(path: &Path) -> Page {
        let text = fs::read_to_string(path).unwrap();
        let mut page = Page::default();
        let mut words = String::new();
        for event in Parser::new_ext(&text, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. })
                    if !dest_url.contains("://") =>
                {
                    page.links.push(dest_url.into_string())
                }
                Event::Start(Tag::Heading { .. }) => words.clear(),
                Event::Text(text) | Event::Code(text) => words += &text,
                Event::End(TagEnd::Heading(_)) => page.anchors.push(anchor(&words)),
                _ => {}
            }
        }
        page
    }
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let is_kept = |it: &char| it.is_alphanumeric() || matches!(it, '-' | '_');
    heading.to_lowercase().replace(' ', "-").chars().filter(is_kept).collect()
}

fn broken_links(path: &Path) -> Vec<String> {
    let leads_somewhere = |link: &str| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = if file.is_empty() { path.to_owned() } else { path.with_file_name(file) };
        target.exists()
            && (anchor.is_empty() || Page::read(&target).anchors.iter().any(|it| it == anchor))
    };
    Page::read(path).links.into_iter().filter(|link| !leads_somewhere(link)).collect()
}

fn readme() -> PathBuf {
    Path::new(ROOT).join("README.md")
}

fn docs() -> Vec<PathBuf> {
    let files = fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|it| it.unwrap().path());
    let pages: Vec<_> = files.filter(|path| path.extension() == Some("md".as_ref())).collect();
    assert!(!pages.is_empty());
    pages
}

#[test]
fn every_link_leads_somewhere() {
    let pages = docs().into_iter().chain([readme()]).map(|path| (broken_links(&path), path));
    let broken: Vec<_> = pages.filter(|(links, _)| !links.is_empty()).collect();
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let links = Page::read(&readme()).links;
    let mut missing = docs();
    missing.retain(|page| !links.iter().any(|link| Path::new(ROOT).join(link) == *page));
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn a_missing_file_or_heading_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text| fs::write(folder.path().join(name), text).unwrap();
    write("b.md", "# What `--time=recv` asks\n\n```text\n# Code\n```\n");
    write(
        "a.md",
        "# Here\n\n[1](#here) [2](b.md#what---timerecv-asks) `[4](code)`\n\
         [5](#gone) [6](b.md#code) [7](c.md) ![8](c.svg)\n",
    );
    assert_eq!(broken_links(&folder.path().join("a.md")), ["#gone", "b.md#code", "c.md", "c.svg"]);
}

//! The links between the Markdown pages.

use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use crate::Desk;

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// Every page below `folder`, except in what builds and tools leave there.
fn pages(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type().unwrap().is_dir() {
            if !name.starts_with('.') && !["target", "build", "venv"].contains(&name.as_str()) {
                found.extend(pages(&entry.path()));
            }
        } else if name.ends_with(".md") {
            found.push(entry.path());
        }
    }
    found.sort();
    found
}

/// The anchors that GitHub gives the headings of `page`.
fn anchors(page: &Path) -> Vec<String> {
    let (mut anchors, mut plain, mut heading) = (Vec::new(), Vec::new(), String::new());
    for event in Parser::new(&fs::read_to_string(page).unwrap()) {
        match event {
            Event::Start(Tag::Heading { .. }) => heading.clear(),
            Event::Text(text) | Event::Code(text) => heading += &text,
            Event::End(TagEnd::Heading(_)) => {
                let mut anchor = heading.to_lowercase().replace(' ', "-");
                anchor.retain(|c| c.is_alphanumeric() || c == '-' || c == '_');
                anchors.push(match plain.iter().filter(|other| **other == anchor).count() {
                    0 => anchor.clone(),
                    earlier => format!("{anchor}-{earlier}"),
                });
                plain.push(anchor);
            }
            _ => {}
        }
    }
    anchors
}

/// The destinations of the relative links and pictures of `page`.
fn links(page: &Path) -> Vec<String> {
    let mut links = Vec::new();
    for event in Parser::new_ext(&fs::read_to_string(page).unwrap(), Options::ENABLE_TABLES) {
        if let Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) = event
            && !dest_url.contains(':')
        {
            links.push(dest_url.into_string());
        }
    }
    links
}

fn broken_links(page: &Path) -> Vec<String> {
    let resolves = |link: &str| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
        target.exists() && (anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor))
    };
    links(page).into_iter().filter(|link| !resolves(link)).collect()
}

#[test]
fn every_relative_link_and_anchor_resolves() {
    let (pages, mut broken) = (pages(Path::new(PROJECT)), Vec::new());
    assert!(pages.len() > 30);
    for page in &pages {
        let name = page.strip_prefix(PROJECT).unwrap().display();
        broken.extend(broken_links(page).iter().map(|link| format!("{name}: {link}")));
    }
    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
}

#[test]
fn a_missing_file_or_heading_is_a_broken_link() {
    let desk = Desk::new();
    desk.write("other.md", "# What `explore` draws, and why\n\n## Flaws\n\n## Flaws\n");
    desk.write(
        "a/page.md",
        "# Top\n\n[a](#top) [b](#bottom) [c](../other.md#what-explore-draws-and-why) `[d](code)`\n\
         [e](../other.md#flaws-1) [f](../other.md#flaws-2) ![g](other.md) [h](https://a.example)\n",
    );
    let broken = broken_links(&desk.0.path().join("a/page.md"));
    assert_eq!(broken, ["#bottom", "../other.md#flaws-2", "other.md"]);
}

#[test]
fn the_index_lists_every_page_of_the_manual() {
    let docs = Path::new(PROJECT).join("docs");
    let index = docs.join("README.md");
    let mut listed: Vec<PathBuf> = links(&index).iter().map(|link| docs.join(link)).collect();
    listed.push(index);
    let missing: Vec<PathBuf> =
        pages(&docs).into_iter().filter(|page| !listed.contains(page)).collect();
    assert!(missing.is_empty(), "docs/README.md lacks {missing:?}");
}

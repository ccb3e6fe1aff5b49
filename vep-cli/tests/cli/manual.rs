//! The commands of the README and the manual run as written and print what is quoted, and links resolve.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Folder, repository};

/// In quoted output, stands for any text within a line, or for any number of lines.
const ELLIPSIS: char = '…';

/// The Markdown files under a folder, apart from those of builds and tools.
fn pages(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') || ["target", "build", "venv"].contains(&name.as_str()) {
            continue;
        }
        if entry.file_type().unwrap().is_dir() {
            found.extend(pages(&entry.path()));
        } else if name.ends_with(".md") {
            found.push(entry.path());
        }
    }
    found
}

/// The language and the content of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.map(|block| block.split_once('\n').unwrap())
}

fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

/// A block's commands without those of cargo, which has built `vep` already.
fn script(block: &str) -> String {
    let steps = block.lines().flat_map(|line| line.split(" && "));
    let kept: Vec<_> = steps.filter(|step| !step.starts_with("cargo ")).collect();
    kept.join("\n")
}

/// A line's numbers, and each of its other characters but spaces.
fn tokens(line: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = line.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = match first.is_ascii_digit() {
            true => rest.find(|next: char| !next.is_ascii_digit() && next != '.'),
            false => Some(first.len_utf8()),
        };
        let (token, after) = rest.split_at(length.unwrap_or(rest.len()));
        tokens.push(token);
        rest = after.trim_start();
    }
    tokens
}

/// A quoted decimal is rounded. It may also be off by one in its last digit, since a fit varies a
/// little with the processor.
fn is_same_token(quoted: &str, printed: &str) -> bool {
    match (
        quoted.split_once('.'),
        quoted.parse::<f64>(),
        printed.parse::<f64>(),
    ) {
        (Some((_, decimals)), Ok(quoted), Ok(printed)) => {
            let scale = 10f64.powi(decimals.len() as i32);
            ((quoted * scale).round() - (printed * scale).round()).abs() <= 1.0
        }
        _ => quoted == printed,
    }
}

/// Whether the quoted items, tokens or lines, are the printed ones, with an ellipsis for any run of them.
fn matches(quoted: &[&str], printed: &[&str], is_same: fn(&str, &str) -> bool) -> bool {
    match quoted.split_first() {
        None => printed.is_empty(),
        Some((first, rest)) if first.chars().eq([ELLIPSIS]) => {
            (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..], is_same))
        }
        Some((first, rest)) => printed
            .split_first()
            .is_some_and(|(next, later)| is_same(first, next) && matches(rest, later, is_same)),
    }
}

/// A quotation may start and end at any line.
fn is_quoted_from(quoted: &str, printed: &str) -> bool {
    let quoted = format!("{ELLIPSIS}\n{quoted}{ELLIPSIS}");
    let [quoted, printed] = [&quoted, printed].map(|text| text.lines().collect::<Vec<_>>());
    matches(&quoted, &printed, |quoted, printed| {
        matches(&tokens(quoted), &tokens(printed), is_same_token)
    })
}

#[test]
fn a_quotation_may_round_and_shorten_but_not_differ() {
    let printed = "Noise   ±0.0781, on line 13\nFit   converged\nSaved\n";
    for quoted in ["Noise ±0.08, on line 13\n", "Noise …\n…\nSaved\n"] {
        assert!(is_quoted_from(quoted, printed), "{quoted}");
    }
    for quoted in [
        "Noise ±0.06, on line 13\n",
        "Noise ±0.08, on line 14\n",
        "Noise ±0.08\n",
        "Fit doubtful\n",
        "Noise …\nSaved\n",
        "Saved\n…\nFit converged\n",
    ] {
        assert!(!is_quoted_from(quoted, printed), "{quoted}");
    }
}

#[test]
#[ignore = "slow"]
fn every_documented_command_runs_and_prints_what_is_quoted() {
    let mut manual = pages(&repository().join("docs"));
    manual.push(repository().join("README.md"));
    let mut scripts = 0;
    for path in manual {
        let (page, name) = (fs::read_to_string(&path).unwrap(), path.display());
        let (folder, data) = (Folder::new(), repository().join("examples/data"));
        let copy = format!("mkdir examples && cp -R '{}' examples", data.display());
        folder.shell(&copy).ends_with(0);
        let (mut printed, mut quotations) = (String::new(), 0);
        for (language, block) in blocks(&page) {
            if language == "sh" {
                let run = folder.shell(&format!("exec 2>&1\n{}", script(block)));
                assert_eq!(run.status, Some(0), "{name}:\n{block}\n{}", run.stdout);
                printed = run.stdout;
                scripts += 1;
            } else if language == "output" {
                assert!(
                    is_quoted_from(block, &printed),
                    "{name} quotes:\n{block}\nof:\n{printed}"
                );
                quotations += 1;
            }
        }
        let is_guide = path.parent().unwrap().ends_with("guides");
        assert!(quotations > 0 || !is_guide, "{name} quotes no output");
    }
    assert!(
        scripts >= 20,
        "only {scripts} blocks of commands were found"
    );
}

/// The anchors that GitHub makes of a page's headings.
fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase();
        let is_dropped = |letter: char| !letter.is_alphanumeric() && !" -_".contains(letter);
        title.replace(is_dropped, "").replace(' ', "-")
    };
    prose(page)
        .lines()
        .filter(|line| line.starts_with('#'))
        .map(anchor)
        .collect()
}

#[test]
fn every_relative_link_resolves() {
    let (mut links, mut broken) = (0, Vec::new());
    for path in pages(&repository()) {
        let text = prose(&fs::read_to_string(&path).unwrap());
        let targets = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let linked = match file {
                "" => path.clone(),
                _ => path.parent().unwrap().join(file),
            };
            let has_anchor =
                || anchors(&fs::read_to_string(&linked).unwrap()).contains(&anchor.to_owned());
            if !(linked.exists() && (anchor.is_empty() || has_anchor())) {
                broken.push(format!("{}: {target}", path.display()));
            }
            links += 1;
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
    assert!(links >= 100, "only {links} links were found");
}

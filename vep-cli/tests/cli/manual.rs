//! Every `vep` command in the README and the manual runs as written.

use std::fs;
use std::path::PathBuf;

use crate::support::{Folder, repository};

/// The commands in the page's `sh` blocks that run `vep`, without any build step chained to them.
fn commands(page: &str) -> Vec<String> {
    let blocks = page
        .split("```sh\n")
        .skip(1)
        .filter_map(|rest| rest.split("```").next());
    let script = blocks
        .collect::<String>()
        .replace("\\\n", " ")
        .replace("&&\n", "&& ");
    let steps = script
        .lines()
        .flat_map(|line| line.split(" && "))
        .map(str::trim);
    let runs_vep =
        |step: &&str| step.starts_with("vep ") || step.contains("| vep ") || step.contains("(vep ");
    steps.filter(runs_vep).map(String::from).collect()
}

#[test]
fn every_documented_command_runs() {
    let docs = fs::read_dir(repository().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let is_page = |path: &PathBuf| {
        path.extension().is_some_and(|extension| extension == "md") && path.exists()
    };
    let mut run = 0;
    for page in docs.chain([repository().join("README.md")]).filter(is_page) {
        let folder = Folder::new();
        folder
            .shell(&format!(
                "mkdir examples && cp -R '{}' examples",
                repository().join("examples/data").display()
            ))
            .ends_with(0);
        for command in commands(&fs::read_to_string(&page).unwrap()) {
            let result = folder.shell(&command);
            assert_eq!(
                result.status,
                Some(0),
                "{}: {command}\n{}",
                page.display(),
                result.stderr
            );
            run += 1;
        }
    }
    assert!(run >= 10, "only {run} commands were found");
}

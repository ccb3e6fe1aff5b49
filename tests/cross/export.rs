//! What `vep export` writes compiles, runs, and notices the wrong model.

use crate::tools::{Program, Run, vep};
use crate::zoo::{self, Specimen};
use std::path::{Path, PathBuf};

fn export(specimen: &Specimen, options: &str) -> PathBuf {
    let folder = specimen.folder.path().join(options.replace([' ', '-'], ""));
    vep()
        .arg("export")
        .arg(&specimen.model)
        .args(options.split(' '))
        .args(["--name", "plant", "-o"])
        .arg(&folder)
        .run();
    folder
}

fn check(checker: &Path, bytes: &Path) -> Program {
    let source = bytes.join("plant.c");
    Program::compile(
        checker.join("plant_check.c"),
        &[source.to_str().unwrap(), "-Wdouble-promotion"],
    )
}

#[test]
fn an_export_passes_its_own_check() {
    for name in [
        "two-targets",
        "noise-inputs",
        "classifier",
        "classes",
        "exact-ep-mixed",
        "lagged",
        "plain-lagged",
        "network",
    ] {
        let specimen = zoo::fit(name);
        for options in ["--precision f32", "--precision f64"] {
            let folder = export(&specimen, options);
            check(&folder, &folder).command().run();
        }
    }
}

#[test]
fn a_compact_export_passes_its_own_check_with_the_library_and_alone() {
    for name in [
        "bent",
        "two-targets",
        "noise-scale",
        "gridded",
        "exact-ep-periodic",
    ] {
        let specimen = zoo::fit(name);
        for options in ["--compact", "--standalone --level 0.9"] {
            let folder = export(&specimen, options);
            check(&folder, &folder).command().run();
        }
    }
}

#[test]
fn the_check_fails_on_another_model_of_the_same_shape() {
    let specimens = ["exact-gp-matern32", "exact-gp-matern52"].map(zoo::fit);
    for options in ["--precision f64", "--standalone"] {
        let [first, second] = specimens
            .each_ref()
            .map(|specimen| export(specimen, options));
        let status = check(&first, &second).command().status().unwrap();
        assert!(status.code().is_some_and(|code| code != 0), "{status}");
    }
}

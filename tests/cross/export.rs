//! What `vep export` writes compiles, runs, and notices the wrong model.

use crate::tools::{Program, Run, vep};
use crate::zoo::{self, Specimen};
use std::path::{Path, PathBuf};

fn export(specimen: &Specimen, precision: &str) -> PathBuf {
    let folder = specimen.folder.path().join(precision);
    vep()
        .arg("export")
        .arg(&specimen.model)
        .args(["--name", "plant", "--precision", precision, "-o"])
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
        "exact-ep-mixed",
    ] {
        let specimen = zoo::fit(name);
        for precision in ["f32", "f64"] {
            let folder = export(&specimen, precision);
            check(&folder, &folder).command().run();
        }
    }
}

#[test]
fn the_check_fails_on_another_model_of_the_same_shape() {
    let specimens = ["exact-gp-matern32", "exact-gp-matern52"].map(zoo::fit);
    let [first, second] = specimens.each_ref().map(|specimen| export(specimen, "f64"));
    let status = check(&first, &second).command().status().unwrap();
    assert!(status.code().is_some_and(|code| code != 0), "{status}");
}

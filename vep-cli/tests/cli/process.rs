//! Pipes, signals and file modes.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Child, Command, Stdio};

use crate::dynamics;
use crate::support::{Folder, sine, table};

const QUICK: &str = "--model svgp --inducing 4";

pub fn signal(folder: &Folder, child: &Child, name: &str) {
    folder
        .shell(&format!("kill -{name} {}", child.id()))
        .ends_with(0);
}

/// Its fit takes many seconds unless it is stopped.
pub fn slow_data() -> String {
    table("a,b,y", 4000, |i, noise| {
        format!(
            "{},{},{}",
            i % 63,
            i / 63,
            ((i % 63) as f64 / 3.0).sin() * ((i / 63) as f64 / 3.0).cos() + 0.1 * noise
        )
    })
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    let folder = Folder::fitted(sine(), QUICK);
    let run = folder
        .shell("vep predict model.vep <(echo x; yes 1.5) | head -n 2")
        .ends_with(0);
    assert_eq!((run.stdout.lines().count(), &run.stderr[..]), (2, ""));
}

#[test]
fn a_fit_in_a_pipe_draws_no_progress_bar() {
    let run = Folder::with(sine()).ok("fit data.csv");
    assert!(
        run.stdout.is_empty()
            && !run.stderr.contains(['\r', '\u{1b}'])
            && !run.stderr.contains("Fitting")
    );
    run.notes(&["Saved", "model.vep"]);
}

#[test]
fn predict_and_simulate_answer_before_their_input_ends_and_in_steady_memory() {
    assert_streams(&Folder::fitted(sine(), QUICK), "predict", "x,y");
    assert_streams(
        &Folder::fitted(dynamics::log(), dynamics::QUICK),
        "simulate",
        "u,y",
    );
}

fn assert_streams(folder: &Folder, command: &str, header: &'static str) {
    let mut child = folder
        .command(&format!("{command} model.vep -"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    let (finish, finished) = std::sync::mpsc::channel::<()>();
    let writer = std::thread::spawn(move || {
        let rows = format!("0.5,1,{}\n", "n".repeat(2000)).repeat(10_000);
        input
            .write_all(format!("{header},note\n{rows}").as_bytes())
            .unwrap();
        // Keep the input open until the answers have been read.
        finished.recv().ok();
    });
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut peak_kilobytes_after = |rows: usize| -> Option<usize> {
        assert_eq!(lines.by_ref().take(rows).count(), rows);
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
        status
            .split_once("VmHWM:")?
            .1
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let (early, late) = (peak_kilobytes_after(1000), peak_kilobytes_after(8500));
    if cfg!(target_os = "linux") {
        assert!(
            late.unwrap() < early.unwrap() + 2000,
            "17 MB more of input took {early:?} kB to {late:?} kB"
        );
    }
    drop(finish);
    assert_eq!(lines.count(), 501);
    writer.join().unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_time_limit_saves_a_usable_model_marked_as_not_converged() {
    let folder = Folder::with(slow_data());
    folder
        .ok("fit data.csv --inducing 100 --time-limit 0")
        .notes(&["not converged"]);
    assert_eq!(folder.info()[0]["converged"], false);
    assert!(folder.predict("a,b\n5,5\n", "").widths()[0] > 0.0);
}

/// Starts a fit, and waits until it has begun. Gives the lines that it then says.
pub fn begun(fit: &mut Command) -> (Child, impl Iterator<Item = String> + use<>) {
    let mut child = fit.stderr(Stdio::piped()).spawn().unwrap();
    let mut notices = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(notices.any(|line| line.contains("Ctrl-C")));
    (child, notices)
}

#[test]
fn ctrl_c_saves_a_usable_model_marked_as_not_converged() {
    let folder = Folder::with(slow_data());
    let (mut child, mut notices) =
        begun(&mut folder.command("fit data.csv --inducing 300 --threads 1"));
    signal(&folder, &child, "INT");
    assert!(notices.any(|line| line.contains("not converged")) && child.wait().unwrap().success());
    assert!(folder.predict("a,b\n5,5\n", "").widths()[0] > 0.0);
}

#[test]
fn a_replaced_file_keeps_its_mode_and_its_links() {
    let folder = Folder::fitted(sine(), QUICK);
    let mode = |name: &str| folder.path(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(mode("model.vep"), mode("data.csv"));
    folder.write("real.csv", "old");
    std::fs::set_permissions(folder.path("real.csv"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real.csv", folder.path("link.csv")).unwrap();
    folder.ok("predict model.vep data.csv -o link.csv");
    assert!(
        folder.text("real.csv").starts_with("prediction") && folder.path("link.csv").is_symlink()
    );
    assert_eq!(mode("real.csv"), 0o640);
    let run = folder
        .shell("vep predict model.vep data.csv -o >(wc -l); wait $!")
        .ends_with(0);
    assert_eq!(run.stdout.trim(), "61");
}

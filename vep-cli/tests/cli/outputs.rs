//! No way of naming an output, and no signal, loses anything. Every link lies in a scratch folder.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};

use crate::process::{begun, signal, slow_data};
use crate::support::{Folder, Run, VEP, sine};

const QUICK: &str = "--model svgp --inducing 4";
const NOBODY: u32 = 65_534;

fn set_mode(folder: &Folder, name: &str, mode: u32) {
    fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap();
}

fn is_root(folder: &Folder) -> bool {
    folder.path("data.csv").metadata().unwrap().uid() == 0
}

/// Root may write anything, so it becomes another user.
fn run_unprivileged(folder: &Folder, arguments: &str) -> Run {
    folder
        .shell(&format!("[ -e vep ] || cp '{VEP}' vep; chmod a+rX . *"))
        .ends_with(0);
    let mut command = Command::new(folder.path("vep"));
    command
        .args(arguments.split(' '))
        .current_dir(folder.path(""));
    if is_root(folder) {
        command.uid(NOBODY).gid(NOBODY);
    }
    Run::of(command.output().unwrap())
}

#[test]
#[cfg(target_os = "linux")]
fn a_path_to_an_open_descriptor_is_written_through() {
    let folder = Folder::fitted(sine(), QUICK);
    let result = folder.ok("predict model.vep data.csv").stdout;
    let predict = "vep predict model.vep data.csv -o";
    folder
        .shell("ln -s /proc/self/fd/1 out; ln -s out again; ln -s /proc/self/fd fds")
        .ends_with(0);
    for script in [
        format!("echo before > log; {predict} out >> log; echo after >> log"),
        format!("{{ echo before; {predict} again; echo after; }} > log"),
        format!("echo before > log; {predict} fds/7 7>> log; echo after >> log"),
        format!("echo before > log; exec 7>> log; {predict} /proc/$$/fd/7; echo after >&7"),
        format!("{{ echo before; {predict} out; echo after; }} | cat > log"),
    ] {
        folder.shell(&script).ends_with(0);
        assert_eq!(
            folder.text("log"),
            format!("before\n{result}after\n"),
            "{script}"
        );
        assert!(folder.path("out").is_symlink());
    }
    for (script, cause) in [
        ("fds/7 7< log", "not open for writing"),
        ("fds/77", "not open"),
        ("out >> data.csv", "also an input"),
        ("- >> data.csv", "also an input"),
    ] {
        folder
            .shell(&format!("{predict} {script}"))
            .ends_with(1)
            .notes(&[cause]);
    }
    assert!(folder.text("data.csv") == sine() && folder.text("log").starts_with("before"));
}

#[test]
fn a_dangling_link_is_followed() {
    let folder = Folder::with(sine());
    fs::create_dir(folder.path("models")).unwrap();
    for (target, link) in [
        ("models/next", "latest"),
        ("first.vep", "models/next"),
        ("gone/a", "lost"),
        ("loop", "loop"),
    ] {
        symlink(target, folder.path(link)).unwrap();
    }
    folder.ok(&format!("fit data.csv -o latest {QUICK}"));
    folder.ok("info models/first.vep");
    folder.refuses("fit data.csv -o lost", &["no folder", "gone"]);
    folder.refuses("fit data.csv -o loop", &["circle"]);
    assert!(
        ["latest", "models/next", "lost", "loop"]
            .iter()
            .all(|link| folder.path(link).is_symlink())
    );
}

#[test]
fn a_file_that_this_user_may_not_write_is_refused_before_the_fit() {
    let folder = Folder::with(sine());
    folder.write("model.vep", "another's");
    set_mode(&folder, "", 0o1777);
    // Its group may write it, so the mode alone does not tell.
    set_mode(&folder, "model.vep", 0o464);
    let run = run_unprivileged(&folder, "fit data.csv").ends_with(1);
    run.notes(&["cannot write model.vep", "denied"]);
    assert!(!run.stderr.contains("fitting") && folder.text("model.vep") == "another's");

    // In a shared folder, another's file may be written but not replaced.
    set_mode(&folder, "model.vep", 0o666);
    run_unprivileged(&folder, &format!("fit data.csv {QUICK}")).ends_with(0);
    assert_eq!(folder.input_names(), ["x"]);
    assert_eq!(folder.files(), ["data.csv", "model.vep", "vep"]);

    let owner = if is_root(&folder) {
        NOBODY
    } else {
        folder.path("vep").metadata().unwrap().uid()
    };
    std::os::unix::fs::chown(folder.path("model.vep"), Some(owner), None).unwrap();
    set_mode(&folder, "", 0o755);
    folder.ok(&format!("fit data.csv {QUICK}"));
    assert_eq!(folder.path("model.vep").metadata().unwrap().uid(), owner);
}

#[test]
fn a_model_whose_folder_has_gone_is_saved_elsewhere() {
    let folder = Folder::with(slow_data());
    fs::create_dir(folder.path("out")).unwrap();
    let mut fit = folder.command("fit data.csv --inducing 300 --threads 1 -o out/model.vep");
    let (mut child, mut notices) = begun(fit.env("TMPDIR", folder.path("")));
    fs::remove_dir(folder.path("out")).unwrap();
    signal(&folder, &child, "INT");
    assert!(notices.any(|line| line.contains("rescued-")) && !child.wait().unwrap().success());
    folder.ok(&format!("info {}", folder.files()[1]));
}

#[test]
fn an_ignored_ctrl_c_stays_ignored() {
    let folder = Folder::with(slow_data());
    let script = "
        trap '' INT
        vep fit data.csv --inducing 30 2> said &
        until grep -qs Ctrl-C said; do sleep 0.01; done
        while kill -INT $! 2> gone; do sleep 0.05; done
        wait $!";
    folder.shell(script).ends_with(0);
    assert_eq!(folder.info()[0]["converged"], true);
}

#[test]
fn no_signal_leaves_a_half_written_file() {
    let folder = Folder::fitted(sine(), QUICK);
    for (name, ending) in [("INT", (Some(130), None)), ("TERM", (None, Some(15)))] {
        folder.write("out.csv", "old");
        let mut predict = folder.command("predict model.vep - -o out.csv");
        let mut child = predict.stdin(Stdio::piped()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        input.write_all(b"x\n").unwrap();
        while folder.files().len() == 3 || child.try_wait().unwrap().is_some() {
            input.write_all("1\n".repeat(50_000).as_bytes()).unwrap();
        }
        signal(&folder, &child, name);
        let status = child.wait().unwrap();
        assert_eq!((status.code(), status.signal()), ending);
        assert_eq!(folder.files(), ["data.csv", "model.vep", "out.csv"]);
        assert_eq!(folder.text("out.csv"), "old");
    }
}

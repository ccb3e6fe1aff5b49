//! Column names and labels stay text wherever they are written.

use crate::support::{Folder, repository, sine_with};

const INPUT: &str = "<img id=x> */ \"a\\ ??/ é";
const CATEGORY: &str = "=1+1";
const LABELS: [&str; 2] = ["</text><b>&\u{1b}[2J", "@SUM(A1)\n#define X"];
const CLASSES: [&str; 2] = ["-2+3", "=<i>yes"];

fn fitted() -> Folder {
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
    let header = format!("{},{CATEGORY},count,Count,+<u>,@kind", quoted(INPUT));
    let data = sine_with(&header, |i, x, y| {
        format!(
            "{x},{},{},{},{y},{}",
            quoted(LABELS[i % 2]),
            i % 7,
            i % 5,
            CLASSES[usize::from(y > 0.0)]
        )
    });
    Folder::fitted(data, "--target +<u>,@kind --inducing 8")
}

#[test]
fn in_csv_json_and_the_terminal() {
    let folder = fitted();
    for command in ["predict", "sample --observations"] {
        let run = folder.ok(&format!(
            "{command} model.vep data.csv --keep {CATEGORY},+<u>"
        ));
        let rows = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(run.stdout.as_bytes())
            .into_records();
        for cell in rows.flat_map(|row| row.unwrap().iter().map(String::from).collect::<Vec<_>>()) {
            assert!(
                cell.parse::<f64>().is_ok() || !cell.starts_with(['=', '+', '-', '@']),
                "{cell}"
            );
        }
        assert_eq!(run.cells("'=1+1")[1], format!("'{}", LABELS[1]));
        assert!(run.numbers("'+<u>").iter().any(|&value| value < 0.0));
    }
    let info = folder.info();
    assert!(
        info[0]["inputs"][0]["name"] == INPUT && info[0]["inputs"][1]["categories"][0] == LABELS[0]
    );
    assert_eq!(
        folder.ok("eval model.vep data.csv --json").json()[0]["target"],
        "+<u>"
    );
    let text = folder.ok("info model.vep").stdout;
    assert!(text.contains("\\u{1b}[2J") && !text.contains('\u{1b}'));
}

#[test]
fn in_html_and_svg() {
    let folder = fitted();
    folder.ok("report model.vep data.csv -o report.html");
    let page = folder.text("report.html");
    for tag in ["<img", "<b>", "<u>", "<i>yes"] {
        assert!(
            !page.contains(tag) && page.contains(&tag.replace('<', "&lt;").replace('>', "&gt;")),
            "{tag}"
        );
    }
}

#[test]
fn in_exported_c() {
    let folder = fitted();
    folder.ok("export model.vep -o out --precision f64");
    folder.write(
        "use.c",
        "#include \"out/model.h\"
         #ifdef X
         #error a label became code
         #endif
         int main(void) { return !(MODEL_INPUT_COUNT == 4 && MODEL_INPUT_COUNT_2 == 2 && MODEL_INPUT_COUNT_3 == 3); }\n",
    );
    let compile = format!(
        "cc -std=c99 -pedantic -Wall -Wextra -Werror -I '{}'",
        repository().join("include").display()
    );
    folder
        .shell(&format!(
            "{compile} -c out/model_check.c && {compile} use.c out/model.c && ./a.out"
        ))
        .ends_with(0);
}

//! Damaged and outsized files end in a result or a message, within a cap on memory and time.

use std::io::{Cursor, Write};

use fastrand::Rng;

use crate::support::{Folder, Run, repository};

/// Of address space in kB, and of seconds. Only a hang or a runaway allocation reaches them.
const CAPS: &str = "ulimit -v 1500000; exec timeout 300";

#[track_caller]
fn capped(folder: &Folder, arguments: &str) -> Run {
    let run = folder.shell(&format!("{CAPS} vep {arguments}"));
    let is_orderly =
        run.status == Some(0) || run.status == Some(1) && run.stderr.contains("error: ");
    assert!(is_orderly, "{arguments}: {:?}\n{}", run.status, run.stderr);
    run
}

/// The start and the length of each section, those within an output or the record too.
fn sections(model: &[u8], mut start: usize, end: usize, found: &mut Vec<(usize, usize)>) {
    while start < end {
        let payload = u64::from_le_bytes(model[start + 8..][..8].try_into().unwrap());
        let length = (16 + payload as usize).next_multiple_of(8);
        match &model[start..][..4] {
            b"OUTP" | b"RCRD" => sections(model, start + 16, start + length, found),
            _ => found.push((start, length)),
        }
        start += length;
    }
}

fn damage(model: &mut [u8], random: &mut Rng) {
    let mut found = Vec::new();
    sections(model, 24, model.len(), &mut found);
    for _ in 0..random.usize(1..4) {
        let (start, length) = random.choice(&found).copied().unwrap();
        let reach = if random.bool() {
            length.min(160)
        } else {
            length
        };
        let at = start + random.usize(..reach);
        let extremes = [
            0.0,
            -1.0,
            1e-300,
            0.5,
            1e10,
            -1e100,
            f64::MAX,
            f64::MIN,
            f64::NAN,
        ];
        match random.u8(..6) {
            0 => model[at] ^= 1 << random.u8(..8),
            1 => model[at / 4 * 4] = random.u8(..5),
            2 => model[start..][..8].copy_from_slice(b"????\0\0\0\0"),
            _ => model[at / 8 * 8..][..8]
                .copy_from_slice(&random.choice(extremes).unwrap().to_le_bytes()),
        }
    }
    let mut checksum = flate2::Crc::new();
    checksum.update(&model[12..]);
    model[8..12].copy_from_slice(&checksum.sum().to_le_bytes());
}

/// `tests/fuzz/run` scales the cases up.
#[test]
#[ignore = "slow"]
fn every_command_stands_up_to_a_damaged_model() {
    let scale = std::env::var("VEP_FUZZ_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let folder = Folder::with_cases();
    let recipes = [
        ("unit-suffix-input.csv", "--na -200"),
        (
            "two-digit-years.csv",
            "--model het-ep --kernel periodic+linear",
        ),
        ("elapsed.csv", "--lags 1"),
        ("elapsed-days.csv", "--log"),
    ];
    let specimens = recipes.map(|(table, options)| {
        folder.ok(&format!("fit {table} --inducing 4 {options}"));
        (table, folder.read("model.vep"))
    });
    let mut specimens = Vec::from(specimens);
    folder.write(
        "signs.csv",
        crate::support::sine_with("x,y", |_, x, y| format!("{x},{}", y > 0.0)),
    );
    folder.ok("fit signs.csv --inducing 4");
    specimens.push(("signs.csv", folder.read("model.vep")));
    let mut answers = 0;
    for seed in 0..20 * scale {
        let random = &mut Rng::with_seed(seed);
        let (table, mut model) = random.choice(&specimens).unwrap().clone();
        damage(&mut model, random);
        let name = format!("case-{seed}.vep");
        folder.write(&name, model);
        if capped(&folder, &format!("info {name}")).status == Some(0) {
            for command in [
                format!("info {name} --json"),
                format!("predict {name} {table}"),
                format!("eval {name} {table}"),
                format!("simulate {name} {table}"),
                format!("linearize {name} --json"),
                format!("sample {name} {table} --draws 2"),
                format!("report {name} {table} -o report.html"),
                format!("export {name} -o out"),
            ] {
                let run = capped(&folder, &command);
                let is_number = |cell: &str| !["NaN", "inf", "-inf"].contains(&cell);
                assert!(run.stdout.split([',', '\n']).all(is_number), "{command}");
                answers += usize::from(run.status == Some(0));
            }
        }
        std::fs::remove_file(folder.path(&name)).unwrap();
    }
    assert!(
        answers > 20,
        "only {answers} commands answered, so little was tested"
    );
}

/// A spreadsheet of the tests with one part replaced by `before`, then `piece` many times, then `after`.
fn workbook(file: &str, part: &str, [before, piece, after]: [&str; 3], times: usize) -> Vec<u8> {
    let bytes = std::fs::read(repository().join("vep-cli/tests/cases").join(file)).unwrap();
    let mut sound = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..sound.len() {
        let own = sound.by_index_raw(index).unwrap();
        if own.name_raw() != part.as_bytes() {
            archive.raw_copy_file(own).unwrap();
        }
    }
    let quick = zip::write::SimpleFileOptions::default().compression_level(Some(1));
    archive.start_file(part, quick).unwrap();
    for text in [before]
        .into_iter()
        .chain(vec![piece; times])
        .chain([after])
    {
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_small_spreadsheet_cannot_ask_for_much_memory() {
    let sheet = |piece, times| {
        let parts = ["<worksheet><sheetData>", piece, "</sheetData></worksheet>"];
        workbook("bench.xlsx", "xl/worksheets/sheet1.xml", parts, times)
    };
    let table = |rows: u32, columns: u32, cell: &str, times| {
        let piece = format!(
            "<table:table table:name='a'><table:table-row table:number-rows-repeated='{rows}'>\
             <table:table-cell office:value-type='string' table:number-columns-repeated='{columns}'>\
             <text:p>{cell}</text:p></table:table-cell></table:table-row></table:table>"
        );
        workbook("bench.ods", "content.xml", ["<a>", &piece, "</a>"], times)
    };
    let (spaces, wide_row) = (
        " ".repeat(1 << 20),
        "<row><c><v>1</v></c></row>".repeat(999),
    );
    let wide_row = format!(
        "<row>{}<c><v>1</v></c></row>{wide_row}",
        "<c/>".repeat(9000)
    );
    let gaps = "<table:table-row><table:table-cell table:number-columns-repeated='9999'/>\
                <table:table-cell/></table:table-row>";
    for (bytes, limit) in [
        (sheet(&spaces, 257), "256 MiB"),
        (sheet(&wide_row, 1), "5 million cells"),
        (
            workbook("bench.xlsx", "xl/styles.xml", ["<a>", &spaces, "</a>"], 9),
            "8 MiB",
        ),
        (table(1_000_000, 1000, "1", 1), "5 million cells"),
        (
            workbook(
                "bench.ods",
                "content.xml",
                ["<table:table table:name='a'>", gaps, "</table:table>"],
                9999,
            ),
            "5 million cells",
        ),
        (table(1000, 1000, "1", 99), "256 MiB"),
        (table(1000, 1000, "<text:s text:c='30000'/>", 1), "256 MiB"),
        (table(1000, 1000, &spaces[..30_000], 1), "256 MiB"),
    ] {
        capped(&Folder::with(bytes), "fit data.csv")
            .ends_with(1)
            .notes(&["limit of", limit]);
    }
}

#[test]
#[ignore = "slow"]
fn a_small_text_cannot_ask_for_much_memory() {
    let (commas, rows) = (",".repeat(9000), "1,2\n2,3\n".repeat(15_000));
    let folder = Folder::with(format!("x,y{commas}\n{rows}1\n"));
    capped(&folder, "fit data.csv --inducing 2").notes(&["line 30002"]);
    let (axis, side) = (",1".repeat(9000), "9".repeat(500_000));
    folder.write("data.csv", format!("{axis}\n{side}{axis}\n1{axis}\n"));
    capped(&folder, "fit data.csv --grid").notes(&["line 2", "short first cell"]);
}

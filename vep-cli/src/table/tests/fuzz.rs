//! Whatever is read from a damaged file is rectangular, in order, and finite or missing.

use std::io::Read as _;

use clap::ValueEnum;
use fastrand::Rng;
use vep_host::schema::field::{Field, Kind};
use vep_host::schema::typing::quantity_kind;

use super::*;

const TEXT_PIECES: &str = ",¦;¦\t¦ ¦\"¦\n¦\r¦#¦.¦-¦e¦é¦１¦\0¦1e999¦01/02/03¦31.12.69¦12:30¦99:59:59¦NA¦\u{feff}¦\
    :¦V¦ mV¦°C¦1d ¦PT¦Data: ¦Comment¦\n\n\n¦,,,,¦99999999999999999999¦\
    =¦a=1 ¦(¦)¦[¦]¦{¦}¦ -> ¦!¦\nMean¦\nx,y\n¦14 03 2024";
const XML_PIECES: &str = "<¦>¦\"¦/¦0¦-¦99999¦4294967295¦1e308¦NaN¦XFD¦&amp;¦é¦<text:s text:c=\"9\"/>¦\
    table:number-rows-repeated=\"999\" ¦ t=\"s\"¦ s=\"1\"¦<row>¦</c>";
const WORKBOOKS: [&[u8]; 2] = [
    include_bytes!("../../../tests/cases/bench.xlsx"),
    include_bytes!("../../../tests/cases/bench.ods"),
];

/// `tests/fuzz/run` scales the cases up.
fn cases(quick: u64) -> impl Iterator<Item = Rng> {
    let scale = std::env::var("VEP_FUZZ_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..quick * scale).map(Rng::with_seed)
}

fn damage(bytes: &mut Vec<u8>, pieces: &str, random: &mut Rng) {
    let pieces: Vec<_> = pieces.split('¦').collect();
    for _ in 0..random.usize(1..6) {
        let span = |random: &mut Rng| {
            let start = random.usize(..=bytes.len());
            start..(start + random.usize(..4).pow(3)).min(bytes.len())
        };
        let (place, other) = (span(random), span(random));
        let piece = match random.u8(..8) {
            0 => vec![random.u8(..)],
            1 => bytes[other].repeat(random.usize(..4)),
            _ => random.choice(&pieces).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(place, piece);
    }
}

/// How many columns could be read.
fn read(bytes: &[u8], options: &ReadOptions) -> usize {
    let wanted = Wanted {
        names: &["y"],
        needed: bytes.len() % 2,
    };
    let table = Table::new(Box::new(Cursor::new(bytes.to_vec())), options, wanted);
    let Ok((frame, mut table)) = table.and_then(|mut own| Ok((own.read_all()?, own))) else {
        return 0;
    };
    assert!(
        frame
            .lines
            .is_sorted_by(|a, b| a < b || options.grid && a == b)
            || options.pivot.is_some()
    );
    let mut columns = 0;
    for column in 0..table.schema.names.len() {
        let found = quantity_kind(&table.schema, &frame, column);
        for kind in found.into_iter().chain([Kind::Number, Kind::Date]) {
            let field = Field::new("", kind);
            if let Ok(values) = field.read(&mut table.schema, &frame, column) {
                assert!(
                    values.len() == frame.rows() && !values.iter().any(|value| value.is_infinite())
                );
                assert!(
                    values
                        .iter()
                        .take(2)
                        .all(|&value| !field.show(value).is_empty())
                );
                columns += 1;
            }
        }
    }
    columns
}

/// Runs the cases, and shows the one that fails.
fn assert_survives(quick: u64, case: impl Fn(&mut Rng) -> (Vec<u8>, ReadOptions)) {
    let mut columns = 0;
    for (seed, mut random) in cases(quick).enumerate() {
        let (bytes, options) = case(&mut random);
        let shown = |_| panic!("case {seed}: {:?}", String::from_utf8_lossy(&bytes));
        columns += std::panic::catch_unwind(|| read(&bytes, &options)).unwrap_or_else(shown);
    }
    assert!(
        columns > quick as usize / 10,
        "only {columns} columns were read, so little was tested"
    );
}

#[test]
fn damaged_text_is_read_or_refused() {
    let mut forms = [
        text_forms(),
        instruments::layouts(),
        instruments::maps(),
        blocks::forms(),
    ]
    .concat();
    forms.retain(|form| form.len() < 2000);
    forms
        .push("at,for,v\n31.12.69 18:00,23:59:00,1.5V\n01.01.70 6:00 PM,1d 00:01:00,2.5V\n".into());
    assert_survives(1000, |random| {
        let mut bytes = random.choice(&forms).unwrap().clone().into_bytes();
        damage(&mut bytes, TEXT_PIECES, random);
        if random.u8(..20) == 0 {
            bytes = gzip(&bytes);
            damage(&mut bytes, "\0", random);
        }
        let separator = random
            .choice(separator::Separator::value_variants())
            .copied();
        let options = ReadOptions {
            header_line: Some(random.usize(..30)).filter(|&line| line < 3),
            skip: random.usize(..20).saturating_sub(17),
            grid: random.u8(..6) == 0,
            separator: separator.filter(|_| random.u8(..10) == 0),
            lines: format!("{}..{}", random.u8(..9), random.u8(..60))
                .parse()
                .ok()
                .filter(|_| random.u8(..8) == 0),
            ..Default::default()
        };
        let pivot =
            (!options.grid && random.u8(..10) == 0).then(|| format!("{},2", random.u8(1..4)));
        (bytes, ReadOptions { pivot, ..options })
    });
}

#[test]
fn damaged_old_workbooks_are_read_or_refused() {
    assert_survives(120, |random| {
        let mut bytes = include_bytes!("../../../tests/files/bench.xls").to_vec();
        // Its parts lie at fixed places, so nothing is inserted.
        for _ in 0..random.usize(1..8) {
            let place = random.usize(8..bytes.len());
            bytes[place] = random.choice([0, 0xff, random.clone().u8(..)]).unwrap();
        }
        (bytes, ReadOptions::default())
    });
}

#[test]
fn damaged_spreadsheets_are_read_or_refused() {
    let parts = WORKBOOKS.map(|bytes| {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
        let unpack = |index| {
            let (mut part, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
            part.read_to_end(&mut bytes).unwrap();
            (String::from_utf8(part.name_raw().to_vec()).unwrap(), bytes)
        };
        let count = zip::ZipArchive::new(Cursor::new(bytes)).unwrap().len();
        (0..count).map(unpack).collect::<Vec<_>>()
    });
    assert_survives(40, |random| {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let stored = zip::write::SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored);
        for (name, mut bytes) in random.choice(&parts).unwrap().clone() {
            if (name.starts_with("xl/") || name == "content.xml") && random.u8(..3) == 0 {
                damage(&mut bytes, XML_PIECES, random);
            }
            archive.start_file(name, stored).unwrap();
            archive.write_all(&bytes).unwrap();
        }
        let mut bytes = archive.finish().unwrap().into_inner();
        if random.u8(..10) == 0 {
            damage(&mut bytes, "\0¦\u{7f}\u{7f}\u{7f}\u{7f}", random);
        }
        let options = ReadOptions {
            sheet: random.bool().then(|| random.u8(..7).to_string()),
            ..Default::default()
        };
        (bytes, options)
    });
}

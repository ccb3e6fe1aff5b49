//! Lines that are not like the rows, and values that carry their names.

use fastrand::Rng;

use super::refusals::assert_refused;
use super::*;

const ROWS: usize = 40;

fn lines(rows: std::ops::Range<usize>, line: impl Fn(usize, f64) -> String) -> String {
    rows.map(|row| line(row, 20.0 + 0.25 * row as f64) + "\n")
        .collect()
}

fn plain(rows: std::ops::Range<usize>) -> String {
    lines(rows, |x, y| format!("{x},{y}"))
}

#[track_caller]
fn assert_whole(form: &str, [x, y]: [&str; 2]) {
    let read = |name| numbers(form, name).unwrap_or_else(|error| panic!("{error:#}: {form:?}"));
    let pairs = read(x).into_iter().zip(read(y));
    let text: String = pairs.map(|(x, y)| format!("{x},{y}\n")).collect();
    assert!(text == plain(0..ROWS), "{form:?} gave {text:?}");
}

pub fn forms() -> Vec<String> {
    let (all, early, late) = (plain(0..ROWS), plain(0..25), plain(25..ROWS));
    let each = |line: fn(usize, f64) -> String| lines(0..ROWS, line);
    let segment =
        "Channels\t1\t\nSamples\t25\t\nX0\t0.5\t\n***End_of_Header***\t\t\nx\ty\tComment\n";
    let [first, second] = [&early, &late].map(|rows| rows.replace(',', "\t"));
    vec![
        format!(
            "x,y\n{early}\nets Jul 29 2019\nrst:0x1 (POWERON),boot:0x13\nload:0x3f,len:4,3\n{late}"
        ),
        format!("x,y\n{early}ERR,ERR\n{late}"),
        format!("x,y\n{early}Sensor timeout, retrying\n{late}"),
        format!("Sample A\nx,y\n{all}\nSample B\nx,y\n{early}"),
        format!(
            "x,y,note\n{}\n19.5,24.9,mean\n11,2.9,stdev\n",
            all.replace('\n', ",\n")
        ),
        format!(
            "x y\n{}",
            all.replace(',', " ").replacen("\n3", " ! marker\n3", 1)
        ),
        format!(
            "gain,x,y\n{}",
            each(|x, y| format!("gain={},{x},{y}", x % 3))
        ),
        format!(
            "{}{}",
            "load:0x3f,len:4\n".repeat(3),
            each(|x, y| format!("I ({x}) adc: x={x} y={y}"))
        ),
        format!("x,y\ns,V\n{early}x,y\ns,V\n{late}"),
        format!("x,y\n{early}changed the probe,\n{late}"),
        format!("x,y\n{all}\nMean,24.9\nStd dev,2.9\n3 runs were checked,\n"),
        format!(
            "x,y\n{all}{}",
            "A long note, on many lines, with commas\n".repeat(60)
        ),
        format!("x,y\n{all}u,v\n1,2\n3,4\n"),
        format!("x,y\n{all}\nSecond sweep\na,b,c\n{}", "1,2,3\n".repeat(20)),
        format!(
            "LabVIEW Measurement\t\n{segment}{first}\t\n{}{second}",
            segment.replace("25", "15")
        ),
        format!("x\ty\tx\tz\n{}", each(|x, y| format!("{x}\t{y}\t{x}\t7"))),
        format!("Sensor ready\n{}", each(|x, y| format!("x = {x}, y = {y}"))),
        format!("y=19\n{}x=4", each(|x, y| format!("x={x};y={y}"))),
        each(|x, y| format!("x: {x}  y: {y} °C  state: on")),
        each(|x, y| format!("x = {x} ms\ny = {y} *C\n")),
        each(|x, y| format!(">x:{x}\n>y:{y}")),
        each(|x, y| format!("[2024-03-14 10:00:{x:02}.5] x={x} y={y}")),
        each(|x, y| format!("10:00:{x:02}.5 > x:{x}\ty:{y}")),
        each(|x, y| format!("{{\"x\": {x}, \"y\": {y}, \"z\": NaN}}")),
        format!(
            "\": 3}}\n{}{{\"y\": 3",
            each(|x, y| format!("{{\"y\": {y}, \"at\": \"a,b\", \"x\": {x}}}"))
        ),
        format!(
            "10:00:00.1 -> x,y\n{}",
            each(|x, y| format!("10:00:{x:02}.5 -> {x},{y}"))
        ),
        format!("x,y\n{}", each(|x, y| format!("({x}, {y})"))),
    ]
}

#[test]
fn every_form_gives_the_whole_table() {
    for form in forms() {
        assert_whole(&form, ["x", "y"]);
    }
    let each = |line: fn(usize, f64) -> String| lines(0..ROWS, line);
    assert_whole(
        &each(|x, y| format!("{{\"a\": {{\"x\": {x}}}, \"b\": [0, {y}]}}")),
        ["a.x", "b.2"],
    );
    assert_whole(&each(|x, y| format!("{x},Air temp={y}")), ["1", "Air temp"]);
    assert_whole(&each(|x, y| format!("[{x} {y}]")), ["1", "2"]);
    let inertial =
        |x, y| format!("Speed X: 1, Y: {x} m/s\nTurn X: 2, Y: {y} rad/s\nTemperature: 20\n");
    assert_whole(&each(inertial), ["Speed Y", "Turn Y"]);
    assert_whole(
        &each(|x, y| format!("Probe 1: T={x} H=5\nProbe 2: T={y} H=6")),
        ["Probe 1 T", "Probe 2 T"],
    );
    assert_whole(
        &format!("f\tZ\n{}", each(|x, y| format!("1\t{x:e},{y:e}"))),
        ["Z 1", "Z 2"],
    );
    assert_whole(
        &format!("f,Z\n{}", each(|x, y| format!("1,({x},{y:?})"))),
        ["Z 1", "Z 2"],
    );
}

/// Whatever is cut from a row or put between rows, those that are read are whole and in their places.
#[test]
fn rare_strays_are_named_and_never_used() {
    for seed in 0..100 {
        let mut random = Rng::with_seed(seed);
        let mark = random.choice([",", ";", "\t", " "]).unwrap();
        let (mut text, mut rows, mut strays) =
            (["a", "b", "c"].join(mark) + "\n", Vec::new(), Vec::new());
        for row in 0..random.usize(40..400) {
            let cells = [
                row.to_string(),
                format!("{:.2}", random.f64()),
                random.i32(-9..9).to_string(),
            ];
            let line = cells.join(mark);
            if row % 20 == 19 && strays.len() < 10 && random.bool() {
                strays.push(text.lines().count() + 1);
                text += &match random.u8(..4) {
                    0 => cells[..2].join(mark),
                    1 => cells[1..].join(mark),
                    2 => line.repeat(2),
                    _ => "Restarting".to_owned(),
                };
            } else {
                rows.push(cells.join(","));
                text += &line;
            }
            text += "\n";
        }
        let read = Read::of(&text, "").unwrap();
        assert_eq!(read.rows, rows, "{text}");
        assert!(
            strays
                .iter()
                .all(|line| read.notices.contains(&format!(" {line}"))),
            "{}",
            read.notices
        );
    }
}

#[test]
fn many_strays_are_refused() {
    let with_every = |period: usize, stray: &'static str| {
        let line = |x, y| {
            if x % period == 1 {
                format!("{x},{y}\n{stray}")
            } else {
                format!("{x},{y}")
            }
        };
        numbers(format!("x,y\n{}", lines(0..ROWS, line)), "x")
    };
    assert_refused(with_every(4, "7"), &["line 4 has 1 field", "10 such lines"]);
    assert_refused(with_every(2, "ok"), &["line 4", "too many"]);
    let wider = format!("x,y\n{}{}", plain(0..300), "1,2,3\n".repeat(50));
    assert_refused(numbers(wider, "x"), &["line 302 has 3 fields"]);
    let failed = format!("x,y\n{}{}", plain(0..ROWS), "ERR,1\n".repeat(3));
    assert_refused(numbers(failed, "x"), &["line 42", "--na"]);
}

#[test]
fn a_comma_that_may_be_a_decimal_mark_is_not_guessed() {
    let text = lines(0..ROWS, |x, _| format!("T={x},5"));
    assert_refused(numbers(&text, "T"), &["decimal mark", "--separator space"]);
    let values = column_as(text, &options("--separator space"), "T", Quantity::Number);
    assert_eq!(values.unwrap()[..2], [0.5, 1.5]);
}

#[test]
fn labels_that_look_like_settings_stay_labels() {
    let text = format!(
        "x,y,mode\n{}",
        lines(0..ROWS, |x, y| format!("{x},{y},gain={}", x % 2))
    );
    let read = Read::of(text, "").unwrap();
    assert_eq!([&read.names, &read.rows[1]], ["x,y,mode", "1,20.25,gain=1"]);
}

#[test]
fn a_setting_holds_for_the_rows_below_it() {
    let step = |value: &str| format!("Step Information: R={value}  (Step: 1/3)\n1\t2\n3\t4\n");
    let read = Read::of(
        format!("v\ti\n{}", ["470", "1K", "2.2Meg"].map(step).concat()),
        "",
    )
    .unwrap();
    assert_eq!(
        read.rows[..],
        [
            "470,1,2",
            "470,3,4",
            "1e3,1,2",
            "1e3,3,4",
            "2.2e6,1,2",
            "2.2e6,3,4"
        ]
    );
    let sweep = |value| format!("load = {value}\nx,y\n{}", plain(0..5));
    let read = Read::of(sweep(10) + &sweep(20), "").unwrap();
    assert_eq!(
        [&read.names, &read.rows[4], &read.rows[5]],
        ["load,x,y", "10,4,21", "20,0,20"]
    );
}

#[test]
fn the_table_with_the_needed_names_is_read_however_far_down() {
    let text = format!(
        "a,b\n{}\nx,y,z\n1,2,3\n4,5,6\n7,8,9\n\nu,v\n{}",
        plain(0..6000),
        plain(0..300)
    );
    let rows = |names: &[&str]| {
        let wanted = Wanted {
            names,
            needed: names.len(),
        };
        let stream = Box::new(Cursor::new(text.clone()));
        Table::new(stream, &options(""), wanted)
            .unwrap()
            .read_all()
            .unwrap()
            .rows()
    };
    assert_eq!(
        [&["Z", "x"][..], &["v"], &["a"], &["w"]].map(rows),
        [3, 300, 6000, 6000]
    );
}

#[test]
fn a_pivot_orders_by_time_and_loses_no_value() {
    let text = "time,tag,value,unit\n2,a,20,V\n3,a,30,V\n3,a,31,V\n1,b,5,A\n3,b,6,A\n";
    let read = Read::of(text, "--pivot tag,value").unwrap();
    assert_eq!(read.names, "time,a,b");
    assert_eq!(read.rows, ["1,,5", "2,20,", "3,30,6", "3,31,"]);
    assert!(read.notices.contains("\"unit\""));
    assert_refused(Read::of(text, "--pivot tag"), &["--pivot", "two columns"]);
}

#[test]
fn last_rows_that_may_be_no_rows_are_kept_and_mentioned() {
    let read = Read::of(format!("x,y\n{}\n19.5,24.9\n", plain(0..ROWS)), "").unwrap();
    assert!(read.rows.len() == ROWS + 1 && read.notices.contains("--lines ..42"));
    let coded = Read::of(format!("id,y\n{}\nref1,3\nref2,4\n", plain(0..ROWS)), "");
    assert_eq!(coded.unwrap().rows.len(), ROWS + 2);
}

#[test]
fn a_label_that_the_rows_have_begins_no_summary() {
    let group = |label| lines(0..10, |x, y| format!("{x},{y},{label}")) + "\n";
    let text = format!(
        "x,y,load\n{}",
        ["low", "max", "low", "max"].map(group).concat()
    );
    assert_eq!(Read::of(text, "").unwrap().rows.len(), ROWS);
}

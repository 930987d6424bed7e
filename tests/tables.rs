//! Starts and outputs that every scheme has: radial tables, a temperature for each axis, snapshot times.

mod common;

use std::f64::consts::PI;

use common::{Desk, relative_error};

const QUICK: &str = "--hbar 2 --n 16 --half-width 6 --directions 4 --scheme frames --t-end 0.1 --backend cpu";

/// The unit Maxwellian at uneven speeds, with a comma between the columns.
fn table() -> String {
    let row = |index: i32| {
        let speed = 9.0 * (f64::from(index) / 150.0).powf(1.2);
        format!("{speed:.9},{:e}\n", (-0.5 * speed * speed).exp() / (2.0 * PI).powf(1.5))
    };
    "speed,f\n".to_owned() + &(0..=150).map(row).collect::<String>()
}

#[test]
fn a_radial_table_starts_any_scheme_as_its_formula_does() {
    let desk = Desk::new();
    desk.write("t.csv", table());
    for scheme in ["frames", "graded"] {
        let words = format!("{QUICK} --scheme {scheme} --velocity 0.5,0,0 --force");
        desk.run(&format!("{words} --out formula")).exits(0);
        desk.run(&format!("{words} --initial t.csv --out table")).exits(0);
        assert!(relative_error(&desk.array("table/final.npy"), &desk.array("formula/final.npy")) < 1e-5, "{scheme:?}");
        desk.run("--config table/config.json --out again --force").exits(0);
        desk.assert_same_run("table", "again");
    }
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let (desk, clean) = (Desk::new(), table());
    let result = |bytes: &[u8]| {
        desk.write("t.csv", bytes);
        desk.run(&format!("{QUICK} --initial t.csv --out a --force")).exits(0);
        desk.bytes("a/final.npy")
    };
    let (expected, german) = (result(clean.as_bytes()), clean.replace(',', ";").replace('.', ","));
    let swap = |line: &str| line.split_once(',').map(|(speed, f)| format!("x,\"{f}\",{speed}\n")).unwrap();
    let texts = [
        clean.replace(',', "\t"),
        clean.replace(',', "   ").replace("speed", "# speed"),
        clean.replace("speed,f", "\u{feff}Run 7\n\n Speed (v0) , F ").replace('\n', "\r\n") + ",\r\n",
        clean.replace("speed,f\n", ""),
        clean.lines().map(swap).collect(),
        german.clone(),
        clean.replace(',', " ").replace('\n', " 0.5\n").replace("speed f 0.5", "# speed (1) f error"),
        clean
            .replace(',', " ")
            .replace('\n', " 0.5\n")
            .replace("speed f 0.5", "\"speed (code units)\" 'f' \"its error\""),
        format!(
            "# %ECSV 1.0\n# ---\n# datatype:\n# - {{name: speed, datatype: float64}}\n# - name: f\n#   datatype: float64\n# schema: astropy-2.0\n{}",
            clean.replace(',', " ")
        ),
    ];
    let encoded = [
        format!("\u{feff}{german}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [b"Me\xdfreihe\n", german.as_bytes()].concat(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert!(result(&bytes) == expected, "{}", String::from_utf8_lossy(&bytes[..80]));
    }
}

#[test]
fn a_bad_table_exits_2_and_names_the_line() {
    let desk = Desk::new();
    for (text, parts) in [
        ("speed,f\n0,1\n2,0.5\n1,0\n", ["line 4", "sort"]),
        ("speed,f\n0,1\n1,-0.5\n", ["line 3", "negative"]),
        ("speed,f\n0,1\n1,n/a\n", ["line 3", "not a finite number"]),
        ("speed,f\n0,1\n#N/A,0.7\n1,0\n", ["line 3", "#N/A"]),
        ("speed;f\n#DIV/0!;1\n0,5;0,7\n1;0\n", ["line 2", "#DIV/0!"]),
        ("speed,f\n", ["two rows", "has 0"]),
        ("speed,f\n0,1\n1,0,5\n", ["line 3", "semicolons"]),
        ("speed;f\n0;1,5\n1.000;0\n", ["line 3", "thousands"]),
        ("speed,f\n0,1\n\"4,000\",1\n\"8,000\",0\n", ["line 3", "comma in 4,000"]),
        ("speed;f\n0;1\n4.000;1\n8.000;0\n", ["line 3", "point in 4.000"]),
        ("speed v0 f error\n0 1 0.1\n1 0 0.1\n", ["more headings", "brackets"]),
        ("v,density\n0,1\n1,0\n", ["no header", "speed,f"]),
        ("speed,f\n0,0\n1,0\n", ["t.csv", "no mass"]),
    ] {
        desk.write("t.csv", text);
        desk.run("--scheme graded --initial t.csv").exits(2).says(&parts);
    }
}

#[test]
fn each_axis_gets_its_temperature_and_steps_land_on_the_snapshot_times() {
    let desk = Desk::new();
    for (run, words) in [("a", "--scheme graded"), ("b", "--n 32"), ("c", "--n 32 --scheme spectral --dt 0.04")] {
        desk.run(&format!("{QUICK} {words} --temperature 1.1,0.8,0.8 --snapshot-times 0.07,0.03 --out {run}")).exits(0);
        let stress = ["stress_xx", "stress_yy", "stress_zz"].map(|name| desk.column(run, name)[0]);
        assert!(relative_error(&stress, &[1.1, 0.8, 0.8]) < 1e-5, "{words}: {stress:?}");
        for time in [0.03, 0.07] {
            let step = desk.column(run, "t").iter().position(|&t| t == time).unwrap();
            assert!(desk.path(&format!("{run}/snapshots/step-{step:08}.npy")).exists(), "{run:?}, {words:?}, {time:?}");
        }
    }
}

#[test]
fn a_ramp_reads_the_same_in_capitals_between_blanks_and_as_ecsv() {
    let desk = Desk::new();
    let words = "--case knife --statistics classical --ramp ramp.txt --out a --force";
    let result = |text: &str| {
        desk.write("ramp.txt", text);
        desk.run(words).exits(0);
        desk.bytes("a/diagnostics.csv")
    };
    let expected = result("t (s),depth (uK)\n0,12\n1,6\n");
    for text in [
        "T (S),DEPTH (UK)\n0,12\n1,6\n",
        "t (s) depth (uK)\n0 12\n1 6\n",
        "t depth\n(s) (uK)\n0 12\n1 6\n",
        "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: t, description: 'it''s late, unit: ms', unit: s}\n# - name: depth\n#   unit: uK\nt depth\n0 12\n1 6\n",
    ] {
        assert!(result(text) == expected, "{text}");
    }
    desk.write("ramp.txt", "T (S),DEPTH (MK)\n0,0.012\n1,0.006\n");
    desk.run(words).exits(2).says(&["mK", "MK"]);
}

#[test]
fn a_sweep_notes_what_its_parameter_displaces_and_bench_refuses_a_kernel_at_once() {
    let desk = Desk::new();
    desk.run(&format!("sweep {QUICK} --dim 2 --dt 0.5 --param tolerance --values 1e-3"))
        .exits(0)
        .says(&["--dt has no effect"]);
    let refusal = desk.run("bench --dim 2 --gamma 0.5").exits(2).says(&["drop --gamma"]);
    assert!(!refusal.stderr.contains("--scheme"));
}

//! Files as people save them, and input that must be refused.

mod common;

use std::io::{Cursor, Write};

use bne_gpu::{Error, Settings};
use common::{Desk, npy, plain_npy};
use proptest::prelude::*;

const CLEAN: &str = r#"{
  "statistics": "fermi",
  "hbar_ratio": 0.5,
  "n": 64,
  "velocity": [-1, 2],
  "initial": "quantum-maxwellian",
  "conserve": "off"
}"#;

fn read(bytes: &[u8]) -> bne_gpu::Result<Settings> {
    let desk = Desk::new();
    desk.write("c.json", bytes);
    Settings::from_file(desk.path("c.json"))
}

#[test]
fn a_config_reads_the_same_however_it_was_saved() {
    let expected =
        common::settings("statistics=fermi hbar_ratio=0.5 n=64 velocity=-1,2 initial=quantum-maxwellian conserve=off");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{CLEAN}");
    let texts = [
        CLEAN.to_owned(),
        marked.clone(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace(",\n", ", // why\r"),
        format!("/* ħ */ {}", CLEAN.replace("\n}", ",\n}").replace("2]", "2,]")),
        CLEAN.to_uppercase(),
        CLEAN.replace("64", "64.0").replace("\"off\"", "false"),
        CLEAN.replace("64", "\" 64\"").replace("0.5", "\"5e-1\"").replace("[-1, 2]", "\"-1, 2\""),
        CLEAN
            .replace("hbar_ratio", "hbar-ratio")
            .replace("quantum-", "Quantum_")
            .replace('{', "{\"dt\": null, \"format_version\": 1,"),
    ];
    let encoded = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        [b"// caf\xe9\n", CLEAN.as_bytes()].concat(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(read(&bytes).unwrap(), expected, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_bad_config_names_the_place_and_the_fix() {
    for (text, parts) in [
        ("{\n  \"temprature\": 1\n}", ["line 2, column 3", "did you mean \"temperature\""]),
        ("{\n  \"n\": 64\n  \"dim\": 2\n}", ["line 2, column 10", "not valid JSON"]),
        (r#"{"n": 64.5}"#, ["n cannot be", "whole number"]),
        (r#"{"n": 16, "N": 32}"#, ["column 11", "set twice"]),
        (r#"{"scheme": "frame"}"#, ["scheme", "did you mean frames"]),
        (r#"{"hbar": 1, "hbar_ratio": 1}"#, ["--hbar-ratio", "not both"]),
        (r#"{"mixture": [{"rho": -1}]}"#, ["rho", "positive"]),
        (r#"{"future": 1, "format_version": 99}"#, ["version is 99", "newer bne-gpu"]),
        ("", ["c.json", "one JSON object"]),
    ] {
        let message = read(text.as_bytes()).unwrap_err().to_string();
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
}

#[test]
fn paths_in_a_config_are_relative_to_it_and_mixtures_add_up() {
    let desk = Desk::new();
    let mixture = r#"[{"rho": 0.6, "temperature": 0.6, "velocity": [1, 0.3]}, {"rho": 0.4, "temperature": 0.8, "velocity": [-1.2, -0.5]}]"#;
    let rest = r#""dim": 2, "n": 32, "half_width": 8, "t_end": 0.1, "backend": "cpu""#;
    desk.write(
        "study/f.npy",
        plain_npy("32, 32", &bne_gpu::Grid::new(2, 32, 8.0).unwrap().sample(|v| common::mixture(2, v))),
    );
    desk.write("study/a.json", format!(r#"{{"initial": "f.npy", "out": "a", {rest}}}"#));
    desk.write("study/b.json", format!(r#"{{"mixture": {mixture}, "out": "b", {rest}}}"#));
    desk.run("--config study/a.json").exits(0);
    desk.run("--config study/b.json").exits(0);
    assert!(common::relative_error(&desk.array("study/a/final.npy"), &desk.array("study/b/final.npy")) < 1e-13);
    desk.run("--config study/b/config.json --out c").exits(0);
    desk.assert_same_run("study/b", "c");
}

fn npz(members: &[(&str, &[u8])], method: zip::CompressionMethod) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive
            .start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default().compression_method(method))
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

const COLLIDE: &str = "--half-width 4 --hbar 0.1 --backend cpu --out q.npy";

#[test]
fn an_array_reads_the_same_however_it_was_saved() {
    let desk = Desk::new();
    // Whole numbers with no symmetry, which every type holds exactly.
    let value = |[x, y, z]: [usize; 3]| ((3 * x + y * y + 5 * z * x) % 17) as u8;
    let field = |order: fn(usize) -> [usize; 3]| (0..512).map(|at| value(order(at))).collect::<Vec<u8>>();
    let (c, fortran) = (field(|at| [at / 64, at / 8 % 8, at % 8]), field(|at| [at % 8, at / 8 % 8, at / 64]));
    let saved = |version: u8, descr: &str, in_fortran: bool, encode: fn(u8) -> Vec<u8>| {
        let values = if in_fortran { &fortran } else { &c };
        npy(version, descr, in_fortran, "8, 8, 8", &values.iter().copied().flat_map(encode).collect::<Vec<u8>>())
    };
    let clean = saved(1, "<f8", false, |v| f64::from(v).to_le_bytes().into());
    let result = |bytes: &[u8], words: &str| {
        desk.write("f.npz", bytes);
        desk.run(&format!("collide {words} {COLLIDE}")).exits(0);
        desk.bytes("q.npy")
    };
    let expected = result(&clean, "f.npz");
    for bytes in [
        saved(2, ">f8", true, |v| f64::from(v).to_be_bytes().into()),
        saved(3, "<f4", true, |v| f32::from(v).to_le_bytes().into()),
        saved(1, ">f4", false, |v| f32::from(v).to_be_bytes().into()),
        saved(1, "<i8", false, |v| i64::from(v).to_le_bytes().into()),
        saved(1, ">i4", false, |v| i32::from(v).to_be_bytes().into()),
        saved(1, "<u2", false, |v| u16::from(v).to_le_bytes().into()),
        saved(1, "|u1", true, |v| vec![v]),
        npz(&[("arr_0", &clean)], zip::CompressionMethod::Stored),
    ] {
        assert!(result(&bytes, "f.npz") == expected);
    }
    let several = npz(&[("other", &plain_npy("8, 8", &[1.0; 64])), ("f", &clean)], zip::CompressionMethod::Deflated);
    assert!(result(&several, "f.npz --array F") == expected && result(&several, "f.npz:f") == expected);
    desk.run(&format!("collide f.npz {COLLIDE}")).exits(2).says(&["other, f", "--array"]);
}

#[test]
fn a_bad_array_exits_2_and_names_the_cause() {
    let desk = Desk::new();
    let with =
        |value: f64| plain_npy("8, 8", &std::array::from_fn::<f64, 64, _>(|at| if at == 19 { value } else { 1.0 }));
    let mut corrupt = npz(&[("f", &with(1.0))], zip::CompressionMethod::Stored);
    corrupt[300] ^= 1;
    for (bytes, cause) in [
        (with(f64::NAN), "NaN at index [2, 3]"),
        (with(f64::INFINITY), "infinite"),
        (with(1e300), "units"),
        (plain_npy("8, 8", &[0.0; 64]), "no mass"),
        (plain_npy("8, 10", &[1.0; 80]), "must be square"),
        (plain_npy("64,", &[1.0; 64]), "must be square"),
        (plain_npy("14, 14", &[1.0; 196]), "--n 16"),
        (plain_npy("4000000000, 4000000000, 4000000000", &[]), "--n 256"),
        (plain_npy("256, 256, 256", &[1.0; 9]), "truncated"),
        (plain_npy("8, 8", &[1.0; 65]), "more data"),
        (npy(1, "<c16", false, "8, 8", &[0; 1024]), "complex"),
        (npy(1, "|O", false, "8, 8", &[0; 512]), "astype"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "damaged"),
        (b"1,2\n3,4\n".to_vec(), "not a NumPy"),
        (Vec::new(), "not a NumPy"),
        (corrupt, "damaged"),
    ] {
        desk.write("f.npy", bytes);
        desk.run(&format!("collide f.npy {COLLIDE}")).exits(2).says(&[cause]);
        desk.run("--initial f.npy --half-width 4").exits(2).says(&[cause]);
    }
    assert!(!desk.path("q.npy").exists() && !desk.path("runs").exists());
}

#[test]
fn bad_flags_exit_2_with_what_would_work() {
    let desk = Desk::new();
    desk.write("f.npy", plain_npy("8, 8", &[1.0; 64]));
    for (words, remedy) in [
        ("--n 62", "--n 64"),
        ("--n 4096", "--n 256"),
        ("--dim 2 --n 1e20", "--n 2048"),
        ("--dim 4", "2 or 3"),
        ("--directions 1e9", "--directions 4096"),
        ("--radial-nodes 99999", "--radial-nodes 1024"),
        ("--threads 1e6", "--threads 1024"),
        ("--dt 1e-12", "--dt 5.00005e-7"),
        ("--t-end 1e12", "the nearest that works is --t-end"),
        ("--hbar nan", "finite"),
        ("--hbar 0", "--statistics classical"),
        ("--temperature -1", "positive"),
        ("--half-width inf", "finite"),
        ("--t-end -1", "not negative"),
        ("--gamma 1.5", "between 0 and 1"),
        ("--velocity 1,2", "needs 3"),
        ("--velocity 90,0,0 --half-width 5", "--centre"),
        ("--hbar 1 --hbar-ratio 1", "not both"),
        ("--dim 2 --hbar-ratio 0.5", "give --hbar"),
        ("--case bose3", "did you mean bose3d"),
        ("--statistics boson", "did you mean bose"),
        ("--initial maxwelian", "did you mean maxwellian"),
        ("--initial f.npy", "--half-width"),
        ("--initial f.npy --half-width 4 --n 16", "sets --n to 8"),
        ("--config absent.json", "absent.json"),
        ("--scheme frames --gamma 0.5", "--scheme spectral"),
        ("--scheme direct --n 128", "days"),
        ("--scheme direct --backend gpu", "--backend cpu"),
        ("--scheme direct --precision f32", "f64 only"),
        ("--statistics fermi --hbar-ratio 1.1 --rescale paper", "--rescale thermal"),
        ("--out f.npy", "is a file"),
        ("resume absent", "no run to resume"),
        ("report .", "not the folder"),
    ] {
        desk.run(words).exits(2).says(&[remedy]);
    }
    assert!(!desk.path("runs").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_grid_that_memory_cannot_hold_is_refused_before_it_is_allocated() {
    let desk = Desk::new();
    desk.run_after("ulimit -v 4194304", "--n 256").exits(2).says(&[
        "256³ grid needs",
        "is available",
        "the nearest size that works is --n 2",
    ]);

    // The size that the message names must then work, with the stepper that holds the most.
    let hungry = "--stepper ssprk3 --rescale thermal --conserve off --t-end 0.01 --dt 0.01 --threads 2 --backend cpu";
    for scheme in ["--scheme frames --directions 4", "--directions 7 --radial-nodes 1"] {
        let refusal = desk.run_after("ulimit -v 600000", &format!("{hungry} {scheme} --n 256")).exits(2).stderr;
        let n = refusal.rsplit("--n ").next().unwrap().trim();
        desk.run_after("ulimit -v 600000", &format!("{hungry} {scheme} --n {n}")).exits(0);
    }
}

#[test]
fn a_state_exports_as_vtk_image_data_with_x_fastest() {
    let desk = Desk::new();
    desk.run("--n 8 --half-width 4 --velocity 1,0.5,0 --centre 1,0,0 --t-end 0.01 --backend cpu --vtk --out a")
        .exits(0);
    let (bytes, f) = (desk.bytes("a/final.vti"), desk.array("a/final.npy"));
    let start = bytes.windows(2).position(|pair| pair == b">_").unwrap() + 2;
    assert!(String::from_utf8_lossy(&bytes[..start]).contains(r#"Origin="-3e0 -4e0 -4e0" Spacing="1e0 1e0 1e0""#));
    let values: Vec<f64> =
        bytes[start + 8..start + 8 + 4096].as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
    assert!((0..512).all(|at| values[at] == f[at % 8 * 64 + at / 8 % 8 * 8 + at / 64]));
}

proptest! {
    #![proptest_config(common::seeded(500))]

    #[test]
    fn an_edited_config_reads_or_gives_an_input_error(edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>(), any::<bool>()), 1..5)) {
        let mut bytes = CLEAN.as_bytes().to_vec();
        for (at, byte, insert) in edits {
            let at = at.index(bytes.len());
            if insert { bytes.insert(at, byte) } else { bytes[at] = byte }
        }
        prop_assert!(matches!(read(&bytes), Ok(_) | Err(Error::Input(_))));
    }

    #[test]
    fn a_number_in_a_config_is_read_to_the_bit(value in 1e-20..1e20_f64, quoted: bool) {
        let text = if quoted { format!(r#"{{"Rho": "{value:e}"}}"#) } else { format!(r#"{{"rho": {value}}}"#) };
        prop_assert_eq!(serde_json::json!(read(text.as_bytes()).unwrap())["rho"].as_f64(), Some(value));
    }
}

//! NumPy arrays: `.npy` and `.npz` in, `.npy` out.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use npyz::{DType, NpyFile, NpyHeader, Order, TypeChar, WriterBuilder};

use super::files;
use crate::error::{Error, Result, bad_input, require};
use crate::model::observer::Array;
use crate::model::velocity::samples::Samples;
use crate::physics::resample::Axis;
use crate::{memory, text};

const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy's own reader stops at this length of header too.
const LONGEST_HEADER: usize = 10_000;

/// Refuses the shape of an array, before any of its values is read.
type ShapeCheck<'a> = &'a dyn Fn(&[usize]) -> Result<()>;

fn unreadable(cause: impl std::fmt::Display) -> Error {
    bad_input!("it is truncated or damaged ({cause}); save it again with numpy.save")
}

/// npyz trusts a header's length, nesting and shape, so they are checked before it sees them.
fn header(source: &mut impl Read, check_shape: ShapeCheck<'_>) -> Result<(NpyHeader, Vec<usize>)> {
    let mut bytes = Vec::new();
    source.by_ref().take(12).read_to_end(&mut bytes).map_err(unreadable)?;
    require!(bytes.starts_with(MAGIC), "it is not a NumPy .npy or .npz file; write one with numpy.save");
    let (start, length) = match bytes[6..] {
        [1, _, a, b, _, _] => (10, u16::from_le_bytes([a, b]).into()),
        [_, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return Err(unreadable("the header is cut short")),
    };
    if !(2..=LONGEST_HEADER).contains(&length) {
        return Err(unreadable(format_args!("a header of {length} bytes")));
    }
    bytes.resize(start + length, 0);
    source.read_exact(&mut bytes[12..]).map_err(|_| unreadable("the header is cut short"))?;
    let text = String::from_utf8_lossy(&bytes[start..]);
    require!(
        text.matches(['(', '[', '{']).count() <= 2,
        "it holds records, not plain numbers; save one float64 field of them"
    );
    let shape = text.split(['(', ')']).nth(1).unwrap_or("");
    let sides =
        shape.split(',').map(str::trim).filter(|side| !side.is_empty()).map(|side| side.parse().map_err(unreadable));
    let shape = sides.collect::<Result<Vec<usize>>>()?;
    check_shape(&shape)?;
    Ok((NpyHeader::from_reader(bytes.as_slice()).map_err(unreadable)?, shape))
}

fn values(file: NpyFile<impl Read>) -> Result<Vec<f64>> {
    macro_rules! widened {
        ($kind:ty) => {{
            let values = file.data::<$kind>().map_err(unreadable)?.map(|value| value.map(|value| value as f64));
            values.collect::<io::Result<_>>().map_err(|_| unreadable("it has fewer values than its shape needs"))
        }};
    }
    let dtype = file.dtype();
    let kind = if let DType::Plain(plain) = &dtype { Some((plain.type_char(), plain.size_field())) } else { None };
    match kind {
        Some((TypeChar::Float, 8)) => widened!(f64),
        Some((TypeChar::Float, 4)) => widened!(f32),
        Some((TypeChar::Int, 8)) => widened!(i64),
        Some((TypeChar::Int, 4)) => widened!(i32),
        Some((TypeChar::Int, 2)) => widened!(i16),
        Some((TypeChar::Int, 1)) => widened!(i8),
        Some((TypeChar::Uint, 8)) => widened!(u64),
        Some((TypeChar::Uint, 4)) => widened!(u32),
        Some((TypeChar::Uint, 2)) => widened!(u16),
        Some((TypeChar::Uint, 1)) => widened!(u8),
        Some((TypeChar::Complex, _)) => Err(bad_input!("it is complex, and a state is real; save f.real")),
        _ => Err(bad_input!("its type is {}, not float32, float64 or an integer; save f.astype(float)", dtype.descr())),
    }
}

/// The shape of an array, and its values in C order.
fn read_values(mut source: impl Read, check_shape: ShapeCheck<'_>) -> Result<(Vec<usize>, Vec<f64>)> {
    let (header, shape) = header(&mut source, check_shape)?;
    let fortran = header.order() == Order::Fortran;
    let length = shape.iter().fold(1_usize, |length, &side| length.saturating_mul(side));
    let needed = (length as u64).saturating_mul(24);
    let available = memory::available();
    require!(
        needed <= available,
        "reading it needs {} of memory and {} is available; use a coarser array",
        text::bytes(needed),
        text::bytes(available)
    );
    let mut values = values(NpyFile::with_header(header, &mut source))?;
    require!(values.len() == length, "its header is damaged; save it again with numpy.save");
    // Reading past the end also makes an archive verify its checksum.
    let more = source.read(&mut [0]).map_err(unreadable)?;
    require!(more == 0, "it has more data than its shape needs; save one array to a file");
    if fortran {
        values = (0..length).map(|at| values[fortran_position(&shape, at)]).collect();
    }
    Ok((shape, values))
}

/// Where Fortran order stores the value that C order has at `at`.
fn fortran_position(shape: &[usize], mut at: usize) -> usize {
    let mut position = 0;
    for side in shape.iter().rev() {
        position = position * side + at % side;
        at /= side;
    }
    position
}

fn read_npy(source: impl Read, cells: Option<usize>) -> Result<Samples> {
    let (shape, values) = read_values(source, &|shape| Samples::of_shape(shape, cells, Vec::new()).map(drop))?;
    Samples::of_shape(&shape, cells, values)
}

/// Reads a state of any model from its run's folder, where it must have these axes.
pub(crate) fn read_on_axes(path: &Path, axes: Vec<Axis>) -> Result<Array<'static>> {
    let expected: Vec<usize> = axes.iter().map(|axis| axis.nodes.len()).collect();
    let check_shape = |shape: &[usize]| {
        require!(shape == expected, "its shape is {shape:?}, and its run wrote {expected:?}; restore it from a copy");
        Ok(())
    };
    let file = File::open(path).map_err(crate::error::unreadable(path))?;
    let (_, values) = read_values(BufReader::new(file), &check_shape).map_err(|error| error.within(path.display()))?;
    Ok(Array { axes, values: values.into() })
}

fn read_npz(file: File, wanted: Option<&str>, cells: Option<usize>) -> Result<Samples> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(unreadable)?;
    let names: Vec<String> =
        archive.file_names().flatten().filter_map(|name| name.strip_suffix(".npy").map(str::to_owned)).collect();
    let listed = names.iter().take(20).cloned().collect::<Vec<_>>().join(", ");
    let name = match (wanted, names.as_slice()) {
        (_, []) => return Err(bad_input!("the archive holds no array; write one with numpy.savez")),
        (None, [only]) => only,
        (None, _) => return Err(bad_input!("it holds several arrays ({listed}); choose one with --array NAME")),
        (Some(wanted), _) => {
            let alike: Vec<&String> = names.iter().filter(|name| text::fold(name) == text::fold(wanted)).collect();
            let found =
                names.iter().find(|name| *name == wanted).or(alike.first().copied().filter(|_| alike.len() == 1));
            found.ok_or_else(|| bad_input!("it has no array {wanted:?}; --array takes one of {listed}"))?
        }
    };
    read_npy(BufReader::new(archive.by_name(&format!("{name}.npy")).map_err(unreadable)?), cells)
}

/// Whether a file is one of NumPy's by its content, or was meant to be by its name.
pub(super) fn is_meant(path: &Path) -> bool {
    let start = files::start_of(path);
    let named =
        path.extension().is_some_and(|ending| ["npy", "npz"].iter().any(|own| ending.eq_ignore_ascii_case(own)));
    named || File::open(path).is_err() || start.starts_with(MAGIC) || start.starts_with(b"PK\x03\x04")
}

/// Reads a state, telling the format by its content. `name`, or `FILE.npz:name`, picks from an archive.
/// The state of a slab has `cells` along its first axis.
pub(crate) fn read(path: &Path, name: Option<&str>, cells: Option<usize>) -> Result<Samples> {
    if !path.exists()
        && let Some((archive, name)) = path.to_str().and_then(|path| path.rsplit_once(':'))
        && Path::new(archive).is_file()
    {
        return read(Path::new(archive), Some(name), cells);
    }
    let mut start = Vec::new();
    let file = File::open(path)
        .and_then(|mut file| (&file).take(2).read_to_end(&mut start).and_then(|_| file.rewind()).map(|()| file))
        .map_err(crate::error::unreadable(path))?;
    let samples = if start == b"PK" { read_npz(file, name, cells) } else { read_npy(BufReader::new(file), cells) };
    samples.map_err(|error| error.within(path.display()))
}

/// Whether a file has the header that [`write`] gives, whose shape ends in a comma as NumPy's does not.
pub(crate) fn is_ours(path: &Path) -> bool {
    let start = files::start_of(path);
    start.starts_with(MAGIC) && String::from_utf8_lossy(&start).contains(", ), }")
}

/// Writes a field as float64 in C order.
pub(crate) fn write(path: &Path, shape: &[usize], field: &[f64]) -> Result<()> {
    files::write_with(path, |file| {
        let shape = shape.iter().map(|&side| side as u64).collect::<Vec<_>>();
        let mut writer = npyz::WriteOptions::<f64>::new().default_dtype().shape(&shape).writer(file).begin_nd()?;
        writer.extend(field.iter().copied())?;
        writer.finish()
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn a_damaged_header_gives_an_input_error_or_a_whole_field(
            edits in prop::collection::vec((0_usize..80, prop::sample::select(b"()[]{},:' 0189-<>fiuOV\n\0\xff".to_vec())), 1..4),
        ) {
            let text = b"{'descr': '<f8', 'fortran_order': False, 'shape': (8, 8), }           \n";
            let mut bytes = [MAGIC, &[1, 0, text.len() as u8, 0], text, &[0; 512]].concat();
            prop_assert_eq!(read_npy(bytes.as_slice(), None).unwrap().values.len(), 64);
            edits.into_iter().for_each(|(at, byte)| bytes[at] = byte);
            match read_npy(bytes.as_slice(), None) {
                Ok(samples) => prop_assert_eq!(samples.values.len(), samples.n.pow(samples.dim as u32)),
                Err(error) => prop_assert_eq!(error.exit_code(), 2),
            }
        }
    }
}

//! A state as VTK image data (`.vti`), for ParaView.

use std::io::Write;
use std::path::Path;

use super::files;
use crate::error::Result;
use crate::model::observer::Array;
use crate::physics::resample::Axis;

/// Writes an array as point data, with the time in the field that ParaView animates by. It is integrated over any axis
/// after the third.
pub(super) fn write(path: &Path, array: &Array<'_>, t: f64) -> Result<()> {
    let last_spacing = array.axes.last().map_or(1.0, |axis| axis.spacing);
    let flat = Axis { name: String::new(), spacing: last_spacing, nodes: vec![0.0], is_periodic: false };
    let axes = [0, 1, 2].map(|axis| array.axes.get(axis).unwrap_or(&flat));
    let [across, along, up] = axes.map(|axis| axis.nodes.len());
    let [x, y, z] = axes.map(|axis| axis.nodes[0]);
    let [dx, dy, dz] = axes.map(|axis| axis.spacing);
    let extent = format!("0 {} 0 {} 0 {}", across - 1, along - 1, up - 1);
    let points = across * along * up;
    let depth = array.values.len() / points;
    files::write_with(path, |file| {
        write!(
            file,
            r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{x:e} {y:e} {z:e}" Spacing="{dx:e} {dy:e} {dz:e}">
<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{t:e}</DataArray></FieldData>
<Piece Extent="{extent}">
<PointData Scalars="f"><DataArray type="Float64" Name="f" format="appended" offset="0"/></PointData>
</Piece>
</ImageData>
<AppendedData encoding="raw">_"#
        )?;
        file.write_all(&(8 * points as u64).to_le_bytes())?;
        // In VTK the first axis varies fastest.
        for k in 0..up {
            for j in 0..along {
                for i in 0..across {
                    let values = &array.values[((i * along + j) * up + k) * depth..][..depth];
                    let value = if depth == 1 { values[0] } else { last_spacing * values.iter().sum::<f64>() };
                    file.write_all(&value.to_le_bytes())?;
                }
            }
        }
        file.write_all(b"\n</AppendedData>\n</VTKFile>\n")
    })
}

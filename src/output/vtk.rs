//! A state as VTK image data (`.vti`), for ParaView.

use std::io::Write;
use std::path::Path;

use super::files;
use crate::error::Result;
use crate::physics::grid::Grid;

/// Writes `f` as point data, with the time in the field that ParaView animates by.
pub(super) fn write(path: &Path, grid: &Grid, f: &[f64], t: f64) -> Result<()> {
    let (last, h, three) = (grid.n() - 1, grid.spacing(), grid.dim() == 3);
    let extent = format!("0 {last} 0 {last} 0 {}", if three { last } else { 0 });
    let [x, y, z] = grid.centre().map(|centre| centre + grid.offset(0));
    let z = if three { z } else { 0.0 };
    files::write_with(path, |file| {
        write!(
            file,
            r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{x:e} {y:e} {z:e}" Spacing="{h:e} {h:e} {h:e}">
<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{t:e}</DataArray></FieldData>
<Piece Extent="{extent}">
<PointData Scalars="f"><DataArray type="Float64" Name="f" format="appended" offset="0"/></PointData>
</Piece>
</ImageData>
<AppendedData encoding="raw">_"#
        )?;
        file.write_all(&(size_of_val(f) as u64).to_le_bytes())?;
        // In VTK the first axis varies fastest.
        for at in grid.indices() {
            file.write_all(&f[grid.reversed_position(at)].to_le_bytes())?;
        }
        file.write_all(b"\n</AppendedData>\n</VTKFile>\n")
    })
}

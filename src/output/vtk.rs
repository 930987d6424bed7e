//! A state as VTK image data (`.vti`), for ParaView.

use std::io::Write;
use std::path::Path;

use super::files;
use crate::error::Result;
use crate::model::Extent;
use crate::physics::grid::Grid;

/// Writes `f` as point data, with the time in the field that ParaView animates by.
/// The axes of a slab are x, v_x and v_y, and f is integrated over any v_z.
pub(super) fn write(path: &Path, grid: &Grid, slab: Option<Extent>, f: &[f64], t: f64) -> Result<()> {
    // Each axis's length, origin and spacing.
    let velocity = |axis: usize| {
        if axis < grid.dim() {
            (grid.n(), grid.centre()[axis] + grid.offset(0), grid.spacing())
        } else {
            (1, 0.0, grid.spacing())
        }
    };
    let axes =
        slab.map_or([0, 1, 2].map(velocity), |slab| [(slab.cells, slab.x(0), slab.width()), velocity(0), velocity(1)]);
    let [(across, x, dx), (along, y, dy), (up, z, dz)] = axes;
    let (extent, points) = (format!("0 {} 0 {} 0 {}", across - 1, along - 1, up - 1), across * along * up);
    let depth = f.len() / points;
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
        for at in 0..points {
            let values =
                &f[((at % across * along + at / across % along) * up + at / (across * along)) * depth..][..depth];
            file.write_all(&if depth == 1 { values[0] } else { dz * values.iter().sum::<f64>() }.to_le_bytes())?;
        }
        file.write_all(b"\n</AppendedData>\n</VTKFile>\n")
    })
}

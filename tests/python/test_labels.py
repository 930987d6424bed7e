"""Values that carry a box, units or labels."""

import astropy.units as u
import bne_gpu as bne
import numpy as np
import pandas as pd
import pint
import pint_pandas  # noqa: F401
import pytest
import xarray as xr
from astropy.table import MaskedColumn, Table

pytestmark = pytest.mark.filterwarnings("error")

PREVIEW = dict(statistics="classical", backend="cpu", t_end=0)
V = np.linspace(-8, 8, 32)
DRIFTING = np.exp(-((V[:, None] - 1) ** 2 + (V + 0.5) ** 2) / 2) / (2 * np.pi)


def drift(run):
    return [run.diagnostics["u_x"][-1], run.diagnostics["u_y"][-1]]


def test_a_result_keeps_its_box_and_its_bare_array_is_warned_of():
    slab = dict(PREVIEW, dim=2, scheme="frames", boundary="diffuse")
    first = bne.run(**slab, n=24, cells=6, length=2, velocity=[0.03, 0])
    again = bne.run(**slab, initial=first)
    assert np.array_equal(again.f, first.f) and again.config["length"] == 2
    assert drift(again) == pytest.approx(drift(first), abs=1e-12)
    with pytest.warns(bne.SolverWarning) as caught:
        bne.run(**slab, cells=6, initial=first.f, half_width=first.summary["half_width"])
    assert any("Give the Result itself" in str(warning.message) for warning in caught)


def test_the_dims_and_coordinates_of_an_xarray_are_followed():
    labelled = xr.DataArray(DRIFTING, coords={"v_x": V, "v_y": V})
    for array in [labelled, labelled.T, labelled.isel(v_x=slice(None, None, -1)).T]:
        assert drift(bne.run(**PREVIEW, initial=array)) == pytest.approx([1, -0.5], abs=1e-6)
    for array, more, cause in [
        (labelled.rename(v_y="k"), {}, "name them"),
        (labelled.assign_coords(v_x=V**3), {}, "evenly spaced"),
        (labelled, {"half_width": 5}, "drop half_width"),
        (labelled.assign_attrs(units="s2/m4"), {}, "has the unit"),
        (DRIFTING * u.s, {"half_width": 8}, "has the unit"),
    ]:
        with pytest.raises(ValueError, match=cause):
            bne.run(**PREVIEW, initial=array, **more)
    with pytest.raises(ValueError, match="not this operator's"):
        bne.Operator(dim=2, n=32, half_width=8, backend="cpu")(labelled)


@pytest.mark.parametrize("quantity", [pint.UnitRegistry().Quantity, u.Quantity])
def test_quantities_are_converted(quantity):
    slab = dict(backend="cpu", species="87Rb", n=24, cells=4, boundary="specular", t_end=0, collision_scale=0)
    typed = dict(scattering_length="5nm", density="1e13cm-3", temperature="300nK", length="4um", trap_frequency="50Hz")
    gas = dict(
        scattering_length=quantity(5, "nm"),
        density=quantity(1e19, "1/m**3"),
        temperature=quantity(0.3, "uK"),
        length=quantity(0.004, "mm"),
    )
    expected = bne.run(**slab, **typed)
    for frequency in [quantity(0.05, "kHz"), quantity(100 * np.pi, "rad/s")]:
        run = bne.run(**slab, **gas, trap_frequency=frequency)
        assert run.summary["units"]["time_s"] == pytest.approx(expected.summary["units"]["time_s"])
        assert run.diagnostics["potential_energy"] == pytest.approx(expected.diagnostics["potential_energy"])
    with pytest.raises(ValueError, match="is a unit of time"):
        bne.run(**slab, **{**gas, "temperature": quantity(1, "s")})


def test_a_dict_or_a_data_frame_serves_as_a_table():
    speed = np.linspace(0, 8, 200)
    radial = {"speed": speed, "f": 2 * np.exp(-(speed**2) / 2) / (2 * np.pi)}
    profile = {"x": [-0.5, 0.5], "rho": [1, 3], "temperature": [1, 1], "u_y": [np.nan, np.nan]}
    for make in [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns).set_index(next(iter(columns)))]:
        for start in [dict(initial=make(radial)), dict(profile=make(profile), cells=8, boundary="open")]:
            assert bne.run(**PREVIEW, dim=2, **start).diagnostics["mass"][0] == pytest.approx(2, rel=1e-4)


def test_a_source_and_a_loss_may_be_functions_or_arrays():
    gas = dict(statistics="classical", dim=2, scheme="frames", backend="cpu", t_end=1, tolerance=1e-5)
    for source, more in [
        (lambda x, y: np.exp(-(x * x + y * y) / 2) / np.pi, {}),
        (lambda x, y: np.exp(-(x * x / 2 + y * y) / 2) / (np.sqrt(2) * np.pi), {}),
        (xr.DataArray(2 * DRIFTING, coords={"v_x": V, "v_y": V}), {"n": 48}),
    ]:
        run = bne.run(**gas, **more, source=source, loss=lambda x, y: 1)
        assert run.diagnostics["mass"][-1] == pytest.approx(2 - np.exp(-1), rel=1e-4)
        assert "mass_flux" in run.spectrum
    with pytest.raises(ValueError, match="negative"):
        bne.run(**gas, loss=lambda x, y: x)


def test_a_trap_runs_and_is_optimised_from_a_data_frame():
    trap = dict(case="knife", statistics="classical", ramp=pd.DataFrame({"t (s)": [0, 1], "depth (uK)": [12, 6]}))
    start = bne.run(**trap)
    assert start.t == 1 and start.f.shape == start.axes[0].shape
    assert np.sum(start.f) * np.diff(start.axes[0])[0] == pytest.approx(start.summary["atoms"], rel=1e-3)
    best = bne.optimise(**trap, keep=1.5e6, splines=8, progress=False)
    assert best.summary["phase_space_density"] > start.summary["phase_space_density"] and best.summary["atoms"] >= 1.5e6
    assert np.array_equal(bne.run(**{**trap, "ramp": best.config["ramp"]}, splines=8).f, best.f)


KNIFE = dict(case="knife", statistics="classical", t_end=0)
RUBIDIUM = dict(species="87Rb", scattering_length="100a0", density="1e13cm-3", temperature="300nK", scheme="graded")


def test_a_coordinate_whose_unit_is_1_has_none():
    labelled = xr.DataArray(DRIFTING, coords={name: (name, V, {"units": "1"}) for name in ("v_x", "v_y")})
    assert bne.run(**PREVIEW, initial=labelled).summary["half_width"] == pytest.approx(8 * 32 / 31, rel=1e-12)


@pytest.mark.parametrize("quantity", [pint.UnitRegistry().Quantity, u.Quantity])
def test_radians_rates_and_rarer_units_are_read(quantity):
    for frequency in [quantity(2 * np.pi * 100, "rad*Hz"), "628.3185307179586 rad s-1"]:
        trap = bne.run(**KNIFE, trap_frequency=frequency).summary["first_trap"]
        assert trap["frequencies_hz"] == pytest.approx([100] * 3)
    given = bne.run(case="evaporate", t_end=0, polarizability=quantity(687.3 * 1.64877727436e-41, "C*m**2/V"))
    assert given.f == pytest.approx(bne.run(case="evaporate", t_end=0, polarizability="687.3au").f, rel=1e-6)

    k = np.linspace(0, 60, 60)
    fed = 1e23 * np.exp(-((k / 15) ** 2))
    typed = dict(loss={"k (1/um)": k, "rate (1/s)": 50 + 0 * k}, source={"k (1/um)": k, "rate (s2/m6)": fed})
    carried = dict(
        loss={"k": quantity(k, "rad/um"), "rate": quantity(50 + 0 * k, "1/s")},
        source={"k": quantity(1e6 * k, "1/m"), "rate": quantity(fed, "s**2/m**6")},
    )
    budgets = [bne.run(**RUBIDIUM, **drive, t_end="1ms").diagnostics for drive in (typed, carried)]
    for name in ("mass_in", "mass_out"):
        assert budgets[1][name][-1] == pytest.approx(budgets[0][name][-1], rel=1e-6) and budgets[0][name][-1] > 0


def test_the_units_of_pint_pandas_and_of_an_ecsv_file_are_read(tmp_path):
    trap = dict(case="knife", statistics="classical")
    expected = bne.run(**trap, ramp={"t (s)": [0, 1], "depth (uK)": [12, 6]}).summary["atoms"]
    frame = pd.DataFrame(
        {"t": pd.Series([0.0, 1e3], dtype="pint[ms]"), "depth": pd.Series([12.0, 6.0], dtype="pint[uK]")}
    )
    Table({"t": [0, 1000] * u.ms, "depth": [12e3, 6e3] * u.nK}).write(tmp_path / "ramp.ecsv")
    for ramp in [frame, tmp_path / "ramp.ecsv"]:
        assert bne.run(**trap, ramp=ramp).summary["atoms"] == pytest.approx(expected, rel=1e-6)


def test_an_empty_cell_of_a_column_with_a_unit_is_no_zero():
    depth = MaskedColumn([12.0, 0.0, 6.0], mask=[False, True, False], unit="uK")
    with pytest.raises(ValueError, match="finite"):
        bne.run(**KNIFE, ramp=Table({"t": [0, 1, 2] * u.s, "depth": depth}))

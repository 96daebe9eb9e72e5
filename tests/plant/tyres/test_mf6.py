"""MF 6.1 against Pacejka's equations, written out here as the book has them; and files with less than a full fit."""

import math
import types

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.garbling import garbled
from tests.plant.tyres.test_tyres import forces, tyre_of
from yawline.numerics.errors import InputError
from yawline.plant.tyres.tir_file import read_tyre_file
from yawline.tools.tyre.plot_job import plot_tyre
from yawline.tools.tyre.tir_writer import write_tyre_file

ALONG = "PCX1=1.55 PDX1=1.2 PDX2=-0.1 PKX1=25 PKX2=3 PPX1=-0.35 PPX2=0.4 PPX3=-0.1 PPX4=0.07"
ACROSS = (
    "PCY1=1.35 PDY1=0.9 PDY2=-0.07 PDY3=1.1 PEY1=-0.8 PEY2=-0.6 PEY3=0.1 PEY4=-6 PEY5=5 PKY1=-15 PKY2=1.7 PKY3=0.4 "
    "PKY4=1.9 PKY5=3 PKY6=-0.9 PKY7=-0.2 PHY1=-0.002 PHY2=0.003 PVY1=-0.007 PVY2=0.04 PVY3=-0.16 PVY4=-0.5 "
    "PPY1=-0.6 PPY2=-0.07 PPY3=-0.17 PPY4=-0.28 PPY5=0.3"
)
SCALES = "LMUY=0.8 LKYC=1.2 LMUV=0.1"
P = types.SimpleNamespace(
    **{k.lower(): float(v) for k, v in (e.split("=") for e in f"{ALONG} {ACROSS} {SCALES}".split())}
)


def tir(folder, model="FITTYP=62", along=ALONG, across=ACROSS, more=""):
    text = (
        f"[MODEL] {model} [DIMENSION] UNLOADED_RADIUS=0.3 [OPERATING_CONDITIONS] INFLPRES=260000 NOMPRES=200000 "
        f"[VERTICAL] FNOMIN=3500 {more} [SCALING_COEFFICIENTS] {SCALES} "
        f"[LONGITUDINAL_COEFFICIENTS] {along} [LATERAL_COEFFICIENTS] {across} "
    )
    (folder / "tyre.tir").write_text(text.replace(" ", "\n"))
    return folder / "tyre.tir"


def side_force(load, slip, camber, dpi):
    """4.E19 to 4.E30."""
    dfz, digressive = load / 3500 - 1, 10 * P.lmuy / (1 + 9 * P.lmuy)
    d = (P.pdy1 + P.pdy2 * dfz) * (1 + P.ppy3 * dpi + P.ppy4 * dpi**2) * (1 - P.pdy3 * camber**2) * P.lmuy * load
    peak_load = (P.pky2 + P.pky5 * camber**2) * (1 + P.ppy2 * dpi)
    k = (
        P.pky1
        * 3500
        * (1 + P.ppy1 * dpi)
        * (1 - P.pky3 * abs(camber))
        * math.sin(P.pky4 * math.atan(load / 3500 / peak_load))
    )
    by_camber = load * (P.pvy3 + P.pvy4 * dfz) * camber * P.lkyc * digressive
    camber_stiffness = load * (P.pky6 + P.pky7 * dfz) * (1 + P.ppy5 * dpi) * P.lkyc
    shifted = slip + P.phy1 + P.phy2 * dfz + (camber_stiffness * camber - by_camber) / k
    e = (P.pey1 + P.pey2 * dfz) * (1 + P.pey5 * camber**2 - (P.pey3 + P.pey4 * camber) * math.copysign(1, shifted))
    x = k / (P.pcy1 * d) * shifted
    return (
        d * math.sin(P.pcy1 * math.atan(x - e * (x - math.atan(x))))
        + load * (P.pvy1 + P.pvy2 * dfz) * digressive
        + by_camber
    )


@given(st.floats(500, 7000), st.floats(-0.4, 0.4), st.floats(-0.1, 0.1), st.sampled_from([None, 150e3]))
def test_side_force_with_camber_and_pressure_also_once_written_back(tmp_path, load, slip, camber, pressure):
    tyre = tyre_of({"front": {"file": str(tir(tmp_path))} | ({"pressure": pressure} if pressure else {})}, 3500.0)
    expected = side_force(load, slip, camber, (pressure or 260e3) / 200e3 - 1)
    write_tyre_file(tmp_path / "again.tir", tyre, 3500.0, 0.3)
    for each in (tyre, tyre_of({"front": {"file": str(tmp_path / "again.tir")}}, 3500.0)):
        assert forces(each, load, 0.0, slip, camber)[1] == pytest.approx(expected, abs=0.02)


def test_the_plot_has_the_pressures_effect_and_names_what_is_ignored(tmp_path):
    path = tir(
        tmp_path, more="LATERAL_STIFFNESS=100000 [TURNSLIP_COEFFICIENTS] PDXP1=0.4 PDXP2=0 [ALIGNING_COEFFICIENTS]"
    )
    summary = plot_tyre(path, out=tmp_path / "out").summary
    metrics, text = summary["metrics"], " ".join(summary["tyre"]["result"])
    assert metrics["slip_stiffness"] == pytest.approx(3500 * 25 * (1 - 0.35 * 0.3 + 0.4 * 0.09))
    assert metrics["grip_longitudinal"] == pytest.approx(1.2 * (1 - 0.1 * 0.3 + 0.07 * 0.09), rel=1e-3)
    assert metrics["relaxation_length"] == pytest.approx(metrics["cornering_stiffness"] / 1e5)
    assert "ignored: PDXP1, LMUV, the aligning moment." in text
    assert "friction ellipse" in text


def test_a_lateral_fit_alone_and_a_file_cut_in_its_second_direction(tmp_path):
    notes, across = [], "PCY1=1.3 PDY1=2 PKY1=-30 PKY2=2"
    read_tyre_file(tir(tmp_path, "FITTYP=6", "PCX1=0 PDX1=0 PKX1=0", across), notes=notes)
    assert "no longitudinal fit" in notes[0]
    assert "no terms for that, so it is ignored" in notes[1]
    with pytest.raises(InputError, match="RBY1 is missing, so the file is cut off"):
        read_tyre_file(tir(tmp_path, along=f"{ALONG} RBX1=12"))


def test_the_last_line_needs_no_end_unless_its_comment_is_gone(tmp_path):
    path, notes = tir(tmp_path), []
    whole, text = read_tyre_file(path), path.read_text().rstrip()
    path.write_text(text)
    assert read_tyre_file(path, notes=notes) == whole
    assert "ends with PPY5 = 0.3" in " ".join(notes)
    path.write_text(text.replace("\n", " $what it is\n"))
    with pytest.raises(InputError, match="PPY5 may be cut off"):
        read_tyre_file(path)


def test_a_garbled_file_gives_a_tyre_or_a_message(tmp_path):
    whole = tir(tmp_path, more="LATERAL_STIFFNESS=100000").read_bytes()
    for seed in range(300):
        (tmp_path / "tyre.tir").write_bytes(garbled(whole, seed))
        try:
            assert tyre_of({"front": {"file": str(tmp_path / "tyre.tir")}}).stiffness > 0
        except InputError as error:
            assert "test: " in str(error)

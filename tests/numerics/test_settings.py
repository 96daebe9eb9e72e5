from enum import IntEnum
from typing import Annotated

import pytest
from pydantic import Field

from yawline.numerics.errors import InputError
from yawline.numerics.record import Array, field, record
from yawline.numerics.record_schema import BY_NAME
from yawline.numerics.settings import Settings, check, dump, override, parse_assignments, read_table, write_table


class Surface(IntEnum):
    DRY = 0
    BLACK_ICE = 1


@record
class Road:
    mu: float = field("", "friction", default=1.0, above=0.0, high=2.0)
    surface: Surface = field("", "surface", default=Surface.DRY)
    widths: Array[float] = field("m", "lane widths", shape=2, default=3.0)


class Trip(Settings):
    length: float
    road: Road = Field(default_factory=Road)
    detours: list[Road] = Field(default_factory=list)
    verge: Annotated[Surface, BY_NAME] = Surface.DRY


def test_settings_survive_a_file(tmp_path):
    values = parse_assignments(["road.mu=0.3", "road.surface=black-ice", "detours.0.widths=[1, 2]", "verge=black-ice"])
    trip = check(Trip, override({"length": 5, "detours": [{}]}, values), "trip.toml")
    assert (trip.road.mu, trip.road.surface, trip.verge) == (0.3, Surface.BLACK_ICE, Surface.BLACK_ICE)
    assert list(trip.detours[0].widths) == [1.0, 2.0]
    write_table(tmp_path / "trip.toml", dump(trip))
    assert dump(check(Trip, read_table(tmp_path / "trip.toml"), "trip.toml")) == dump(trip)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"lenght": 1}, "trip.toml: lenght: unknown key. Did you mean 'length'?"),
        ({"length": 1, "detours": [{"zz": 1}]}, "detours.0.zz: unknown key. Choose from: mu, surface, widths."),
        ({"length": 1, "road": {"mu": 3}}, "--set: road.mu: 3 is not allowed (friction). It must be less than or"),
        ({"length": 1, "road": {"mu": float("nan")}}, "finite"),
        ({"length": 1, "road": {"surface": "wet"}}, "'dry' or 'black-ice'"),
        ({}, "length: missing"),
    ],
)
def test_a_bad_value_names_its_origin_key_and_remedy(table, message):
    with pytest.raises(InputError) as refused:
        check(Trip, table, "trip.toml", {"road.mu": "--set"})
    assert message in str(refused.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_give_the_same_table(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('name = "Käfer"\r\n'.encode(encoding))
    assert read_table(tmp_path / "a.toml") == {"name": "Käfer"}


@pytest.mark.parametrize(("version", "remedy"), [("99", "Upgrade Yawline"), ('"one"', "Write format = 1")])
def test_an_unknown_format_is_refused(tmp_path, version, remedy):
    (tmp_path / "a.toml").write_text(f"format = {version}")
    with pytest.raises(InputError, match=remedy):
        read_table(tmp_path / "a.toml")

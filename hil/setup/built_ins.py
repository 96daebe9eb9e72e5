"""The scenarios, vehicles, campaigns and inverter maps that come with Yawline."""

from pathlib import Path

from yawline.numerics.errors import InputError
from yawline.numerics.settings import built_ins, read_table, suggest

_HIL = Path(__file__).parents[1]
CAMPAIGNS = _HIL / "campaigns"
# By place, so that listing them need not wait for numba to load.
FOLDERS = {
    "scenario": _HIL / "scenarios",
    "vehicle": _HIL.parent / "plant" / "vehicles",
    "campaign": CAMPAIGNS,
    "inverter": _HIL.parent / "dbc" / "inverters",
}


def descriptions(kind: str) -> dict[str, str]:
    return {name: read_table(path).get("description", "") for name, path in built_ins(_folder(kind)).items()}


def built_in_file(name: str, kind: str | None = None) -> Path:
    folders = FOLDERS.values() if kind is None else [_folder(kind)]
    known = {stem: path for folder in folders for stem, path in built_ins(folder).items()}
    if name not in known:
        raise InputError(f"{name}: no such built-in {kind or 'scenario, vehicle or campaign'}. {suggest(name, known)}")
    return known[name]


def _folder(kind: str) -> Path:
    if kind.removesuffix("s") not in FOLDERS:
        raise InputError(f"{kind}: no such kind of file. {suggest(kind, FOLDERS)}")
    return FOLDERS[kind.removesuffix("s")]

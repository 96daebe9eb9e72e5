"""Campaign files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PrivateAttr, model_validator

from yawline.hil.campaign.measures import MEASURES
from yawline.hil.judging.criteria import Criterion
from yawline.hil.judging.metrics import METRICS
from yawline.hil.recording.run_folder import read_json
from yawline.hil.setup.built_ins import CAMPAIGNS
from yawline.numerics.setting_fields import among
from yawline.numerics.settings import Settings, Table, built_ins, check, locate, read_table, suggest

CAMPAIGN = "campaign.json"  # not TOML, whose writer would reorder the matrix and so renumber the cases
MAX_CASES = 100_000
_FILE_KEYS = ("scenario", "vehicle", "law", "file", "dbc", "map", "background", "plant", "fmu")

MetricName = Annotated[str, among([*MEASURES, *METRICS], "a metric")]


class CampaignCriterion(Criterion):
    """A criterion that may also name one of the measures that only a campaign takes."""

    metric: MetricName | None = Field(default=None, description="a metric's name")
    scenarios: list[str] | None = Field(
        default=None, description="names of the scenarios that it holds in; all by default"
    )
    may_fail: float | None = Field(
        default=None, ge=0, le=1, strict=True, description="share of the cases that may miss it"
    )

    @model_validator(mode="after")
    def _can_be_counted(self) -> Self:
        if self.may_fail is not None and self.name is None and self.metric is None:
            raise ValueError("may_fail counts a criterion by its name. Give it one.")
        return self


class Spread(Settings):
    """Uniform from `min` to `max`; or, with `mean` and `sd`, normal and cut off there."""

    min: float = Field(strict=True, description="lowest value")
    max: float = Field(strict=True, description="highest value")
    mean: float | None = Field(None, strict=True, description="of a normal distribution")
    sd: float | None = Field(None, gt=0, strict=True, description="its standard deviation")

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if (self.mean is None) != (self.sd is None):
            raise ValueError("a normal distribution has a mean and an sd. Give both, or neither.")
        if not self.min <= (self.min if self.mean is None else self.mean) <= self.max:
            raise ValueError("min, mean and max are out of order. Put the lowest in min.")
        return self


class FaultFamily(Settings):
    """A scenario's fault table in which any value may be a list, with the criteria that hold for these faults."""

    model_config = ConfigDict(extra="allow")
    criteria: list[CampaignCriterion] = Field([], max_length=100)
    needs: str | None = Field(None, description="a scenario's key that is true in the only cases to get it")


class Campaign(Settings):
    """`set`, `matrix` and `random` hold keys of a scenario, and `scenario` itself."""

    name: str = Field(description="what reports call it; the file's name by default")
    description: str = ""
    set: Table = Field({}, description="values for every case")
    matrix: Table = Field({}, description="lists of values; every combination is a case")
    random: Table = Field({}, description="a list to choose from, or min and max")
    samples: int = Field(1, ge=1, le=MAX_CASES, strict=True, description="random draws for each combination")
    seed: int | None = Field(None, ge=0, lt=2**62, strict=True, description="of all draws and noise")
    faults: list[FaultFamily] = Field([], max_length=1000, description="faults to inject, one a case")
    criteria: list[CampaignCriterion] = Field([], max_length=100, description="added to those of each scenario")
    rank: MetricName = Field("peak_beta_deg", description="the metric whose highest values are the worst cases")
    measures: list[MetricName] = Field([], max_length=100, description="to take in every case, without a criterion")
    keep: Literal["none", "failed", "all"] = Field("none", description="which cases keep a folder in runs/")
    compare: str | None = Field(None, description="a key of the matrix, whose values are set against its first")
    _source: Path = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _with_dotted_keys(cls, given: Table) -> Table:
        table = dict(given)
        for part in ("set", "matrix", "random"):
            if isinstance(table.setdefault(part, {}), dict):
                table[part] = _dotted(table[part], part)
        named = {key: table.pop(key) for key in ("scenario", "vehicle") if key in table}
        if isinstance(table["set"], dict):
            table["set"] = named | table["set"]
        return table

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        keys = [*self.set, *self.matrix, *self.random]
        if "scenario" not in keys:
            raise ValueError('scenario: missing. Name one, as in scenario = "lane-change-mild".')
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise ValueError(f"{twice[0]}: is given in more than one of set, matrix and random. Keep one.")
        for key, values in self.matrix.items():
            if not (isinstance(values, list) and values):
                raise ValueError(f"matrix.{key}: is no list of values. Write it as [a, b], or move it to [set].")
        for key, values in self.random.items():
            if not (isinstance(values, list | dict) and values):
                raise ValueError(f"random.{key}: nothing to draw from. Write [a, b] or {{ min = a, max = b }}.")
        if any(criterion.may_fail is not None for family in self.faults for criterion in family.criteria):
            raise ValueError("faults: may_fail holds for a whole campaign. Move that criterion to [[criteria]].")
        if self.compare is not None and self.compare not in self.matrix:
            raise ValueError(f"compare: '{self.compare}' is no key of the matrix. {suggest(self.compare, self.matrix)}")
        return self

    @property
    def source(self) -> Path:
        return self._source

    @property
    def folder(self) -> Path | None:
        """The folder of results that it was read from, if it was."""
        return self.source.parent if self.source.name == CAMPAIGN else None

    def spreads(self) -> dict[str, Spread]:
        ranges = {key: table for key, table in self.random.items() if isinstance(table, dict)}
        return {key: check(Spread, table, f"{self.source}: random.{key}") for key, table in ranges.items()}


def load_campaign(
    campaign: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    samples: int | None = None,
    seed: int | None = None,
) -> Campaign:
    """A built-in by its name, a file, or a campaign's folder. An override fixes a key that the campaign would vary."""
    stored = Path(campaign) / CAMPAIGN
    is_folder = campaign not in built_ins(CAMPAIGNS) and stored.is_file()
    path = stored if is_folder else locate(campaign, CAMPAIGNS, "campaign")
    written = read_json(path) if is_folder else _anchored(read_table(path), path.parent)
    table = {"name": path.stem} | {key: value for key, value in written.items() if key != "format"}
    table |= {key: value for key, value in (("samples", samples), ("seed", seed)) if value is not None}
    plan = check(Campaign, table, path)
    plan._source = path
    for key, value in _anchored(dict(overrides or {}), Path.cwd()).items():
        if key == plan.compare:
            plan.matrix[key] = [plan.matrix[key][0], *([value] if value != plan.matrix[key][0] else [])]
        else:
            for part in (plan.matrix, plan.random, plan.set):
                part.pop(key, None)
            plan.set[key] = value
    return plan


def _dotted(table: Table, part: str, prefix: str = "") -> Table:
    """Values by dotted key, however the file nests them. A range and a scenario stay whole."""
    flat: Table = {}
    for key, value in table.items():
        is_range = part == "random" and isinstance(value, dict) and bool(value.keys() & Spread.model_fields.keys())
        whole = is_range or not isinstance(value, dict) or prefix + key == "scenario"
        flat |= {prefix + key: value} if whole else _dotted(value, part, f"{prefix}{key}.")
    return flat


def _anchored(node: Any, folder: Path, key: str = "") -> Any:
    """With whole paths for the files that it names, so that it means the same from any folder."""
    if isinstance(node, dict):
        return {name: _anchored(value, folder, name) for name, value in node.items()}
    if isinstance(node, list):
        return [_anchored(value, folder, key) for value in node]
    names_file = isinstance(node, str | Path) and key.rpartition(".")[2] in _FILE_KEYS and Path(node).suffix
    return str((folder / node).absolute()) if names_file else node

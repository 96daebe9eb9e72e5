"""Small campaigns for tests."""

from yawline.hil.campaign.file import load_campaign
from yawline.numerics.settings import write_table

SHORT = {
    "name": "short",
    "duration": 0.6,
    "start": {"speed": 20.0},
    "driver": {"steering": {"kind": "step", "amplitude_deg": 30.0}},
}
RESULT_FILES = ("summary.json", "results.jsonl", "results.csv", "junit.xml", "report.html")


def campaign_in(folder, **table):
    write_table(folder / "trial.toml", {"scenario": SHORT} | table)
    return load_campaign(folder / "trial.toml")


def contents(folder):
    return {name: (folder / name).read_bytes() for name in RESULT_FILES}

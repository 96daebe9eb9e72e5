"""One drive, saved in each format that we read. Where a library writes the format, it does so here."""

import datetime
import json
import struct

import asammdf
import can
import mcap.writer
import numpy as np
import scipy.io

from tests.dbc.nodes import write_dbc
from tests.tools.logs.drive import as_csv
from yawline.dbc.signal_map import SignalMap

INPUTS = ("steer", "vx", "ax", "ay", "yaw_rate")
STEPS = {"steer": 1e-5, "vx": 1e-3, "ax": 1e-3, "ay": 1e-3, "yaw_rate": 1e-4}
MESSAGES = {0x51: ("steer", "vx"), 0x1ABCDE: ("ax", "ay", "yaw_rate")}
EPOCH = 1_600_000_000


def bus_map(folder, **top):
    body = "".join(
        f"BO_ {can_id} M{can_id}: {2 * len(names)} A\n"
        + "".join(f' SG_ {n} : {16 * i}|16@1- ({STEPS[n]},0) [0|0] "" A\n' for i, n in enumerate(names))
        for can_id, names in MESSAGES.items()
    )
    return SignalMap.model_validate({"dbc": str(write_dbc(folder, body)), "signals": {n: n for n in INPUTS}, **top})


def frames(columns):
    """Each as time, identifier and payload."""
    raw = {i: np.column_stack([np.round(columns[n] / STEPS[n]) for n in m]).astype("<i2") for i, m in MESSAGES.items()}
    return [(t, i, raw[i][row].tobytes()) for row, t in enumerate(columns["t"].tolist()) for i in MESSAGES]


def by_python_can(suffix, **options):
    def write(path, columns):
        with can.Logger(path.with_suffix(suffix)) as logger:
            for t, can_id, data in frames(columns):
                kind = {"arbitration_id": can_id, "is_extended_id": can_id > 0x7FF, "channel": 0, **options}
                logger(can.Message(timestamp=EPOCH + t, data=data, **kind))
        path.with_suffix(suffix).rename(path)

    return write


def by_lines(head, line):
    def write(path, columns):
        every = frames(columns)
        gaps = np.diff([t for t, _, _ in every], prepend=0).tolist()
        names = {0x51: "051", 0x1ABCDE: "001ABCDE"}
        path.write_text(
            head + "".join(f"{line(t, gap, names[i], d)}\n" for (t, i, d), gap in zip(every, gaps, strict=True))
        )

    return write


def vbo(path, columns, start=23 * 3600 + 59 * 60 + 59):
    head = "File created on 01/01/2020\n\n[header]\ntime\nvelocity knots\n\n[channel units]\ndeg\nm/s2\nm/s2\nrad/s\n\n"
    head += "[column names]\nsats time vx steer ax ay yaw_rate\n\n[data]\n".replace("vx", "velocity")
    lines = []
    for t, steer, vx, *rest in zip(*(columns[name].tolist() for name in ("t", *INPUTS)), strict=True):
        clock = (datetime.datetime(2020, 1, 1) + datetime.timedelta(seconds=start + t)).strftime("%H%M%S.%f")[:9]
        lines.append(f"009 {clock} {vx * 3600 / 1852:.5f} {np.degrees(steer):+.5f} {' '.join(map(str, rest))} \n")
    path.write_text(head + "".join(lines))


def mdf(version):
    def write(path, columns):
        with asammdf.MDF(version=version) as file:
            file.append([asammdf.Signal(columns[n], columns["t"], name=f"{n}\\XCP:1") for n in INPUTS])
            file.save(path, overwrite=True).rename(path)

    return write


def structures(*rows):
    return np.array([tuple(row.values()) for row in rows], [(key, object) for key in rows[0]])


def control_desk(path, columns):
    axes = structures({"Data": 1000 * columns["t"], "Unit": "ms"}, {"Data": columns["t"], "Unit": "s"})
    places = [
        {"Name": "Out1", "Path": f"Model Root/Bus/{n}", "Data": columns[n], "XIndex": 1 + (n == "ay")} for n in INPUTS
    ]
    scipy.io.savemat(path, {"exp1": {"X": axes, "Y": structures(*places), "Description": {"Author": "x"}}}, False)


def simulink(path, columns):
    scopes = {
        name: {"time": columns["t"], "signals": structures(*({"values": columns[n], "label": f"<{n}>"} for n in names))}
        for name, names in (("Driver", INPUTS[:1]), ("Body", INPUTS[1:]))
    }
    scipy.io.savemat(path, scopes, False, do_compression=True)


def erg(path, columns):
    names = ("t", *INPUTS)
    records = np.rec.fromarrays([*(columns[n] for n in names), 0 * columns["t"]], formats=[">f8"] * 6 + [">i4"])
    path.write_bytes(struct.pack(">8sBBH4x", b"CM-ERG", 1, 1, 52) + records.tobytes())
    kinds = enumerate([*((name, "Double") for name in names), ("$none$", "4 Bytes")], 1)
    info = "".join(f"File.At.{n}.Name = {name}\nFile.At.{n}.Type = {kind}\n" for n, (name, kind) in kinds)
    path.with_name(f"{path.name}.info").write_text(f"File.ByteOrder = BigEndian\n{info}")


def json_mcap(path, columns):
    with path.open("wb") as file:
        writer = mcap.writer.Writer(file)
        writer.start()
        topics = {writer.register_channel(f"/{i}", "json", 0): names for i, names in MESSAGES.items()}
        for row, t in enumerate(columns["t"].tolist()):
            for topic, names in topics.items():
                content = json.dumps({name: columns[name][row] for name in names}).encode()
                writer.add_message(topic, round(1e9 * t), content, 0)
        writer.finish()


def spaced(data):
    return data.hex(" ").upper()


COLUMN_WRITERS = {
    "csv": lambda path, columns: path.write_text(as_csv({name: columns[name] for name in ("t", *INPUTS)})),
    "vbo": vbo,
    "mdf 3": mdf("3.20"),
    "mdf 4": mdf("4.10"),
    "controldesk": control_desk,
    "simulink": simulink,
    "erg": erg,
    "mcap": json_mcap,
}
FRAME_WRITERS = {
    "asc": by_python_can(".asc"),
    "asc of can fd": by_python_can(".asc", is_fd=True),
    "blf": by_python_can(".blf"),
    "blf of can fd": by_python_can(".blf", is_fd=True),
    "candump": by_python_can(".log"),
    "candump of can fd": by_python_can(".log", is_fd=True),
    "python-can's csv": by_python_can(".csv"),
    "trc": by_python_can(".trc"),
    "mdf of frames": by_python_can(".mf4"),
    "relative decimal asc": by_lines(
        "base dec  timestamps relative\n 0.000000 CANFD Start of measurement\n",
        lambda t, gap, i, d: f"{gap:.6f} 2 {int(i, 16)}{'x' * (len(i) > 3)} Rx d {len(d)} {' '.join(map(str, d))}",
    ),
    "asc with a pre-trigger": by_lines(
        "base hex  timestamps absolute\n",
        lambda t, gap, i, d: f"{t - 0.5:.6f} 1 Name Rx d {len(d)} {spaced(d)} ID = {int(i, 16)}{'x' * (len(i) > 3)}",
    ),
    "candump -tz -x": by_lines("", lambda t, gap, i, d: f" ({t:010.6f})  can1  RX - -  {i}   [{len(d)}]  {spaced(d)}"),
    "candump -td": by_lines("", lambda t, gap, i, d: f" ({gap:010.6f})  can1  {i}   [{len(d)}]  {spaced(d)}   '..'"),
    "trc 1.1": by_lines(";$FILEVERSION=1.1\n", lambda t, gap, i, d: f" 1) {1e3 * t:.1f} Rx {i} {len(d)} {spaced(d)}"),
    "savvycan": by_lines(
        "Time Stamp,ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
        lambda t, gap, i, d: f"{round(t * 1e6)},{i},{str(len(i) > 3).lower()},0,{len(d)},{d.hex(',')},00,00",
    ),
    "canedge": by_lines(
        "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;ESI;RTR;DataBytes\n",
        lambda t, gap, i, d: f"{EPOCH + t:.5f};1;{i};{int(len(i) > 3)};{len(d)};{len(d)};0;0;0;0;0;{d.hex()}",
    ),
}
WRITERS = COLUMN_WRITERS | FRAME_WRITERS


def saved(folder, kind, columns):
    """The file, under a name that tells nothing, and its map."""
    WRITERS[kind](folder / "log.bin", columns)
    if kind == "vbo":
        return folder / "log.bin", SignalMap.model_validate({"signals": {n: n for n in INPUTS} | {"vx": "velocity"}})
    return folder / "log.bin", bus_map(folder) if kind in FRAME_WRITERS else None

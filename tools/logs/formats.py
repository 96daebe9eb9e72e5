"""The table of log formats. A file's first bytes tell which it is, whatever its name."""

import dataclasses
import re
from collections.abc import Callable

from yawline.dbc.database import database_format
from yawline.numerics.errors import InputError
from yawline.numerics.text import encoding_of
from yawline.numerics.text_pieces import unpacked
from yawline.tools.logs.columns.csv_file import CsvFile, VboFile
from yawline.tools.logs.columns.erg_file import ErgFile
from yawline.tools.logs.columns.mat_file import MatFile
from yawline.tools.logs.columns.mcap_file import McapFile
from yawline.tools.logs.columns.mdf_file import MdfFile
from yawline.tools.logs.columns.rows import ColumnFile
from yawline.tools.logs.frames.blf_file import BlfFile
from yawline.tools.logs.frames.csv_frames import HEADER, CsvFrames
from yawline.tools.logs.frames.frame_file import FrameFile
from yawline.tools.logs.frames.stored_frames import MdfFrames, SqliteFile
from yawline.tools.logs.frames.text_frames import AscFile, CandumpFile, TrcFile
from yawline.tools.logs.request import Request

MAX_BYTES = 8_000_000_000
HEAD_BYTES = 32_768


@dataclasses.dataclass(frozen=True)
class Format:
    name: str
    signature: bytes | str  # a pattern for the file's first bytes, or for a line early in its text
    reader: Callable[[Request], ColumnFile | FrameFile] | str  # or the way to convert it


def _mdf(request: Request) -> ColumnFile | FrameFile:
    """A file of both frames and signals gives its frames if there is a database for them."""
    file = MdfFile(request)
    has_database = request.dbc or (request.signal_map and request.signal_map.dbc)
    return MdfFrames(request, file.mdf) if file.holds_frames and (has_database or not file.columns) else file


FORMATS = (
    Format("MDF", rb"MDF     |UnFinMF ", _mdf),
    Format("MAT 7.3", rb"MATLAB 7\.3", "In MATLAB, save it again with -v7."),
    Format("MAT", rb"(?s)MATLAB 5\.0|.{124}(\0\x01IM|\x01\0MI)", MatFile),
    Format("MAT 4", rb"(?s)([\0-\x33]\0{3}|\0\0[\x03\x04].).{8}[\0\x01]{4}[\0-\x40]{4}[A-Za-z]\w*\0", MatFile),
    Format("BLF", rb"LOGG(?![ -~])|LOGG.\0\0\0", BlfFile),
    Format("python-can's SQLite", rb"SQLite format 3\0", SqliteFile),
    Format("CarMaker ERG", rb"CM-ERG\0", ErgFile),
    Format("MCAP", rb"\x89MCAP", McapFile),
    Format("a spreadsheet or ZIP archive", rb"PK\x03\x04|\xd0\xcf\x11\xe0", "Save the sheet as CSV, or unpack it."),
    Format("a packed archive", rb"7z\xbc\xaf|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|Rar!\x1a", "Unpack it, or use gzip."),
    Format("MoTeC's own log", rb"\x40\0{7}", "In i2, choose File, Export Data, and CSV or MAT."),
    Format("AiM's own log", rb"<hCNF", "Export it from Race Studio as CSV."),
    Format("a ROS bag", rb"#ROSBAG", "Export its topics as CSV, for example with PlotJuggler."),
    Format("TDMS", rb"TDSm", "Convert it to CSV, for example with npTDMS."),
    Format("HDF5 or Parquet", rb"\x89HDF|PAR1\x15", "Convert it to CSV, for example with pandas."),
    Format("a packet capture", rb"\xd4\xc3\xb2\xa1|\n\r\r\n.\0\0\0", "Convert it to a candump log."),
    Format("VBO", r"\[(column names|header)\]\s*$", VboFile),
    Format("a CSV of frames", HEADER, CsvFrames),
    Format("ASC", r"base +(hex|dec)\b|Begin Triggerblock|-?\d+\.\d+ +\d+ +\w+ +[RT]x +d ", AscFile),
    Format("TRC", r";\$FILEVERSION|\d+\) +\d+\.\d+ ", TrcFile),
    Format("candump", r"\([-\d.: ]+\) +\S+ +([RT]X . . +)?[\da-f]{3,8}(#| +\[)", CandumpFile),
    Format("candump without times", r"\S+ +[\da-f]{3,8} +\[\d+\] ", "Record it with candump -l, or with -ta."),
    Format("BUSMASTER's log", r"\*\*\*BUSMASTER", "Convert it to ASC with BUSMASTER's format converter."),
    Format(
        "JSON or XML", r'\A\s*(\[\s*)?(\{\s*"|<\?xml|<!doctype|<html)', "Convert it to CSV, with a column a signal."
    ),
)
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def open_log(request: Request) -> ColumnFile | FrameFile:
    path = request.path
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**9} GB. Cut it into shorter logs.")
    head, text = head_of(request)
    if not head:
        raise InputError(f"{path}: the file is empty. Check that the logger finished writing it.")
    for known in FORMATS:
        if isinstance(known.signature, bytes):
            found = bool(re.match(known.signature, head))
        else:
            found = bool(re.search(rf"(?mi)^[ \t]*+(?:{known.signature})", text))
        if found and isinstance(known.reader, str):
            raise InputError(f"{path}: this is {known.name}, which Yawline does not read. {known.reader}")
        if found and not isinstance(known.reader, str):
            return known.reader(request)
    if not text:
        readable = ", ".join(known.name for known in FORMATS if not isinstance(known.reader, str))
        raise InputError(
            f"{path}: no format that Yawline knows begins with {head[:12]!r}. Convert it to one of: CSV, {readable}."
        )
    if kind := database_format(text):
        raise InputError(f"{path}: this is a {kind.upper()} database and no log. Give it with --dbc.")
    return CsvFile(request)  # which asks for a header with numbers below it


def head_of(request: Request) -> tuple[bytes, str]:
    """The file's first bytes, and their text if they are text."""
    with unpacked(request.path) as (file, _):
        head = file.read(HEAD_BYTES)
    # A logger that loses power leaves zeros at the end.
    text = head.decode(encoding_of(head), "replace").rstrip("\0").replace("\r", "\n")
    return head, "" if len(_NOT_TEXT.findall(text)) > 0.02 * len(text) else text

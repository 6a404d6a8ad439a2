"""Formats that are known only so that their refusal can say what to export instead."""

from __future__ import annotations

import re

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files.content import Content
from gaitid_producers.files.errors import UnreadRecording

_RAW_CSV = "export the raw samples as CSV with "
_RECORDING = "give the sensor's own recording"
_CSV = "export it as CSV"
_MARKERS = "export the markers as C3D or TRC"
_CAN = "convert it to ASC, BLF or candump's format"

# How the content starts, what it then is, and the remedy.
_SIGNATURES = [
    (rb"MD[\xfc\xfd]\x03", "an Axivity CWA file", _RAW_CSV + "OmGui or cwa-convert"),
    (rb"Device Identity\s", "a GENEActiv .bin file", _RAW_CSV + "the GENEActiv software"),
    # The info.txt in its ZIP.
    (
        rb"Serial Number: .{0,600}\n(Acceleration Scale|Sample Rate|Firmware): ",
        "part of an ActiGraph .gt3x file",
        _RAW_CSV + "ActiLife",
    ),
    (
        rb".{0,100}Acti[Gg]raph.{0,600}Epoch Period \(hh:mm:ss\) (?!0?0:00:00)\d"
        rb"|.{0,4}Actiware Export",
        "a table of activity counts, not acceleration",
        "export the raw samples",
    ),
    (rb"\xfa\xff[\x0c\x0d\x30\x32\x36]", "an Xsens .mtb file", "export text with MT Manager"),
    (rb".{8}\.FIT.*\0", "a Garmin FIT file", _RAW_CSV + "FitCSVTool"),
    (rb"0 {7}.{160}\d\d\.\d\d\.\d\d|\xffBIOSEMI", "an EDF or BDF file", _RAW_CSV + "EDFbrowser"),
    (rb"#ROSBAG|\x89MCAP", "a ROS bag", "print the IMU's topic as CSV"),
    (
        rb"SQLite format 3\0",
        "an SQLite database, such as an .agd file",
        "export raw samples as CSV",
    ),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "save the samples with writetable"),
    (rb"\x89HDF\r\n", "an HDF5 file", "save the samples as CSV"),
    (
        rb"\x93NUMPY|PAR1\x15|\x80[\x02-\x05][\x95c}\]]",
        "a NumPy, Parquet or pickle file",
        "save the samples as CSV",
    ),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel file", "save it as xlsx or CSV"),
    (rb"application/vnd\.oasis", "part of an OpenDocument file", "save it as xlsx or CSV"),
    (
        rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar",
        "a 7z, RAR, Zstandard or tar archive",
        "unpack it",
    ),
    (rb"(\xef\xbb\xbf)?\s*HIERARCHY\s+ROOT", "a BVH file, which holds joint angles", _MARKERS),
    (rb"Kaydara FBX|; FBX \d", "an FBX animation", _MARKERS),
    (rb"(#[^\n]*\n){0,9}:FULLY-SPECIFIED", "an AMC file, which holds joint angles", _MARKERS),
    (rb"MDF {5}|UnFinMF ", "an MDF log", _CAN),
    (rb"\*\*\*BUSMASTER", "a BusMaster log", "convert it to ASC with BusMaster's format converter"),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP|.{4}ftyp(hei|mif|avif)",
        "a picture",
        _RECORDING,
    ),
    (
        rb"\0.{3}ftyp|RIFF.{4}(AVI |WAVE)|\x1aE\xdf\xa3|OggS\0|ID3[\x02-\x04]",
        "video or sound",
        _RECORDING,
    ),
    (rb"%PDF-", "a PDF document", _RECORDING),
    (
        rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html))",
        "an XML or HTML document",
        _CSV,
    ),
]


def refuse_if_unread(content: Content) -> None:
    for signature, what, remedy in _SIGNATURES:
        if re.match(signature, content.head[:2048], re.DOTALL):
            error = GaitidError if remedy in (_RECORDING, _CSV) else UnreadRecording
            raise error(f"{content.name} is {what}: {remedy}.")

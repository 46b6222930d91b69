"""A writer for each format of recordings: a library's where there is one, or else by its layout.

Each takes a path and values [row, channel] between -2 and 2, sampled every STEP seconds.
"""

import bz2
import gzip
import lzma
import struct
import zipfile
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import h5py
import nptdms
import numpy as np
import openpyxl
import pandas as pd
import soundfile
import xarray as xr
from scipy.io import savemat

from layouts import lines_of

STEP = 0.001
COUNT, OFFSET = 2.0**-13, 0.25  # how the oscilloscopes turn their 16 bits into volts


def names(values):
    return [f"CH{at + 1}" for at in range(values.shape[1])]


def with_time(values):
    return np.column_stack([np.arange(len(values)) * STEP, values])


def frame(values):
    return pd.DataFrame(with_time(values), columns=["Time (s)", *names(values)])


def counts(values):
    return np.rint((values - OFFSET) / COUNT)


def block(size, fields, order="<"):
    """Zeros, but for the `fields`, which map a position to a struct format and its values."""
    data = bytearray(size)
    for position, (form, *values) in fields.items():
        struct.pack_into(order + form, data, position, *values)
    return bytes(data)


def csv(path, values):
    path.write_text(",".join(frame(values)) + "\n" + lines_of(with_time(values)))


def npy(path, values):
    with path.open("wb") as file:
        np.save(file, with_time(values))


def npz(path, values):
    with path.open("wb") as file:
        np.savez_compressed(file, data=values, dt=STEP)


def matlab(path, values):
    savemat(path, {"data": values, "fs": 1 / STEP}, appendmat=False)


def hdf5(path, values):
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=values).attrs["dt"] = STEP


def netcdf(path, values):
    time = ("time", with_time(values)[:, 0], {"units": "s"})
    array = xr.DataArray(values, {"time": time}, ("time", "node"), "x")
    array.to_netcdf(path, format="NETCDF3_64BIT")


def parquet(path, values):
    frame(values).to_parquet(path, row_group_size=len(values) // 3)


def workbook(path, sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    with path.open("wb") as file:
        book.save(file)


def xlsx(path, values):
    rows = [["Bench 2"], [], list(frame(values)), *with_time(values).tolist()]
    workbook(path, {"Notes": [["Gain", 2]], "Data": rows})


def tdms(path, values, properties=({},), groups=("run",)):
    """In three segments, as a program that logs writes it. `properties` are each channel's own."""
    with nptdms.TdmsWriter(path) as writer:
        for part in np.array_split(values, 3):
            channels = []
            for at, name in enumerate(names(values)):
                own = {"wf_increment": STEP, "unit_string": "V"} | properties[at % len(properties)]
                channels += [nptdms.ChannelObject(g, name, part[:, at], own) for g in groups]
            writer.write_segment(channels)


def wav(path, values, subtype="FLOAT", form="WAV"):
    soundfile.write(path, values, round(1 / STEP), subtype, format=form)


def spice_plot(values, program, binary, flags="", name="Transient Analysis"):
    """`values` has time in its first column."""
    rows, width = values.shape
    lines = ["Title: * bench.cir", "Date: today", f"Plotname: {name}", f"Flags: real {flags}"]
    lines += [f"No. Variables: {width}", f"No. Points: {rows:<12}"]
    if program == "LTspice":
        lines += ["Offset:   0.0e+000", "Command: Linear Technology Corporation LTspice XVII"]
    axis = "time" if "Transient" in name else "v-sweep"
    lines += ["Variables:", f"\t0\t{axis}\t{axis}"]
    lines += [f"\t{at}\tV(n{at})\tvoltage" for at in range(1, width)]
    lines.append("Binary:" if binary else "Values:")
    if not binary:
        gap = "" if program == "LTspice" else "\n"
        lines += [
            f"{at}\t" + "\n\t".join(f"{value:.15e}" for value in row) + gap
            for at, row in enumerate(values.tolist())
        ]
    text = "\n".join([*lines, ""]).encode("utf-16-le" if program == "LTspice" else "ascii")
    if not binary:
        return text
    if program != "LTspice" or "double" in flags:
        return text + values.tobytes()
    # LTspice marks some points with the sign of their time.
    columns = [values[:, 0] * (-1) ** np.arange(rows), *values[:, 1:].T.astype("<f4")]
    if "fastaccess" in flags:
        return text + b"".join(column.tobytes() for column in columns)
    return text + np.rec.fromarrays(columns).tobytes()


def spice(path, values, program, binary, flags=""):
    path.write_bytes(spice_plot(with_time(values), program, binary, flags))


def keysight(path, values, magic=b"AG10", segments=1, labels=None, kind=1):
    length = "Q" if magic.endswith(b"03") else "I"
    body = b""
    for label, channel in zip(labels or names(values), values.T, strict=True):
        for index, part in enumerate(np.split(channel.astype("<f4"), segments), 1):
            fields = {0: ("4I", 140, 1, 1, len(part)), 32: ("ddII", STEP, 0, 2, 1)}
            body += block(140, fields | {112: ("16s", label.encode()), 136: ("I", index)})
            form = f"<IHH{length}"
            body += struct.pack(form, struct.calcsize(form), kind, 4, part.nbytes) + part.tobytes()
    path.write_bytes(magic + struct.pack(f"<{length}I", 0, values.shape[1] * segments) + body)


def lecroy(path, values, source=0, order="<", segments=1, start=0.0, record=0):
    data, triggers = counts(values).astype(order + "i2").tobytes(), 16 * segments * (segments > 1)
    fields = {
        0: ("16s16s", b"WAVEDESC", b"LECROY_2_3"),
        32: ("HH", 1, order == "<"),
        36: ("7i", 346, 0, 0, triggers, 0, 0, len(data)),
        116: ("4i", len(values), len(values), 0, len(values) - 1),
        144: ("i", segments),
        156: ("ff", COUNT, -OFFSET),
        176: ("fd", STEP, start),
        196: ("48s48s", b"V", b"S"),
        316: ("H", record),
        344: ("H", source),
    }
    content = block(346 + triggers, fields, order) + data
    path.write_bytes(b"#9%09d" % len(content) + content)


def tektronix_wfm(path, values, source=0, order="<", frames=1):
    """Version 3. Each frame has 16 points before and after it that are no samples."""
    parts = [
        np.pad(part, 16, constant_values=9999) for part in np.split(counts(values[:, 0]), frames)
    ]
    span, first = 2 * len(parts[0]), 838 + 54 * (frames - 1)
    fields = {
        0: ("2s8s", b"\x0f\x0f" if order == "<" else b"\xf0\xf0", b":WFM#003"),
        15: ("Bi", 2, first),
        40: ("32sI", b"CH%d" % (source + 1), frames - 1),
        122: ("i", 2),
        168: ("ddI20s", COUNT, OFFSET, 0, b"V"),
        488: ("ddI20s", STEP, 0, len(parts[0]), b"s"),
        818: ("5I", 0, 32, span - 32, span, span),
    }
    data = np.concatenate(parts).astype(order + "i2").tobytes()
    path.write_bytes(block(first, fields, order) + data + bytes(8))


def tektronix_isf(path, values, signed=True):
    content, zero = b"", 0 if signed else 2**15
    for name, channel in zip(names(values), values.T, strict=True):
        data = (counts(channel) + zero).astype(">i2" if signed else ">u2").tobytes()
        header = (
            f":WFMPRE:BYT_NR 2;BIT_NR 16;ENCDG BINARY;BN_FMT {'RI' if signed else 'RP'};BYT_OR MSB;"
            f'WFID "{name}, DC coupling";NR_PT {len(channel)};PT_FMT Y;XUNIT "s";XINCR {STEP:E};'
            f'XZERO 0;PT_OFF 0;YUNIT "V";YMULT {COUNT!r};YOFF {zero};YZERO {OFFSET};'
            f":CURVE #{len(str(len(data)))}{len(data)}"
        )
        content += header.encode() + data
    path.write_bytes(content)


def rigol_wfm(path, values, trigger=0):
    """Of a DS1000E: two channels of 8 bits, with 25 counts to a division of 0.5 V."""
    fields = {0: ("4s", b"\xa5\xa5"), 28: ("I", len(values)), 100: ("f", 1 / STEP)}
    for at in (34, 58):
        fields |= {at + 10: ("fxB", 1, 1), at + 18: ("i", 500_000)}
    data = (125 - np.rint(values.T * 50)).astype("u1").tobytes()
    path.write_bytes(block(276, fields | {142: ("B", trigger)}) + data)


def packed(path, values, pack, inner=csv):
    inner(path, values)
    path.write_bytes(pack(path.read_bytes()))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def zip_of_csv(path, values):
    csv(path, values)
    litter = {"__MACOSX/._run.csv": b"\0\5", "screen.png": b"\x89PNG"}
    zipped(path, {"day 1/run.csv": path.read_bytes(), **litter})


class Format(NamedTuple):
    """`kind` is the reader's name for it, and `error` what storing may change a value by."""

    kind: str
    write: Callable
    error: float = 0
    file_for_each: bool = False
    most_channels: int | None = None

    def save(self, folder, values):
        """The paths. Their extension says nothing, so the content must tell the format."""
        if not self.file_for_each:
            self.write(folder / "run.dat", values)
            return [folder / "run.dat"]
        paths = [folder / f"run{at}.dat" for at in range(values.shape[1])]
        for at, path in enumerate(paths):
            self.write(path, values[:, [at]], source=at)
        return paths


SINGLE, PRINTED = 1.2e-7, 1e-15
FORMATS = {
    "csv": Format("text", csv),
    "npy": Format("NumPy", npy),
    "npz": Format(".npz", npz),
    "mat": Format("MATLAB", matlab),
    "hdf5": Format("HDF5", hdf5),
    "netcdf": Format("NetCDF", netcdf),
    "parquet": Format("Parquet", parquet),
    "xlsx": Format("Excel", xlsx, PRINTED),
    "tdms": Format("TDMS", tdms),
    "wav": Format("WAV", wav, SINGLE),
    "rf64": Format("WAV", partial(wav, subtype="DOUBLE", form="RF64")),
    "ngspice or Xyce text": Format(
        "SPICE raw", partial(spice, program="Xyce", binary=False), PRINTED
    ),
    "ngspice or Xyce binary": Format("SPICE raw", partial(spice, program="Xyce", binary=True)),
    "ltspice text": Format("SPICE raw", partial(spice, program="LTspice", binary=False), PRINTED),
    **{
        f"ltspice {flag}": Format(
            "SPICE raw", partial(spice, program="LTspice", binary=True, flags=flag), SINGLE
        )
        for flag in ("forward", "fastaccess", "double")
    },
    "keysight": Format("Keysight .bin", keysight, SINGLE),
    "keysight 64-bit": Format("Keysight .bin", partial(keysight, magic=b"AG03"), SINGLE),
    "rigol bin": Format("Rigol .bin", partial(keysight, magic=b"RG03"), SINGLE),
    "rigol wfm": Format("Rigol .wfm", rigol_wfm, 0.0101, most_channels=2),
    "lecroy": Format("LeCroy .trc", lecroy, COUNT / 2, True),
    "lecroy big-endian": Format("LeCroy .trc", partial(lecroy, order=">"), COUNT / 2, True),
    "tektronix": Format("Tektronix .wfm", tektronix_wfm, COUNT / 2, True),
    "tektronix big-endian": Format(
        "Tektronix .wfm", partial(tektronix_wfm, order=">"), COUNT / 2, True
    ),
    "isf": Format("Tektronix .isf", tektronix_isf, COUNT / 2),
    "isf unsigned": Format("Tektronix .isf", partial(tektronix_isf, signed=False), COUNT / 2),
    "gzip": Format("gzip", partial(packed, pack=partial(gzip.compress, compresslevel=1))),
    "gzip of npy": Format("gzip", partial(packed, pack=gzip.compress, inner=npy)),
    "bzip2": Format("bzip2", partial(packed, pack=bz2.compress, inner=npy)),
    "xz": Format("xz", partial(packed, pack=partial(lzma.compress, preset=0), inner=npy)),
    "zip": Format("ZIP", zip_of_csv),
}

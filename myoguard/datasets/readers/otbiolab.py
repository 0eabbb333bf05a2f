"""MATLAB and text exports of OT Bioelettronica's OTBioLab+.

Each column is described as in `Biceps - GR08MM1305 (12)[uV]`. Beside the EMG stand auxiliary
inputs, the force that was asked for, and the results of a decomposition into motor units.
"""

import re

from myoguard.datasets.arrays.variables import Arrays, texts
from myoguard.datasets.columns.titles import named_column
from myoguard.datasets.readers.base import MATLAB_LAYOUTS, READERS, MatlabLayout, Reader
from myoguard.datasets.sheet import Column, InputFile, ReadOptions, Sheet, columns_of
from myoguard.datasets.text.body import read_table
from myoguard.datasets.text.layout import sniff_layout
from myoguard.datasets.text.preamble import stated_rate

_ELECTRODE = re.compile(r"\b((gr|hd)\d\dmm\d{4}|elsch\d{3}\w*)\b", re.I)
_NOT_EMG = re.compile(r"decomposition|acquired data|performed path|original path|%.?mvc", re.I)
_INPUT = re.compile(r"\b(aux|ramp|buffer|control)", re.I)


def _settle_roles(columns: list[Column]) -> None:
    on_electrodes = any(_ELECTRODE.search(column.name) for column in columns)
    for column in columns:
        if column.role in ("time", "label"):
            continue
        if _NOT_EMG.search(column.name):
            column.role = "other"
        elif _ELECTRODE.search(column.name) and column.unit in ("", "µV", "mV"):
            column.role = "emg"
        elif _INPUT.search(column.name) or (on_electrodes and column.unit not in ("µV", "mV")):
            column.role = "other"


def read_matlab(arrays: Arrays, source: InputFile, options: ReadOptions) -> Sheet:
    columns = [named_column(description) for description in texts(arrays["Description"])]
    _settle_roles(columns)
    data = arrays["Data"].reshape(len(arrays["Data"]), -1)
    samples = data if data.shape[1] == len(columns) else data.T
    if samples.shape[1] != len(columns):
        raise ValueError(f"{len(columns)} descriptions for data of shape {data.shape}")
    return Sheet("otbiolab", columns, columns_of(samples), float(arrays["SamplingFrequency"]))


def read_text(source: InputFile, options: ReadOptions) -> Sheet:
    layout = sniff_layout(source, options)
    _settle_roles(layout.columns)
    sheet = read_table(source, layout, "otbiolab", options)
    sheet.rate_hz = stated_rate(layout.preamble)
    return sheet


READERS.add(
    "OTBioLab", Reader(lambda head: "v]" in head.text and _ELECTRODE.search(head.text), read_text)
)
MATLAB_LAYOUTS.add(
    "OTBioLab",
    MatlabLayout(lambda a: {"Data", "Description", "SamplingFrequency"} <= a.keys(), read_matlab),
)

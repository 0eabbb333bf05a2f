"""The data sets that `fetch` downloads and `ingest` recognises, and how to get NinaPro."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from myoguard.datasets.paths.patterns import PathLabels
from myoguard.datasets.public import layouts


@dataclass(frozen=True)
class PublicDataset:
    title: str
    repository: str
    """On GitHub, as `owner/name`."""
    commit: str
    credit: str
    layout: Callable[[PurePosixPath], PathLabels | None]
    digests: Mapping[str, str] = field(default_factory=dict)
    """The start of each of `verification.subject_digests` that is known."""

    @property
    def url(self) -> str:
        return f"https://github.com/{self.repository}/archive/{self.commit}.zip"


_THREE_DC_DIGESTS = {
    "1": "a7de9e72921ffbc41cc28c0ca5e195c1",
    "2": "c652694a02c1ceed3ac3984c2024c18b",
    "3": "0f12d66e1d0d611a82ba04dddea93dcd",
    "4": "fa0eea4d3134bb68f1f081e4915e9082",
    "5": "6640928594ca6f81231dee7c159196e0",
    "6": "c99b1551c9e12f4b4d23053f67d12901",
    "7": "a9758f2a2d365f0857582c622a1aa3c3",
    "8": "a20cb7fc1ff9439d2f4bfecc4e63d5a0",
    "9": "19142199ebd3014457c200310d87d532",
    "10": "c791506dc7e51db97c6035d3c7ff26c6",
    "11": "73211275a004ba10ed4c36b45098f2c8",
    "12": "20c4673cf29af67368d2beceece800f9",
}
_CIIL_DIGESTS = {
    "0": "da181a755e1a13060756c6840540c74f",
    "1": "7f4fdebc758b3db3257b119ddd776cba",
    "2": "407ca63741b5048e29a041a01ebf6173",
    "3": "320e02ff0ecc245ddda16088b11c97e1",
    "4": "94f3c48beee560c37c54b91094d4d267",
    "5": "7987252343632b9cbbda0771a187a350",
    "6": "a41f08054c7c572c61c4ea709eb3080f",
    "7": "ac15587a02fd93d93c2018781310502e",
    "8": "1bbce9055bea2eb989ed72bf156530c1",
    "9": "2981c2ab99a1c95b67e086618bd1139d",
    "10": "c55ec32590f0515797017e50a88e8222",
}

PUBLIC_DATASETS = {
    "3dc": PublicDataset(
        "3DC",
        "LibEMG/3DCDataset",
        "1af9058237a5d79a883feb2ce61f4d59090288ac",
        "Côté-Allard, Gagnon-Turcotte, Laviolette and Gosselin (2019), Sensors 19(12):2811, "
        "doi:10.3390/s19122811",
        layouts.three_dc,
        _THREE_DC_DIGESTS,
    ),
    "ciil": PublicDataset(
        "CIIL electrode shift",
        "LibEMG/CIILData",
        "b7230dd253b3cd2c2603f5fdeb0c3711551ba19f",
        "Campbell, Eddy et al. (2024), Journal of NeuroEngineering and Rehabilitation, "
        "doi:10.1186/s12984-024-01355-4",
        layouts.ciil,
        _CIIL_DIGESTS,
    ),
    "kanoga": PublicDataset(
        "Kanoga long-term",
        "Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset",
        "005b70cb0fd54f186e4fa17bcf66dcaf32937aa5",
        "Kanoga, Kanemura and Asoh (2020), Biomedical Signal Processing and Control 60:101981",
        layouts.kanoga,
    ),
    "myo-readings": PublicDataset(
        "Myo readings",
        "aljazfrancic/myo-readings-dataset",
        "2630b1dd8b83b2fa386f06d536f64254ad541ac5",
        "https://github.com/aljazfrancic/myo-readings-dataset",
        layouts.myo_readings,
    ),
    "unibo": PublicDataset(
        "UniBo-INAIL",
        "pulp-bio/unibo-inail-semg-dataset",
        "5a9d62e738f165ee0766ef61e2dc35b7d61518bf",
        "Zanghieri, Orlandi, Donati, Gruppioni, Benini and Benatti (2023), IEEE BioCAS, "
        "doi:10.1109/BioCAS58349.2023.10388902",
        layouts.unibo,
    ),
    "intensity": PublicDataset(
        "Contraction intensity",
        "LibEMG/ContractionIntensity",
        "18139b3a7705f2ac523b6a7435830ab470435292",
        "Scheme and Englehart (2013), Journal of Prosthetics and Orthotics 25(2):76-83, "
        "doi:10.1097/JPO.0b013e318289950b",
        layouts.intensity,
    ),
}

NINAPRO_INSTRUCTIONS = """\
NinaPro is not downloaded for you: read and accept its terms first.

1. Open https://ninapro.hevs.ch and choose DB1, DB2, DB3, DB4, DB5 or DB7.
2. Save each subject's zip archive in one folder named after the database, such as DB2.
   There is no need to unpack them. The folder's name tells amputees from intact subjects.
3. Run: myoguard ingest DB2 --store lab.zarr --dataset ninapro-db2"""


def recognise(route: PurePosixPath) -> tuple[PublicDataset, PathLabels] | None:
    """The data set whose layout a path has, and the labels that the path gives."""
    for dataset in PUBLIC_DATASETS.values():
        if labels := dataset.layout(route):
            return dataset, labels
    return None


def in_public_repository(route: PurePosixPath) -> bool:
    """Whether a file lies in a clone, `NAME`, or in one of GitHub's archives, `NAME-main`."""
    names = [dataset.repository.partition("/")[2] for dataset in PUBLIC_DATASETS.values()]
    return any(f"{folder}-".startswith(f"{name}-") for folder in route.parts[:-1] for name in names)

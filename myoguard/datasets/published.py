"""Public data sets: where 3DC is and how a copy is verified, and how to get NinaPro."""

import hashlib
import zipfile
import zlib
from collections import defaultdict
from pathlib import Path, PurePosixPath

from myoguard.datasets.limits import MAX_UNPACKED_BYTES
from myoguard.datasets.patterns import known_layout

_THREE_DC_COMMIT = "1af9058237a5d79a883feb2ce61f4d59090288ac"
THREE_DC_URL = f"https://github.com/LibEMG/3DCDataset/archive/{_THREE_DC_COMMIT}.zip"
THREE_DC_CITATION = (
    "Côté-Allard, Gagnon-Turcotte, Laviolette and Gosselin (2019), Sensors 19(12):2811, "
    "doi:10.3390/s19122811"
)
# GitHub packs an archive anew for each request, so the recordings are hashed, not the archive:
# SHA-256 over a participant's files in the order of their names, without carriage returns.
THREE_DC_DIGESTS = {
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

NINAPRO_INSTRUCTIONS = """\
NinaPro is not downloaded for you: read and accept its terms first.

1. Open https://ninapro.hevs.ch and choose DB1, DB2, DB3, DB4, DB5 or DB7.
2. Save each subject's zip archive in one folder named after the database, such as DB2.
   There is no need to unpack them. The folder's name tells amputees from intact subjects.
3. Run: myoguard ingest DB2 --store lab.zarr --dataset ninapro-db2"""


def three_dc_objection(path: Path) -> str | None:
    """What is wrong with an archive of 3DC recordings, if anything.

    Every member is checked against the archive's own checksum, and each participant whose digest
    is known against that.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                return "it unpacks to far more than the data set holds"
            files = defaultdict(list)
            for name in archive.namelist():
                if labels := known_layout(PurePosixPath(name)):
                    files[labels.fields["subject"]].append((labels.name, name))
            for subject, names in files.items():
                digest = hashlib.sha256()
                for _, name in sorted(names):
                    with archive.open(name) as member:
                        while block := member.read(2**20):
                            digest.update(block.replace(b"\r", b""))
                if not digest.hexdigest().startswith(THREE_DC_DIGESTS.get(subject, "")):
                    return f"the recordings of participant {subject} have another checksum"
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        return f"it is no intact zip archive ({error})"
    return None if files else "it holds no 3DC recordings"

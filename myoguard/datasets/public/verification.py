"""Verifying a downloaded archive against the checksums of a public data set."""

import hashlib
import zipfile
import zlib
from collections import defaultdict
from pathlib import Path, PurePosixPath

from myoguard.datasets.limits import MAX_UNPACKED_BYTES
from myoguard.datasets.public.catalogue import PublicDataset


def objection(dataset: PublicDataset, path: Path) -> str | None:
    """What is wrong with an archive, if anything.

    Every recording is checked against the archive's own checksum, and each subject whose digest
    is known against that.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                return "it unpacks to far more than the data set holds"
            digests = subject_digests(dataset, archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        return f"it is no intact zip archive ({error})"
    for subject, digest in digests.items():
        if not digest.startswith(dataset.digests.get(subject, "")):
            return f"the recordings of participant {subject} have another checksum"
    return None if digests else f"it holds no {dataset.title} recordings"


def subject_digests(dataset: PublicDataset, archive: zipfile.ZipFile) -> dict[str, str]:
    """SHA-256 over each subject's files in the order of their names, without carriage returns.

    GitHub packs an archive anew for each request, so the recordings are hashed, not the archive.
    """
    files = defaultdict(list)
    for name in archive.namelist():
        if labels := dataset.layout(PurePosixPath(name)):
            files[labels.fields["subject"]].append((labels.name, name))
    digests = {}
    for subject, names in files.items():
        digest = hashlib.sha256()
        for _, name in sorted(names):
            with archive.open(name) as member:
                while block := member.read(2**20):
                    digest.update(block.replace(b"\r", b""))
        digests[subject] = digest.hexdigest()
    return digests

"""Which of a subject's labels are gestures, activity to ignore, and the wake gesture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoguard.core.errors import InputError, unknown
from myoguard.storage.recordings.subject import Subject


class Roles(NamedTuple):
    """What `train` is told. Labels are given as text."""

    brief: bool = False
    ignore: Sequence[str] = ()
    wake: str | None = None
    sleep_s: float | None = None

    def with_cued(self, person: Subject) -> "Roles":
        """With the roles that guided captures gave their labels, where none is stated here."""
        cued = [entry.notes.get("roles", {}) for entry in person.entries]
        labels = set(map(str, person.labels))
        ignored = [name for each in cued for name in each.get("ignore", ()) if name in labels]
        woken = [each["wake"] for each in cued if each.get("wake") in labels]
        kinds = {each.get("brief", False) for each in cued if each.get("gestures", True)}
        if len(kinds) > 1 and not self.brief:
            raise InputError(
                f"Subject {person.name!r} has captures of short gestures and of held ones, and a "
                "model takes one kind. Choose them with --sessions."
            )
        return self._replace(
            brief=self.brief or kinds == {True},
            ignore=list(dict.fromkeys([*self.ignore, *ignored])),
            wake=woken[-1] if self.wake is None and woken else self.wake,
        )

    def masks(self, person: Subject) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(trial,) bool: the trials of gestures, of activity to ignore, and of the wake gesture."""
        labels = list(map(str, person.labels))
        for name in (*self.ignore, *([] if self.wake is None else [self.wake])):
            if name not in labels:
                raise unknown(f"label of subject {person.name!r}:", name, labels)
        if self.wake in self.ignore:
            raise InputError(f"{self.wake!r} cannot be both ignored and the wake gesture.")
        ignored = np.isin(labels, list(self.ignore))[person.gesture]
        waking = np.array([name == self.wake for name in labels])[person.gesture]
        return ~(ignored | waking), ignored, waking


NO_ROLES = Roles()

"""Where each array of the C run-time lies in the caller's one block of floats."""


class MemoryPlan:
    """Arrays that last from step to step have their own places. The stages run one after another,
    so all their working arrays share the block's first floats."""

    def __init__(self, shared: int = 0) -> None:
        """`shared` is the size of that first part, which a trial run finds as `most_shared`."""
        self.floats, self.most_shared, self._working = shared, 0, 0

    def kept(self, **sizes: int) -> dict[str, int]:
        """The fields `at_NAME` for lasting arrays of these sizes."""
        places = {}
        for name, size in sizes.items():
            places[f"at_{name}"], self.floats = self.floats, self.floats + size
        return places

    def next_stage(self) -> None:
        """The working arrays so far are no longer needed."""
        self._working = 0

    def working(self, **sizes: int) -> dict[str, int]:
        """The fields `at_NAME` for arrays that are needed only within this stage."""
        places = {}
        for name, size in sizes.items():
            places[f"at_{name}"], self._working = self._working, self._working + size
        self.most_shared = max(self.most_shared, self._working)
        return places


def marks(channels: int) -> int:
    """The floats that hold a byte for each channel."""
    return -(-channels // 4)

"""Which channels fail together."""


def paper_cases(channels: int) -> list[tuple[int, ...]]:
    """The virtual-sensor paper's Table 2 for any montage, as channel indices from 0.

    Each channel alone; the two before the last two; the last two; the last four; the first two
    thirds. With few channels, groups that repeat or leave no channel are left out.
    """
    every = tuple(range(channels))
    groups = [every[-4:-2], every[-2:], every[-4:], every[: round(channels * 2 / 3)]]
    cases = [(channel,) for channel in every] + [g for g in groups if 0 < len(g) < channels]
    return list(dict.fromkeys(cases))

import numpy as np

from myoguard.decoder.live.electrodes import Electrodes


def told(*spells):
    """The notices after (seconds, fault of the second channel), fed each 25 ms."""
    electrodes = Electrodes(["a", "b"])
    for seconds, fault in spells:
        for _ in range(round(40 * seconds)):
            electrodes.add(np.array([[0, fault]]), 0.025)
    return electrodes.notices


def test_brief_faults_are_not_worth_a_notice():
    assert told(*[(2, 1), (4, 0)] * 20) == []


def test_a_lasting_fault_gets_one_notice_though_it_flickers_and_one_when_it_is_over():
    bad, well = told((7, 1), *[(1, 0), (3, 1)] * 10, (60, 0))
    assert "channel b needs attention" in bad and "channel b is well again" in well

"""Giving the page's state commands, with no browser."""

from myoguard.ui.api import commands

QUICK = "sim:?channels=4&rate=1000&speed=20"
PLAN = {"gestures": "fist, open", "repetitions": 2, "hold_s": 2, "rest_s": 1}


def order(page_state, name, /, **arguments):
    commands.run(page_state, name, arguments)


def idle(page_state):
    return not page_state.activities and not page_state.jobs.labels


def wear(page_state, subject):
    order(page_state, "wearer", dataset="clinic", subject=subject)


def load(page_state, decoder, folder):
    decoder.save(folder / "given.model")
    commands.load_model(page_state, (folder / "given.model").read_bytes(), "given.model")

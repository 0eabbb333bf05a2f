"""Named sets of features."""

from functools import partial

from myoguard.stages.features.base import FEATURES, Feature, extract

_GROUPS = {
    "HTD": ("MAV", "ZC", "SSC", "WL"),
    "TD": ("HTD",),
    "TDAR": ("HTD", "AR"),
    "TDPSD": ("M0", "M2", "M4", "SPARSI", "IRF", "WLF"),
    "LS4": ("LS", "MFL", "MSR", "WAMP"),
    "HJORTH": ("ACT", "MOB", "COMP"),
    "VS": ("MAV", "RMS", "WL", "MFL", "PWR"),
    "DWT": ("DWTMAV", "DWTSSC"),
    "ADAPTIVE": ("MAV", "ZCT", "WL", "SSCT", "AR"),
}

for _name, _members in _GROUPS.items():
    FEATURES.add(_name, Feature(partial(extract, _members), members=_members))

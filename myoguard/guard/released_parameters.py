"""Every parameter that a release has had. Programs that name one keep working."""

import warnings
from typing import Any

from pydantic import model_validator

from myoguard.core.settings import Settings

_RELEASED = """
    folds most_windows most_sampled_windows least_spread least_share_spread silence_depth
    often_silent silence_quantile smoothing_ms factors factor_rounds factor_shrinkage
    subset_shrinkage effort_spread between_share triple_reach usual_quantile unseen_spread
    few_trials dead_if_missing dead_if_flat alone_limit given_limit disagreement_weight
    disagreement_ms most_misfit unusual_leeway rest_leeway rest_range record_weight record_ms
    hysteresis rise_ms fall_ms directions metric_shrinkage kernel_sharpness centres least_centres
    centre_ms ridge trusted_shares least_usual_score evidence_ms switch_ms hold_ms window_bar
    held_bar confirm_ms lead_bar most_lead_share lead_ms effort_bar least_rise
    remembered remembered_range least_remembered spacing_ms held_ms profile_spreads tails
    stretch_ms change_ms most_stretches active_share least_gesture_ms least_contrast faulty_share
    faulty_ms fewest_electrodes turn_steps most_turns independent_stretches offset_doubt
    any_turn_cost turn_cost mirror_cost usual_misfit most_badness turn_temperature hottest
    least_odds clear_gain brief_gain brief_range_s own_spread common_spread alike_spread
    own_effort_spread stretch_spread rounds nearly_all temperatures balancing even_bonus
    outlier_distance well_recognised well_agreed need_range new_share shift_range unseen_range
    run_windows doubt block_ms watched_turns turned_gain turned_s turned_recovery strange_share
    strange_s one_gesture_share strange_recovery free_effort noisy_share least_trusted pooled_share
    least_level_spread listen_s retry_s patience_s recent_s least_turn
"""


class ParameterSet(Settings):
    """One part's parameters. A released name that this part does not read gets a warning."""

    @model_validator(mode="before")
    @classmethod
    def _without_unread(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = {name for each in ParameterSet.__subclasses__() for name in each.model_fields}
        unread = (known | set(_RELEASED.split())) - set(cls.model_fields)
        part = cls.__name__.removesuffix("Parameters").lower()
        for name in sorted(unread & set(given)):
            why = "belongs to another of its parts" if name in known else "no longer exists"
            warnings.warn(
                f"guard's {part} ignores the parameter {name}, which {why}. docs/settings.md "
                "lists each part's parameters.",
                stacklevel=1,
            )
        return {name: value for name, value in given.items() if name not in unread}

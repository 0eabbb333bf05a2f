"""Serving the flows on a schedule from one machine."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from prefect import serve
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from myoguard.core.errors import InputError
from myoguard.flows.study import study_flow
from myoguard.flows.watch import ingest_flow
from myoguard.storage.backend.files import slug

_SHARED: dict[str, Any] = {"entrypoint_type": EntrypointType.MODULE_PATH, "concurrency_limit": 1}


def study_deployment(parameters: Mapping[str, Any], cron: str, timezone: str) -> RunnerDeployment:
    try:
        CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"{cron!r} in {timezone!r} is not a schedule. Give --cron five fields, such as "
            "'0 2 * * *', and --timezone a name such as Europe/Berlin."
        ) from None
    name = slug(f"{parameters['dataset']} {parameters['study']}")
    return RunnerDeployment.from_flow(
        study_flow,
        name,
        schedule=Cron(cron, timezone=timezone),
        parameters=dict(parameters),
        **_SHARED,
    )


def ingest_deployment(parameters: Mapping[str, Any], minutes: float) -> RunnerDeployment:
    name = slug(f"{parameters['dataset']} {parameters['folder']}")
    return RunnerDeployment.from_flow(
        ingest_flow,
        name,
        interval=timedelta(minutes=minutes),
        parameters=dict(parameters),
        **_SHARED,
    )


def serve_until_stopped(deployments: list[RunnerDeployment]) -> None:
    serve(*deployments, print_starting_message=False)

"""Jobs: the steps of one stage, subject and fold, which one worker makes in a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from threadpoolctl import threadpool_limits

from myoguard.core.errors import InputError
from myoguard.methods.outside_code import code_digest
from myoguard.storage.artifacts.artifact import published
from myoguard.storage.artifacts.examples import MethodArtifacts, write_examples
from myoguard.storage.artifacts.receipts import EXAMPLE, publishing_summary
from myoguard.storage.recordings.subject import Subject
from myoguard.study.artifact_builder import ArtifactBuilder
from myoguard.study.plan import PlannedStep, SubjectPlan
from myoguard.study.plugins import Plugin, use_plugins
from myoguard.study.steps.classify import Classify
from myoguard.study.steps.score import Score

_ORDER = (
    "contaminate",
    "preprocess",
    "evidence",
    "features",
    "detect",
    "reconstruct",
    "classify",
    "score",
)
"""Each stage after those that it reads. A detector may read the classifier's features."""


@dataclass(frozen=True, eq=False)
class Job:
    """Running a job twice does no harm."""

    stage: str
    subject: Subject
    fold: int | None
    plugins: Sequence[Plugin]
    outside_code: Mapping[str, str]
    """The `code_digest` that the keys assume for each module from outside myoguard."""
    steps: list[PlannedStep] = field(default_factory=list)

    @property
    def name(self) -> str:
        fold = "" if self.fold is None else f", fold {self.fold}"
        return f"{self.stage}: subject {self.subject.name}{fold}"

    def run(self, builder: ArtifactBuilder) -> None:
        self._load_outside_code()
        # One thread keeps sums in one order, so results do not depend on the machine's size.
        with threadpool_limits(1):
            for planned in self.steps:
                if not published(builder.files, planned.stage, planned.key):
                    self._make(planned, builder)

    def _load_outside_code(self) -> None:
        use_plugins(self.plugins)
        for module, expected in self.outside_code.items():
            if code_digest(module) != expected:
                raise InputError(
                    f"the module {module}, or one that it imports, is not the same on a worker as "
                    "where the study was planned. Install the same code on every worker, and do "
                    "not edit it during a run."
                )

    def _make(self, planned: PlannedStep, builder: ArtifactBuilder) -> None:
        try:
            if builder.dropped and planned.fold == 0 and isinstance(planned.step, Score):
                _leave_examples(planned.step.decided, builder)
            builder.publish(planned.step)
        except Exception as error:
            for plugin in self.plugins:
                plugin.locate(error)
            error.add_note(f"(in the stage {self.stage} of {planned.methods[0]})")
            raise


def _leave_examples(step: Classify, builder: ArtifactBuilder) -> None:
    """Keep what a report may show of a method's signals: its faults on the fewest channels."""
    side, verdicts, virtual = step.test.side, step.test.verdicts, step.test.virtual
    if not side.cases or published(builder.files, EXAMPLE, step.key):
        return
    artifacts = MethodArtifacts(
        builder.artifact(side.clean.signal),
        builder.artifact(verdicts) if verdicts else None,
        builder.artifact(virtual) if virtual else None,
        builder.artifact(step),
    )
    fewest = min(len(channels) for _, channels in side.cases)
    examples = {
        index: artifacts.example(
            builder.artifact(extract.signal), index, scenario.channels, side.subject.rate_hz
        )
        for index, (scenario, extract) in enumerate(side.scenarios)
        if len(scenario.channels) == fewest
    }
    with publishing_summary(builder.files, EXAMPLE, step.identity) as draft:
        write_examples(draft, examples)


def jobs_of(plan: SubjectPlan, steps: Sequence[PlannedStep]) -> dict[Job, list[Job]]:
    """The jobs for some of a plan's steps, each with the earlier jobs whose artifacts it reads.

    They come fold by fold, so that a worker still remembers what a fold's last job fitted.
    """
    study = plan.study
    jobs: dict[tuple[str, int | None], Job] = {}
    job_of_key: dict[str, Job] = {}
    for planned in sorted(steps, key=_place):
        if planned.key in job_of_key:  # two folds may happen to be the same
            continue
        place = planned.stage, planned.fold
        if place not in jobs:
            jobs[place] = Job(
                planned.stage,
                plan.subject,
                planned.fold,
                study.plugins,
                study.describer.outside,
            )
        jobs[place].steps.append(planned)
        job_of_key[planned.key] = jobs[place]
    return {job: _upstream(job, job_of_key) for job in jobs.values()}


def _place(planned: PlannedStep) -> tuple[int, int, str]:
    """Within a stage signal by signal, so that each is read once."""
    signal = f"{planned.labels.get('contaminant')} {planned.labels.get('snr')}"
    return -1 if planned.fold is None else planned.fold, _ORDER.index(planned.stage), signal


def _upstream(job: Job, job_of_key: Mapping[str, Job]) -> list[Job]:
    read = (each.key for planned in job.steps for each in planned.step.inputs)
    return list(dict.fromkeys(job_of_key[key] for key in read if key in job_of_key))

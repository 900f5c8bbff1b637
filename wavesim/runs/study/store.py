"""A study's stored checks and results, each under the fingerprint of all that it depends on."""

from collections.abc import Mapping
from pathlib import Path

from wavesim import progress
from wavesim.runs.batches.fingerprints import plugin_versions
from wavesim.runs.batches.folder import JobFolder
from wavesim.runs.batches.record import Record
from wavesim.runs.inputs import files_named, files_of
from wavesim.runs.scenario import file_of
from wavesim.runs.study.checking import faults_in
from wavesim.runs.study.measuring import Job
from wavesim.runs.study.request import Request


class StudyInputs:
    """The files that a study reads."""

    def __init__(self, request: Request) -> None:
        shared = request.job.options.shared_inputs()
        sources = [member.source for member in request.job.members]
        own = [files_of(each) if isinstance(each, Path) else files_named(each) for each in sources]
        #: The files that each recording's result depends on.
        self.by_run = [[*files, *shared] for files in own]
        self._description = (
            file_of(request.simulated.scenario) if request.simulated else request.design
        )

    def all(self) -> list[Path]:
        """List every file, with the design or the scenario."""
        files = [file for files in self.by_run for file in files]
        return list(dict.fromkeys(filter(None, [*files, self._description])))


class Store:
    """Finds the records that still hold, and keeps new ones."""

    def __init__(self, folder: JobFolder, inputs: StudyInputs, job: Job) -> None:
        self._folder = folder
        self._inputs = inputs
        self._checks_are_kept = False
        plugins = plugin_versions(each.method for each in job.options.settings())
        #: What the results of all recordings depend on, besides files.
        self._options = [job.identity(), plugins]
        #: By run: the fingerprint of its files and options, from before they were checked.
        self._fingerprints: list[str] = []
        with progress.step("Looking for changed inputs", len(job.members)) as advance:
            for run in range(len(job.members)):
                self._fingerprints.append(self._fingerprint(job, run))
                advance(1)

    def checks(self) -> dict[int, Record]:
        """Give the stored checks that still hold, by run."""
        return self._stored([f"{fingerprint}-check" for fingerprint in self._fingerprints])

    def results(self, job: Job) -> dict[int, Record]:
        """Give the stored results that still hold, by run."""
        return self._stored([self._result_name(job, run) for run in range(len(job.members))])

    def keep_checks(self, checks: Mapping[int, Record]) -> None:
        """Store the checks that found no fault. Later calls do nothing."""
        if self._checks_are_kept:
            return
        self._checks_are_kept = True
        for run, check in checks.items():
            name = f"{self._fingerprints[run]}-check"
            if not faults_in(check) and self._folder.record(name) is None:
                self._folder.keep(name, check)

    def keep_result(self, job: Job, run: int, record: Record) -> None:
        """Store a result, unless an input changed meanwhile and it may be of either content."""
        if self._fingerprint(job, run) == self._fingerprints[run]:
            self._folder.keep(self._result_name(job, run), record)

    def _stored(self, names: list[str]) -> dict[int, Record]:
        records = map(self._folder.record, names)
        return {run: record for run, record in enumerate(records) if record}

    def _fingerprint(self, job: Job, run: int) -> str:
        source = job.members[run].source
        own = source.name if isinstance(source, Path) else source.to_dict()
        return self._folder.fingerprints.of([*self._options, own], self._inputs.by_run[run])

    def _result_name(self, job: Job, run: int) -> str:
        """A result also depends on the channels that the participant's other recordings lack."""
        return self._folder.fingerprints.of([self._fingerprints[run], job.unshared.get(run)], ())

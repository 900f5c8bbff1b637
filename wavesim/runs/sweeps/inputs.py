"""The files and the code that each run of a sweep depends on."""

from dataclasses import dataclass, field
from pathlib import Path

from wavesim.errors import InputError
from wavesim.runs.batches.fingerprints import Fingerprints, json_text, plugin_versions
from wavesim.runs.batches.function_versions import function_version, imported_version
from wavesim.runs.inputs import files_named
from wavesim.runs.scoring import Method, named_method
from wavesim.runs.sweeps.run import Job


@dataclass(frozen=True)
class _RunInputs:
    files: list[Path] = field(default_factory=list)
    plugins: dict[str, str] = field(default_factory=dict)


class SweepInputs:
    """The inputs of every run. The settings are not among them: the folder compares those."""

    def __init__(self, job: Job) -> None:
        self._sweep = job.sweep
        self._methods = [_version_of(method) for method in job.methods.values()]
        #: The sweep's own file and its scenario's.
        self.descriptions = [Path(name) for name in (job.sweep.name, job.sweep.base.name) if name]
        self._by_words: dict[str, _RunInputs] = {}
        self._by_run = [self._of_run(run) for run in range(job.sweep.settings.runs)]

    def all(self) -> list[Path]:
        """List every file that the sweep reads."""
        named = (file for inputs in self._by_words.values() for file in inputs.files)
        return list(dict.fromkeys([*self.descriptions, *named]))

    def fingerprint(self, run: int, fingerprints: Fingerprints) -> str:
        """Give one run's fingerprint, for its files as they are now."""
        inputs = self._by_run[run]
        return fingerprints.of([self._methods, inputs.plugins], inputs.files)

    def _of_run(self, run: int) -> _RunInputs:
        """Runs that differ only in numbers name the same files, so one scenario serves them all."""
        changes = self._sweep.settings.changes(run)
        words = json_text({k: v for k, v in changes.items() if not isinstance(v, int | float)})
        if words not in self._by_words:
            try:
                scenario = self._sweep.scenario(run)
            except InputError:  # The run will fail, and record why.
                return _RunInputs()
            plugins = plugin_versions(each.method for each in scenario.analysis)
            self._by_words[words] = _RunInputs(files_named(scenario), plugins)
        return self._by_words[words]


def _version_of(method: Method) -> object:
    if callable(method):
        return function_version(method)
    function = named_method(str(method))
    return imported_version(function) if callable(function) else plugin_versions([str(method)])

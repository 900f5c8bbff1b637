"""The blinded suite as MATLAB files, for methods that run elsewhere."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import savemat

from wavesim import progress
from wavesim.formats.tables import write_csv
from wavesim.runs.bench.recordings import BenchRecording, recordings_of
from wavesim.runs.bench.suite import BAND_HZ, SAMPLING_HZ, VERSION, Suite
from wavesim.runs.folder import whole_folder
from wavesim.runs.outputs import write_summary

EXAMPLE = """\
% Answers the bench with a simple method, in MATLAB or Octave. Put your own in its place.
% Each file has: data (channel x time x trial, in volts or tesla), labels, positions_mm (x right,
% y forward, z up), sampling_hz, band_hz and sensors.
% Trials count from 0, and 'all' is the whole recording. The higher the score, the more evidence.
answers = fopen('answers.csv', 'w');
fprintf(answers, 'recording,trial,kind,score,direction_deg\\n');
files = dir('r*.mat');
for f = 1:numel(files)
  r = load(files(f).name);
  hz = (0:size(r.data, 2) - 1) * r.sampling_hz / size(r.data, 2);
  spectra = fft(double(r.data), [], 2);
  spectra = spectra(:, hz >= r.band_hz(1) & hz <= r.band_hz(2), :);
  y = r.positions_mm(:, 2);
  back = mean(spectra(y < median(y) - std(y) / 2, :, :), 1);
  middle = mean(spectra(abs(y - median(y)) <= std(y) / 2, :, :), 1);
  % The imaginary coherence is positive where the back leads, so that the wave goes forward.
  leads = squeeze(imag(sum(back .* conj(middle), 2)) ./ ...
                  sqrt(sum(abs(back) .^ 2, 2) .* sum(abs(middle) .^ 2, 2)));
  leads(end + 1) = mean(leads);
  kinds = {'none', 'wave'};
  for t = 1:numel(leads)
    trial = 'all';
    if t < numel(leads), trial = num2str(t - 1); end
    fprintf(answers, '%s,%s,%s,%g,%d\\n', files(f).name, trial, ...
            kinds{1 + (abs(leads(t)) > 0.5)}, abs(leads(t)), 180 - 90 * sign(leads(t)));
  end
end
fclose(answers);
"""


def export_suite(suite: Suite, target: Path, overwrite: bool) -> int:
    """Nothing in it tells the truth, not even the files' dates. Returns their count."""
    with whole_folder(target, overwrite, suite.inputs()) as folder:
        staged = folder / "staged"
        staged.mkdir()
        rows = []
        with progress.step("Making the recordings", len(suite.blocks)) as advance:
            for block in suite.blocks:
                for recording in recordings_of(suite, block):
                    savemat(staged / f"{recording.name}.mat", _variables(recording))
                    rows.append((recording.name, recording.stage.kind, recording.data.shape[1]))
                advance(1)
        for file in sorted(staged.iterdir()):
            (folder / file.name).write_bytes(_undated(file.read_bytes()))
            file.unlink()
        staged.rmdir()
        table = pd.DataFrame(sorted(rows), columns=["recording", "sensors", "channels"])
        write_csv(folder / "recordings.csv", [table])
        (folder / "answer_the_bench.m").write_text(EXAMPLE, "utf-8")
        write_summary(folder, {"name": target.name, "suite": suite.size, "version": VERSION}, [])
    return len(rows)


def _variables(recording: BenchRecording) -> dict[str, object]:
    info = recording.stage.info
    return {
        "data": np.moveaxis(recording.data, 0, 2).astype(np.float32),
        "labels": np.array(info.ch_names, object)[:, None],
        "positions_mm": 1000 * _head_positions(recording),
        "sampling_hz": float(SAMPLING_HZ),
        "band_hz": np.array(BAND_HZ),
        "sensors": recording.stage.kind,
    }


def _head_positions(recording: BenchRecording) -> np.ndarray:
    """As methods are told of them. MEG's are stored in its device's frame."""
    if recording.stage.kind == "mag":
        return recording.stage.truth.scalp.electrodes
    return np.array([channel["loc"][:3] for channel in recording.stage.info["chs"]])


def _undated(content: bytes) -> bytes:
    """The header's text has the time of writing, which would tell a recording's block."""
    return b"MATLAB 5.0 MAT-file".ljust(116) + content[116:]

"""How well `optical_flow` finds cortical waves: python benchmarks/cortical_scores.py"""

import measure  # noqa: F401 (it makes the tests' modules importable)
from calibration_lag import CUNEUS, scenario

import wavesim

EPICENTERS_MM = {
    "Cuneus": [0, -73.3, 15.3],
    "Central": [-37.8, -17.3, 69.7],
    "Temporal": [-67, -23, 5],
}
SCORES = ("f1", "precision", "recall", "direction_error_deg", "speed_ratio", "detection_rate")

if __name__ == "__main__":
    print("| Epicenter | F1 | Precision | Recall | Direction (°) | Speed ratio | Waves found |")
    print("|---" * 7 + "|")
    for name, place in EPICENTERS_MM.items():
        sim = wavesim.simulate(scenario(CUNEUS | {"epicenter_mm": place}, 10, seed=0, trials=40))
        overall = wavesim.score(sim).query("kind in ['all', 'wave']")
        values = dict(zip(overall["score"], overall["value"], strict=True))
        cells = (f"{values[score]:.2f}" if score in values else "–" for score in SCORES)
        print(f"| {name} |", " | ".join(cells), "|")

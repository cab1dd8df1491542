"""The tables of docs/evidence.md on added mass. All are simulated, and take about ten minutes.

The limits were chosen on seeds below 100, so these start at 100.
"""

import sys
from functools import partial

from rimewatch.evaluation._simulated.vibration_mass import CASES, Case, Experiment, count_verdicts
from rimewatch.settings.recordings import VibrationSettings

SETTINGS = VibrationSettings()
#: The forests have no say in the verdict ice, so tables of that alone save their time.
FEW_TREES = VibrationSettings(trees=10, features=("bands",))
SCATTER_SHARE = 0.003
GROUPS = 10
MASSES_PCT = (0.125, 0.25, 0.4375, 0.625, 1, 1.5, 2, 3, 5)
FOUND_SHARE = 0.95


def show(title, make, turbines, cases):
    print(f"\n| {title} | Groups | Ice | Other change | Estimate, % |\n|" + " --- |" * 5)
    for row in count_verdicts(make, range(100, 100 + turbines), cases, GROUPS):
        print("| " + " | ".join(str(value) for value in row.values()) + " |", flush=True)


def targets():
    show("Parked", partial(Experiment, SETTINGS, False, SCATTER_SHARE), 10, CASES)
    show("Turning", partial(Experiment, SETTINGS, True, SCATTER_SHARE), 10, CASES)


def reference():
    cases = [Case("healthy"), Case("1 % at one blade's tip", 1, all_blades=False)]
    for blades in (1, 3):
        make = partial(
            Experiment,
            FEW_TREES,
            True,
            SCATTER_SHARE,
            training_recordings=60,
            blades=blades,
            shared_scatter_share=0.01,
        )
        show(f"Turning, 1 % shared scatter, {blades} blades", make, 2, cases)


def smallest():
    print("\n| Rotor | Scatter, % | Smallest mass at the tip, % |\n|" + " --- |" * 3)
    for turning in (False, True):
        masses_pct = list(MASSES_PCT)
        for scatter_pct in (0.06, 0.3, 1):
            turbines = [
                Experiment(FEW_TREES, turning, scatter_pct / 100, seed) for seed in (100, 101)
            ]
            # More scatter never finds less mass, so the search goes on from the last one found.
            while masses_pct and found_share(turbines, masses_pct[0]) < FOUND_SHARE:
                del masses_pct[0]
            name = "turning" if turning else "parked"
            print(f"| {name} | {scatter_pct} | {(masses_pct or ['none'])[0]} |", flush=True)


def found_share(turbines, added_pct):
    verdicts = [turbine.judge(Case("", added_pct), GROUPS)["verdict"] for turbine in turbines]
    return sum((own == "ice").mean() for own in verdicts) / len(verdicts)


TABLES = {table.__name__: table for table in (targets, smallest, reference)}
for name in sys.argv[1:] or TABLES:
    TABLES[name]()

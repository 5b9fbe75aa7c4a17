"""The cost of the emulator and of the budget from all its estimates."""

import tempfile
import time

from timing import command, show

import bayes_gcb
from bayes_gcb.inputs.shipped import raw_table


def extensions() -> None:
    """Time each fit against that of `climate`, all warm; and weigh `emulate` on more models."""
    times = {}
    for card in ("climate", "emulator", "gcb-members"):
        model = bayes_gcb.load_model(card)
        model.fit(chains=1, draws=10, tune=50, progress=False)  # loads the compiled code
        start = time.perf_counter()
        model.fit(progress=False)
        times[card] = time.perf_counter() - start
    for card in ("emulator", "gcb-members"):
        detail = f"{times[card]:.1f} s, {times['climate']:.1f} s"
        show(f"Fit of {card}, over that of climate", times[card] / times["climate"], detail, "≤ 1")

    runs, memory = raw_table("cmip6_mri_esm2_0"), []
    with tempfile.TemporaryDirectory() as folder:
        for count in (4, 20):
            for n in range(count):
                runs.assign(tas=runs["tas"] * (0.8 + n / 50)).to_csv(f"{folder}/model-{n}.csv")
            files = [f"{folder}/model-{n}.csv" for n in range(count)]
            short = "--chains", "2", "--draws", "100", "--tune", "100", "--workers", "2"
            memory.append(command("emulate", *files, *short, "--out", f"{folder}/{count}")[1])
    detail = f"{memory[1]:.0f} MB, {memory[0]:.0f} MB"
    show("Memory of emulate, on 20 models over 4", memory[1] / memory[0], detail, "flat")

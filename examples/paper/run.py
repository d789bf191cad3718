"""Runs the study beside this file, and writes a small paper of it: `python run.py FOLDER`.

The figures need matplotlib, and the PDF needs pdflatex. A repeat does only the missing runs.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import islands

HERE = Path(__file__).parent
COLOURS = {"sync": "#2f6fd0", "lag": "#e8821e", "async": "#1f9e7a"}
MARKERS = {"sync": "o", "lag": "s", "async": "^"}


def panels(study, factor, xlabel, ylabel, **shared):
    """A figure as wide as the page, with a panel for each level of a factor."""
    levels = list(dict.fromkeys(arm[factor] for arm in study.levels.values()))
    figure, axes = plt.subplots(1, len(levels), figsize=(6.5, 2.2), layout="constrained", **shared)
    for level, panel in zip(levels, axes, strict=True):
        panel.set(title=f"{factor.rpartition('.')[2]}: {level}", xlabel=xlabel)
    axes[0].set(ylabel=ylabel)
    return figure, dict(zip(levels, axes, strict=True))


def draw_times(study, path):
    figure, axes = panels(study, "migration.topology", "Workers", "Simulated seconds", sharey=True)
    summary = {row["arm"]: row for row in study.summary("time_to_target").to_pylist()}
    for topology, panel in axes.items():
        for mode, colour in COLOURS.items():
            arms = [arm for arm, x in study.levels.items() if {mode, topology} <= set(x.values())]
            workers = [int(study.levels[arm]["workers"]) for arm in arms]
            low, median, high = ([summary[arm][x] for arm in arms] for x in ("q1", "median", "q3"))
            panel.fill_between(workers, low, high, color=colour, alpha=0.15, linewidth=0)
            panel.loglog(workers, median, color=colour, marker=MARKERS[mode], ms=4, label=mode)
        panel.set_xticks(workers, map(str, workers))
        panel.tick_params(axis="x", which="minor", bottom=False)
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" * (f"{y:e}"[0] in "25"))
    figure.legend(*panel.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path)


def draw_curves(study, path):
    figure, axes = panels(study, "workers", "Simulated seconds", "IGD+", sharey=True)
    points = study.curves().to_pylist()
    for arm, levels in study.levels.items():
        if levels["migration.topology"] != "ring":
            continue
        own = [(x["seed"], x["seconds"], x["igd_plus"]) for x in points if x["arm"] == arm]
        runs = [np.array([x[1:] for x in own if x[0] == seed]).T for seed in study.seeds]
        times = np.linspace(max(x[0, 0] for x in runs), min(x[0, -1] for x in runs), 80)
        median = np.median([y[x.searchsorted(times, "right") - 1] for x, y in runs], axis=0)
        mode = levels["migration.mode"]
        look = {"color": COLOURS[mode], "marker": MARKERS[mode], "ms": 4, "markevery": 12}
        axes[levels["workers"]].semilogy(times, median, label=mode, **look)
    axes[levels["workers"]].legend(frameon=False)
    figure.savefig(path)


def main(folder="runs/paper"):
    out = Path(folder)
    study = islands.run_study(HERE / "study.toml", out, progress=True)
    if study.status != "finished":
        sys.exit(f"Some runs failed; see {out / 'tables.md'}.")
    plt.rcParams.update({"font.size": 8, "axes.spines.top": False, "axes.spines.right": False})
    draw_times(study, out / "times.pdf")
    draw_curves(study, out / "curves.pdf")
    shutil.copy(HERE / "paper.tex", out)
    if not shutil.which("pdflatex"):
        print(f"Wrote {out / 'paper.tex'}; install pdflatex to compile it.")
        return
    for _ in range(2):  # The second pass fills in the references.
        command = ["pdflatex", "-interaction=batchmode", "paper.tex"]
        subprocess.run(command, cwd=out, check=True, stdout=subprocess.DEVNULL)
    print(f"Wrote {out / 'paper.pdf'}.")


if __name__ == "__main__":
    main(*sys.argv[1:])

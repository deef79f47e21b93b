"""Run the chapters as a reader would who has changed their first settings.

    python -m tools.scenarios [--only TEXT] [--keep DIR] [SCENARIO ...]

Each chapter must run to its end. The notes that it leaves are printed.
"""

import argparse
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from nbclient import NotebookClient
from nbformat import NotebookNode

from mobilemc_cli.notebooks import kernels, sources, storage

FOLDER = sources.HOME / "chapters"
CHAPTERS = [FOLDER / "intro.ipynb", *sorted(FOLDER.glob("[0-9]*.ipynb"))]


def _edits(scenario: str, tube: str, network: str, blood: str) -> dict[str, str]:
    """What the reader types over. Chapters 12, 14 and 15 start from other things."""
    return {
        "Scenario.paper()": f"Scenario.paper().replace({scenario})",
        "Scenario.convoy()": f"Scenario.convoy().replace({scenario})",
        "pressure_drop=640": tube,
        "seed = 180, 1": f"seed = {network}",
        "World.blood()": f"World.blood({blood})",
    }


SCENARIOS = {
    "faster": _edits(
        "pressure_drop=300, position_noise=0.5e-6",
        "pressure_drop=900",
        "120, 2",
        "stirring=15e-12, heartbeat=0.3",
    ),
    "slower": _edits(
        "viscosity=2.5e-3, target_count=60, snr=0.5, time_step=2e-4",
        "pressure_drop=400",
        "250, 3",
        "stirring=2e-12, heartbeat=0",
    ),
    "wider": _edits(
        "vessel_radius=15e-6, pressure_drop=120, molecule_diffusion=4e-9, "
        "rx_radius=4e-6, rx_diffusion=2e-11, target_count=250, snr=10",
        "pressure_drop=1300",
        "60, 4",
        "background=5, flow=1.2",
    ),
}


def changed(path: Path, scenario: str) -> NotebookNode:
    """The chapter, with the edits made in its last cell before `note_changes`."""
    notebook = storage.read(path)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    first = code[next(k for k, c in enumerate(code) if "note_changes(" in c.source) - 1]
    edits = {
        old: new for old, new in SCENARIOS[scenario].items() if old in first.source
    }
    if not edits:
        raise ValueError(f"{path.name} has no setting that {scenario!r} changes.")
    for old, new in edits.items():
        first.source = first.source.replace(old, new)
    return notebook


def run(notebook: NotebookNode) -> tuple[list[str], list[str]]:
    """Execute every cell, and return the errors and the notes."""
    NotebookClient(notebook, timeout=900, allow_errors=True).execute(cwd=str(FOLDER))
    errors, notes = [], []
    for k, cell in enumerate(notebook.cells):
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                errors.append(f"cell {k}: {output.ename}: {output.evalue}")
            elif 'role="note"' in output.get("data", {}).get("text/html", ""):
                notes.append(output.data["text/plain"])
    return errors, notes


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.scenarios")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(SCENARIOS)}")
    parser.add_argument("--only", default=[""], nargs="+", help="parts of files' names")
    parser.add_argument("--keep", type=Path, help="a new folder, for the notebooks")
    options = parser.parse_args()
    chosen = [p for p in CHAPTERS if any(part in p.name for part in options.only)]
    if not chosen or set(options.names) - set(SCENARIOS):
        parser.error(f"name a chapter such as 07, and any of {', '.join(SCENARIOS)}")
    if options.keep:
        if options.keep.exists():
            parser.error(f"{options.keep} exists. Name a new folder.")
        options.keep.mkdir(parents=True)
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    kernels.warm_up()

    def job(name: str, path: Path) -> bool:
        errors, notes = run(notebook := changed(path, name))
        if options.keep:
            storage.write(notebook, options.keep / f"{name}_{path.name}")
        verdict = "STOPS" if errors else "runs to the end"
        lines = [f"{path.stem}, {name}: {verdict}", *errors, *notes[1:]]
        print("\n  ".join(lines), flush=True)
        return bool(errors)

    with ThreadPoolExecutor(2) as pool:
        names = options.names or SCENARIOS
        jobs = [pool.submit(job, name, path) for name in names for path in chosen]
    return int(any(each.result() for each in jobs))


if __name__ == "__main__":
    sys.exit(main())

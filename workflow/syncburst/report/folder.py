"""What `syncburst estimate --output` writes."""

from pathlib import Path
from typing import Any

from syncburst.bursts.extraction import Bursts
from syncburst.errors import InputError
from syncburst.estimators.result import ESTIMATE_COLUMNS, Estimate, estimate_rows, save_estimates
from syncburst.figures.gallery import recording_figures
from syncburst.figures.saving import save_figures
from syncburst.report.page import figures_in, write_page
from syncburst.report.recording import FIGURES, recording_section
from syncburst.request import Request
from syncburst.tables import write_table

WRITTEN = ("report.html", "estimates.csv", "estimate.json", "figures")


def check_folder(folder: Path, inputs: list[Path]) -> None:
    """Only what an earlier call wrote may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--output: {folder} is a file. Name a folder.")
    targets = [(folder / name).resolve() for name in WRITTEN]
    earlier = (folder / "estimate.json").exists()
    clashes = [target for target in targets if target.exists() and not earlier]
    ours = {*FIGURES, "captions"}
    clashes += [path for path in (folder / "figures").glob("[!.]*") if path.stem not in ours]
    clashes += [path for path in inputs if any(map(path.resolve().is_relative_to, targets))]
    if clashes:
        raise InputError(f"--output: {clashes[0]} would be overwritten. Name another folder.")


def write_folder(
    folder: Path, files: list[Path], request: Request, bursts: Bursts, estimate: Estimate
) -> Path:
    name, apparatus = ", ".join(file.name for file in files), request.apparatus
    settings: dict[str, Any] = {"files": [str(file) for file in files], "method": estimate.method}
    settings |= {key: value for key, value in request.options.items() if value is not None}
    if reference := request.reference:
        settings["changed"] = {estimate.names[reference.unit]: reference.amount}
    if request.has_config:
        settings |= request.config.model_dump(
            include={"system", "parameters", "network", "strength"}
        )
    save_estimates({name: estimate}, folder / "estimate.json", settings=settings)
    save_figures(recording_figures(bursts, [estimate], apparatus.network_for), folder / "figures")
    write_table(folder / "estimates.csv", ESTIMATE_COLUMNS, estimate_rows(estimate))
    figures = figures_in(folder / "figures")
    section = recording_section(name, [estimate], request.config.target_angle, figures)
    write_page(folder / "report.html", [section], settings)
    return folder / "report.html"

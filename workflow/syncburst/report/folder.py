"""What `--output` writes: all of it, or nothing, and over nothing but its own earlier files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from syncburst.analysis.request import Request
from syncburst.bursts.extraction import Bursts
from syncburst.config.figures import OF_RECORDING, OF_TRIMMING
from syncburst.estimators.result import ESTIMATE_COLUMNS, Estimate, estimate_rows, save_estimates
from syncburst.evaluation.burst_tables import write_statistics
from syncburst.figures.gallery import recording_figures
from syncburst.figures.plan import draw_plan
from syncburst.figures.saving import save_figures
from syncburst.figures.trimming import trimming_figures
from syncburst.io.errors import InputError
from syncburst.io.ledger import CAPTIONS, Ledger, captioned, is_stamped, require_room
from syncburst.io.tables import write_table
from syncburst.io.threads import threads
from syncburst.planning.result import PLAN_COLUMNS, Plan
from syncburst.report import recording, trimming
from syncburst.report.page import figures_in, write_page
from syncburst.report.plan import plan_section
from syncburst.trimming.result import Comparison, Trim, save_result

BURSTS = "burst_statistics.csv"
# By command, whose name the JSON file has: its table, and its figures.
WRITTEN = {
    "estimate": ("estimates.csv", OF_RECORDING),
    "trim": ("turns.csv", OF_TRIMMING),
    "compare": ("takes.csv", OF_TRIMMING),
    "plan": ("plan.csv", ("plan",)),
}


def check_folder(folder: Path, inputs: Sequence[Path], command: str = "estimate") -> None:
    """Only what an earlier call of this command wrote may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--output: {folder} is a file. Name a folder.")
    if (folder / "logs/.lock").exists():  # which would remove our report if it is still running
        raise InputError(f"--output: {folder} is a study's folder. Name another.")
    table, figures = WRITTEN[command]
    drawn = [f"{name}.{kind}" for name in figures for kind in ("png", "csv", "pdf")]
    targets = [folder / name for name in ("report.html", table, f"{command}.json")]
    targets += [folder / BURSTS] * (command == "estimate")
    targets += [folder / "figures" / name for name in (CAPTIONS, *drawn)]
    ledger, read = Ledger(folder, command), {path.resolve() for path in inputs}
    ours = {*ledger.intact(), *_before_ledgers(ledger)}
    if source := next((path for path in ours if path.resolve() in read), None):
        raise InputError(f"--output: the input {source} would be overwritten. Name another folder.")
    require_room(path for path in targets if path not in ours)


def _before_ledgers(ledger: Ledger) -> list[Path]:
    """What an earlier release wrote there for the same command."""
    folder, command = ledger.folder, ledger.writer
    own = [folder / f"{command}.json", folder / WRITTEN[command][0]]
    if ledger.path.exists() or not all(map(is_stamped, own)):
        return []
    return list(
        filter(
            is_stamped,
            [*own, folder / BURSTS, folder / "report.html", *captioned(folder / "figures")],
        )
    )


@contextmanager
def _replacing(folder: Path, command: str) -> Iterator[Path]:
    ledger = Ledger(folder, command)
    ledger.add(_before_ledgers(ledger))
    with ledger.replacing() as new:
        yield new


def write_folder(
    folder: Path, files: list[Path], request: Request, bursts: Bursts, estimate: Estimate
) -> Path:
    name, apparatus = ", ".join(file.name for file in files), request.apparatus
    settings: dict[str, Any] = {"files": [str(file) for file in files], "method": estimate.method}
    settings |= {key: value for key, value in request.options.items() if value is not None}
    if references := request.references:
        settings["changed"] = {estimate.names[each.unit]: each.amount for each in references}
    if request.has_config:
        settings |= request.config.model_dump(
            include={"system", "parameters", "network", "strength"}
        )
    with _replacing(folder, "estimate") as new:
        save_estimates({name: estimate}, new / "estimate.json", settings=settings)
        drawings = recording_figures(bursts, [estimate], apparatus.network_for)
        save_figures(drawings, new / "figures", request.config.figures.model_dump(), threads())
        write_table(new / "estimates.csv", ESTIMATE_COLUMNS, estimate_rows(estimate))
        write_statistics(new / BURSTS, [({}, bursts)])
        figures = figures_in(new / "figures")
        section = recording.recording_section(
            name, [estimate], request.config.target_angle, figures, bursts
        )
        write_page(new / "report.html", [section], settings)
    return folder / "report.html"


def write_trimming(folder: Path, result: Trim | Comparison, settings: dict[str, Any]) -> Path:
    with _replacing(folder, "trim" if isinstance(result, Trim) else "compare") as new:
        save_figures(trimming_figures(result), new / "figures", processes=threads())
        figures = figures_in(new / "figures")
        if isinstance(result, Trim):
            save_result(result, new / "trim.json", settings=settings)
            write_table(new / "turns.csv", trimming.TURN_COLUMNS, trimming.turn_rows(result))
            section = trimming.trim_section(", ".join(settings["files"]), result, figures)
        else:
            save_result(result, new / "compare.json", settings=settings)
            write_table(new / "takes.csv", trimming.TAKE_COLUMNS, trimming.take_rows(result))
            section = trimming.comparison_section(result, figures)
        write_page(new / "report.html", [section], settings)
    return folder / "report.html"


def write_plan(folder: Path, plan: Plan, config: Path | None) -> Path:
    with _replacing(folder, "plan") as new:
        plan.save(new / "plan.json")
        write_table(new / "plan.csv", PLAN_COLUMNS, plan.rows())
        save_figures(map(draw_plan, [plan]), new / "figures")
        section = plan_section(plan)
        section.figures = list(figures_in(new / "figures").values())
        write_page(new / "report.html", [section], {"config": str(config or "the defaults")})
    return folder / "report.html"

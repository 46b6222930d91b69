"""`--logger syncburst`: what a person sees of a run. Snakemake finds it by this package's name.

Every Snakemake in the environment imports it, so it imports nothing of syncburst.
"""

import logging
import re
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import ClassVar

from snakemake_interface_logger_plugins.base import LogHandlerBase

SECONDS_BETWEEN_LINES = 10

# Of Snakemake's remarks, those that say why a run does what it does, or why it waits.
_WORTH_SAYING = re.compile(r"Out of date|Nothing to be done|Trying to restart|Will exit|Waiting at")
# Errors that add nothing to the job's own message and to the line that names the job.
_SAID_ALREADY = re.compile(r"Exiting because a job|WorkflowError:\s+At least one job")
_SCRIPT_ENDED = re.compile(
    r"\.(\w+)\.py'*\"? (?:returned non-zero exit status|died with <\S+) (\d+)"
)
_SUBMITTED = re.compile(r"submitted with SLURM jobid (\d+)")


class LogHandler(LogHandlerBase):
    """Writes shorter lines in place of most of Snakemake's.

    It writes whole lines, since jobs share the terminal. What concerns a rule of the user's passes
    unchanged, and so does everything in a dry run, or if a flag asks for more or less.
    """

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False
    own_rules: ClassVar[set[str]] = {"all"}  # the Snakefile fills these two
    when_idle: ClassVar[list[Callable[[], None]]] = []  # no handler runs if nothing is to be done

    def __post_init__(self) -> None:
        asked = self.common_settings
        flags = asked.dryrun, asked.verbose, asked.printshellcmds, asked.debug_dag, asked.quiet
        self._is_short = not any(flags)
        self._stream = sys.stdout if asked.stdout else sys.stderr
        self._is_running = self._is_interrupted = False
        self._started = self._last_line = time.monotonic()
        self._rules: dict[int, str] = {}
        self._planned: Counter[str] = Counter()
        self._done: Counter[str] = Counter()
        self._failures: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if not (self._is_short and self._shortens(record)) and (text := self.format(record)):
            print(text, file=self._stream, flush=True)

    def _shortens(self, record: logging.LogRecord) -> bool:
        event, facts, text = getattr(record, "event", None), vars(record), str(record.msg)
        self._is_running |= event == "workflow_started" or text.startswith("Assuming unrestricted")
        if not self._is_running:  # as for --summary or --lint
            return False
        if event == "run_info":
            counts = facts["stats"].items()
            self._planned.update({rule: n for rule, n in counts if rule not in ("all", "total")})
            total = self._planned.total()
            self._say(f"Running {total:,} job{'s' * (total != 1)}.")
        elif event == "job_info":
            self._rules[facts["jobid"]] = facts["rule_name"]
            return facts["rule_name"] in self.own_rules
        elif event == "job_finished":
            self._finished(rule := self._rules.get(facts["job_id"], "all"))
            return rule in self.own_rules
        elif event == "job_error" and facts["rule_name"] not in self.own_rules:
            return False
        elif (ended := _SCRIPT_ENDED.search(text)) and ended[1] in self.own_rules:
            self._ended(-int(ended[2]) if "died with" in ended[0] else int(ended[2]))
        elif self._is_interrupted or text.startswith("Terminating processes on user request"):
            self._ended(-signal.SIGINT)
        elif event == "job_error" and not facts.get("indent"):
            self._failed(facts["rule_name"], facts["log"], facts.get("rule_msg"))
        elif event == "group_error":
            logs = [log for job in facts["job_error_info"] for log in job["log"]]
            self._failed("A batch", logs[:1] + facts["aux_logs"], None)
        elif record.levelno >= logging.WARNING:
            return event == "job_error" or bool(_SAID_ALREADY.match(text))
        elif submitted := _SUBMITTED.search(text):
            self._say(f"{self._clock()}  Submitted SLURM job {submitted[1]}.")
        elif _WORTH_SAYING.match(text) or (self._failures and text.startswith("Complete log")):
            self._say(text)
            for conclude in self.when_idle if text.startswith("Nothing") else ():
                conclude()
        return True

    def _finished(self, rule: str) -> None:
        if rule not in self._planned:
            return
        self._done[rule] += 1
        done, planned = self._done[rule], self._planned[rule]
        if done == planned or time.monotonic() >= self._last_line + SECONDS_BETWEEN_LINES:
            share = f"{self._done.total() / self._planned.total():4.0%}"
            count = f"{done:,} of {planned:,} " if planned > 1 else ""
            self._say(f"{self._clock()} {share}  {rule}: {count}done")

    def _ended(self, status: int) -> None:
        """A job that a signal has ended could not say so itself. A shell adds 128 to its number."""
        number = -status if status < 0 else status - 128
        self._is_interrupted |= number == signal.SIGINT
        if number > 0:
            self._say_once(_ended_by(number))

    def _failed(self, name: str, logs: list[str], remark: str | None) -> None:
        self._say_once(f"{name} failed; see {' and '.join(logs) or 'the log'}. {remark or ''}")

    def _clock(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        return f"{minutes:3d}:{seconds:02d}"

    def _say_once(self, line: str) -> None:
        if line not in self._failures:  # Snakemake repeats its errors at the end
            self._failures.add(line)
            self._say(line.strip())

    def _say(self, line: str) -> None:
        print(line, file=self._stream, flush=True)
        self._last_line = time.monotonic()


def _ended_by(number: int) -> str:
    name = next((each.name for each in signal.Signals if each == number), f"signal {number}")
    if name == "SIGINT":
        return "Interrupted. The same command carries on from here."
    if name == "SIGKILL":  # the only one that the system sends when memory runs out
        return (
            "The job was killed (SIGKILL), by someone or for lack of memory. For the latter, run "
            "fewer at once, with --cores, or make the study smaller. The same command carries on."
        )
    if name in ("SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE", "SIGABRT"):
        return f"The job crashed ({name}). This is a fault in syncburst or in a library."
    return (
        f"The job was told to end ({name}), as by a person, a time limit or a shutdown. The same "
        "command carries on from here."
    )

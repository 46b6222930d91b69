"""Which of a workflow's rules are a study's."""

from typing import Any

from syncburst.study.outline import Outline


def marked(stage: Any, outline: Outline, rule: str) -> Any:
    """A rule whose `stage` parameter this is, is ours, whatever name a module gives it."""
    stage.owner = outline, rule
    return stage


def owner_of(rule: Any) -> tuple[Outline, str] | None:
    return getattr(rule.params.get("stage"), "owner", None)

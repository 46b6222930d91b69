"""Snakemake finds `--logger syncburst` by this package's name."""

from syncburst.study.terminal import Terminal as LogHandler

__all__ = ["LogHandler"]

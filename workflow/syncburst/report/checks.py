"""The parts of a report by which a reader can check an estimate."""

from collections.abc import Mapping

from syncburst.estimators.result import Estimate
from syncburst.figures.shown import fitted_errors
from syncburst.report.fits import (
    channel_table,
    channels_in_words,
    link_table,
    links_in_words,
    model_in_words,
    model_table,
)
from syncburst.report.page import Picture, Section, pick
from syncburst.report.wording import course_tables

CHECKS = ("course", "quarters", "signals", "residuals", "channels")


def check_sections(estimate: Estimate, figures: Mapping[str, Picture]) -> list[Section]:
    course, quarters, signals, residuals, channels = (pick(figures, name) for name in CHECKS)
    sections = []
    if course:
        sections.append(Section("The course", tables=course_tables(estimate), figures=course))
    if quarters:
        sections.append(Section("The quarters of the record", figures=quarters))
    if signals:
        sections.append(Section("The signals", figures=signals + residuals))
    fits = []
    if fitted_errors(estimate):
        words, table = channels_in_words(estimate), channel_table(estimate)
        fits.append(Section("The channels", paragraphs=[words], tables=[table], figures=channels))
    if estimate.fitted:
        words, table = model_in_words(estimate), model_table(estimate)
        fits.append(Section("The model", paragraphs=[words], tables=[table]))
    if words := links_in_words(estimate):
        fits.append(Section("The links", paragraphs=[words], tables=[link_table(estimate)]))
    if estimate.status != "ok":
        for section in fits:
            section.paragraphs = ["The model does not fit, so these numbers are not to be trusted."]
    return sections + fits

"""The bursts' statistics in words."""

from syncburst.bursts.events import Events
from syncburst.bursts.statistics import Statistics
from syncburst.io.numerals import rounded

EXCESS = 0.01  # the level of that test


def statistics_in_words(events: Events, predicted: tuple[float, float] | None = None) -> str:
    """`predicted` is the size exponent, with its error."""
    if not events.threshold:
        return ""
    found, count, level = Statistics(events), len(events.peak), events.threshold
    if not count:
        return f"No burst reached a deviation of {level:.2g}."
    text = [
        f"{count:,} burst{'s' * (count > 1)} reached a deviation of {level:.2g}, one in "
        f"{rounded(1 / found.rate(0)[0])} quiet samples."
    ]
    if law := found.sizes:
        text.append(
            f"From {law.low:.2g} to {law.high:.2g} their sizes follow a power law, P(peak > x) ∝ "
            f"x^−γ with γ = {law.exponent:.2f} ± {law.stderr:.2f}."
        )
    else:
        text.append("Their sizes show no power law.")
    if predicted:
        text.append("The equations predict γ = {:.2f} ± {:.2f}.".format(*predicted))
    if (p := found.excess) is not None:
        how = "exceed" if p < EXCESS else "do not exceed"
        text.append(f"The largest bursts {how} that law (p = {p:.1g}).")
    if law := found.quiet_times:
        text.append(
            f"From {rounded(law.low)} to {rounded(law.high)} samples, the density of the quiet "
            f"times falls as the power {1 + law.exponent:.2f} ± {law.stderr:.2f}; on–off "
            "intermittency has 3/2."
        )
    else:
        text.append("The quiet times show no power law.")
    return " ".join(text)

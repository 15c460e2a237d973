"""Draws each contestant's latency by percentile."""

import math

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

MARKED = (0.1, 0.5, 0.9, 0.99, 0.999)


def stretch(share):
    """Gives the tail as much room as the middle."""
    return -math.log10(1 - share)


def draw(latencies, path):
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, turns in latencies.items():
        pooled = sorted(value for each in turns for value in each)
        points = [(rank / len(pooled), value) for rank, value in enumerate(pooled)]
        shown = [(stretch(s), value) for s, value in points if MARKED[0] <= s <= MARKED[-1]]
        is_headline = name.startswith(("ccxt", "user_stream"))
        style = {"linewidth": 2.2} if is_headline else {"linewidth": 1, "linestyle": "--"}
        axes.plot(*zip(*shown, strict=True), label=name, **style)
    axes.set_xticks(list(map(stretch, MARKED)), [f"{share * 100:g}" for share in MARKED])
    axes.set(xlabel="Percentile", ylabel="Microseconds", yscale="log")
    axes.set_title("From the server's write to the consumer, at 1,000 frames a second")
    axes.set_yticks(
        [tick for tick in (20, 50, 100, 200, 500, 1000, 2000, 5000) if within(axes, tick)]
    )
    axes.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def within(axes, value):
    low, high = axes.get_ylim()
    return low <= value <= high

"""The network, with its nodes coloured by the estimate."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch

from syncburst.estimators.result import Estimate, network_of
from syncburst.figures.estimate import value_label
from syncburst.figures.shown import clearest, shown_estimates
from syncburst.figures.style import BLACK, GREY, Drawing, panel, short_names
from syncburst.model.network import Network

MOST_LINKS, MOST_ARROWS, MOST_LABELS, MOST_ARRANGED = 3000, 200, 40, 200


def draw_network(network: Network, estimate: Estimate, where: str = "") -> Drawing:
    figure, axes = panel(height=3.6)
    is_refuted = "network_refuted" in estimate.warning_codes
    if is_found := any(link["stated"] is None or is_refuted for link in estimate.links):
        network = network_of(estimate.links, estimate.names)
    links = np.argwhere(np.triu(network.weights + network.weights.T))
    graph = nx.empty_graph(network.nodes)
    if network.is_all_to_all or is_found or network.nodes > MOST_ARRANGED:
        layout = nx.circular_layout(graph)
    else:
        graph.add_edges_from(links.tolist())
        layout = nx.kamada_kawai_layout(graph)
    places = np.array([layout[node] for node in range(network.nodes)])
    size = min(400, max(6, 4000 / network.nodes))
    has_arrows = network.is_directed and len(links) <= MOST_ARROWS
    if has_arrows:
        _draw_arrows(axes, network.weights, places, size)
    elif len(links) <= MOST_LINKS:
        width = min(1, 8 / len(links) ** 0.5)
        axes.add_collection(
            LineCollection(list(places[links]), colors=GREY, linewidths=width, zorder=1)
        )
    shown = clearest(estimate)
    values = np.array(shown.values)
    most = abs(values).max() or 1.0
    dots = axes.scatter(
        places[:, 0],
        places[:, 1],
        s=size,
        c=values,
        cmap="RdBu_r",
        vmin=-most,
        vmax=most,
        edgecolors=BLACK,
        linewidths=0.5,
        zorder=2,
    )
    if network.nodes <= MOST_LABELS:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.8}
        for name, place in zip(short_names(estimate.names), places, strict=True):
            shift = (0, size**0.5 / 2 + 2)
            axes.annotate(
                name,
                place,
                shift,
                textcoords="offset points",
                ha="center",
                va="bottom",
                bbox=box,
                size=8,
            )
    axes.set_aspect("equal", "datalim")
    axes.margins(0.15)
    axes.set_axis_off()
    figure.colorbar(dots, label=value_label(estimate, shown), shrink=0.8)
    what = f" of {shown.parameter}" * (len(shown_estimates(estimate)) > 1)
    caption = f"The network{' as it was found' * is_found}, coloured by the estimate{what} by "
    caption += f"{estimate.method}{where}."
    if has_arrows:
        caption += " Arrows point at the driven unit; a wider one is stronger."
    elif network.is_directed:
        caption += " The links have directions, but are too many for arrows."
    if len(links) > MOST_LINKS:
        caption += f" Its {len(links):,} links are too many to draw."
    return Drawing("network", figure, caption)


def _draw_arrows(axes: Axes, weights: np.ndarray, places: np.ndarray, size: float) -> None:
    gap = size**0.5 / 2 + 1
    for target, source in np.argwhere(weights):
        share = weights[target, source] / weights.max()
        arrow = FancyArrowPatch(
            places[source],
            places[target],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={0.12 * (weights[source, target] > 0)}",
            mutation_scale=6 + 8 * share,
            shrinkA=gap,
            shrinkB=gap,
            linewidth=0.2 + 2 * share,
            color=GREY,
            zorder=1,
        )
        axes.add_patch(arrow)

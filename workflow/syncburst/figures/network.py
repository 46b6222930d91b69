"""The network, with its nodes coloured by the estimate."""

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection

from syncburst.estimators.result import Estimate
from syncburst.figures.estimate import value_label
from syncburst.figures.shown import clearest, shown_estimates
from syncburst.figures.style import BLACK, GREY, Drawing, panel, short_names
from syncburst.model.network import Network

MOST_LINKS, MOST_LABELS, MOST_ARRANGED = 3000, 40, 200


def draw_network(network: Network, estimate: Estimate, where: str = "") -> Drawing:
    figure, axes = panel(height=3.6)
    links = np.argwhere(np.triu(network.weights + network.weights.T))
    graph = nx.empty_graph(network.nodes)
    if network.is_all_to_all or network.nodes > MOST_ARRANGED:
        layout = nx.circular_layout(graph)
    else:
        graph.add_edges_from(links.tolist())
        layout = nx.kamada_kawai_layout(graph)
    places = np.array([layout[node] for node in range(network.nodes)])
    if len(links) <= MOST_LINKS:
        width = min(1, 8 / len(links) ** 0.5)
        axes.add_collection(
            LineCollection(list(places[links]), colors=GREY, linewidths=width, zorder=1)
        )
    shown = clearest(estimate)
    values = np.array(shown.values)
    most, size = abs(values).max() or 1.0, min(400, max(6, 4000 / network.nodes))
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
    caption = f"The network, coloured by the estimate{what} by {estimate.method}{where}."
    if network.is_one_way:
        caption += f" Node {estimate.names[0]} drives the others."
    if len(links) > MOST_LINKS:
        caption += f" Its {len(links):,} links are too many to draw."
    return Drawing("network", figure, caption)

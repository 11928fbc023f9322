"""The photon counts of single atoms, and the threshold between no atom and one."""

from glancing.inference.results.measurement import Histogram
from glancing.report.figures.style import BLUE, ORANGE, Plate, canvas


def histogram_plate(histogram: Histogram) -> Plate:
    """The histogram of both images."""
    figure, axes = canvas("Photon counts", "Shots")
    (first, second), edges, threshold = histogram.shots, histogram.edges, histogram.threshold
    axes.stairs(first, edges, fill=True, color=BLUE, alpha=0.45, label="first image")
    axes.stairs(second, edges, color=ORANGE, linewidth=1.2, label="second image")
    axes.axvline(threshold, color="black", linestyle="--", linewidth=0.8, label="threshold")
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.99), borderaxespad=0)
    caption = f"The counts of all the shots. An atom is more than {threshold:g} counts."
    return Plate("histogram", figure, caption)

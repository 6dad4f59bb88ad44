"""Pictures of a result: matplotlib functions, and the HTML report. matplotlib loads on first use."""

from cdpg_pyg.plotting.plots import plot_convergence, plot_network, plot_tradeoff
from cdpg_pyg.plotting.report import write_report

__all__ = ["plot_convergence", "plot_network", "plot_tradeoff", "write_report"]

"""Pictures of a result: matplotlib functions, and the HTML report. matplotlib loads on first use."""

from cdpg_pyg.plotting.convergence import plot_convergence
from cdpg_pyg.plotting.network import plot_network
from cdpg_pyg.plotting.report import write_report
from cdpg_pyg.plotting.tradeoff_curve import plot_tradeoff

__all__ = ["plot_convergence", "plot_network", "plot_tradeoff", "write_report"]

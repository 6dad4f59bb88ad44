"""The name under which plotting still imports ``routing_weights``."""

from cdpg_pyg.methods.routing_weights import TradeoffPoint

__all__ = ["TradeoffPoint"]

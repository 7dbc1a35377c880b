"""Materials: ε and μ against frequency, from models, tables and functions."""

from bemplugin.physics.materials.checks import (
    host_medium,
    host_notes,
    layer_notes,
    range_warnings,
    sign_warnings,
    without_negligible_loss,
)
from bemplugin.physics.materials.material import Material

__all__ = [
    "Material",
    "host_medium",
    "host_notes",
    "layer_notes",
    "range_warnings",
    "sign_warnings",
    "without_negligible_loss",
]

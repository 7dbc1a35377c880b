"""The planar layers under the host."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.scenario.materials import AnyMaterial
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.values import Model, Positive, Some, is_list


class Layer(Model):
    """A film of this thickness, or without one the half-space at the bottom."""

    material: AnyMaterial
    thickness: Positive | None = None


def _few_enough(layers: Any) -> Any:
    if is_list(layers) and len(layers) > limits.MAX_LAYERS:
        raise InputError(f"{len(layers):,} layers are past the limit of {limits.MAX_LAYERS:,}")
    return layers


class Substrate(Model):
    """Layers from z = 0 down. The last is a half-space, and may be pec."""

    layers: Annotated[Some[Layer], BeforeValidator(_few_enough)]

    @model_validator(mode="after")
    def _films_then_half_space(self) -> Self:
        *films, last = self.layers
        for index, film in enumerate(films):
            if film.thickness is None:
                raise KeyProblem("every layer but the last needs a thickness", "layers", index, "thickness")
        if last.thickness is not None:
            message = (
                "the last layer is a half-space and has no thickness; for a free-standing film, "
                "add a layer of what lies below it"
            )
            raise KeyProblem(message, "layers", len(films), "thickness")
        return self

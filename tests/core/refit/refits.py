"""Problems with a refit, and the shapes that one can have."""

from dataclasses import replace

from tests.core.samples import binding_shapes

SHAPES = {name: shape for name, shape in binding_shapes(1).items() if "by row" not in name}


def asking_for(problem, **fields):
    return replace(problem, spec=problem.spec.model_copy(update=fields))


def has_one_bound(problem):
    lipschitz = problem.spec.shape.lipschitz
    return not (lipschitz and isinstance(lipschitz.bound, list))

"""JAX's transforms, nested in every order."""

import functools
import itertools

import jax
import jax.numpy as jnp
import nestings
import pytest
from numpy.testing import assert_allclose


def mapped(function):
    return lambda t: jax.vmap(function)(t * jnp.array(nestings.FACTORS)).sum()


def scanned(function):
    def total(t):
        def step(carried, factor):
            return carried, function(factor * carried)

        return jax.lax.scan(step, t, jnp.array(nestings.FACTORS))[1].sum()

    return total


TRANSFORMS = {
    "jit": jax.jit,
    "vmap": mapped,
    "scan": scanned,
    "grad": jax.grad,
    "jacfwd": jax.jacfwd,
}


def cases():
    """JAX takes seconds over each nesting of three, so the solvers take turns at those."""
    turns = itertools.cycle(nestings.RECIPROCALS)
    for names in nestings.nestings(TRANSFORMS):
        for reciprocal in nestings.RECIPROCALS if len(names) < 3 else [next(turns)]:
            yield pytest.param(names, reciprocal, id="-".join((*names, reciprocal.__name__)))


@pytest.mark.parametrize(("names", "reciprocal"), list(cases()))
def test_every_nesting_gives_the_closed_form(names, reciprocal):
    function = nestings.nested(TRANSFORMS, names, functools.partial(reciprocal, jnp.array))
    assert_allclose(function(jnp.array(0.8)), nestings.closed_form(names, 0.8), rtol=1e-4)

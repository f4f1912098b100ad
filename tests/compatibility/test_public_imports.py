import pytest

from tests.public_imports import private_uses


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ("from jaxnav import rollout, earth\nfrom jaxnav.aircraft import trim\nx._own", 0),
        ("from jaxnav.aircraft._trim import trim, Trim", 2),
        ("from jaxnav.flights import _columns", 1),
        ("from jaxnav.arrays import jnp", 1),
        ("import jaxnav._errors", 1),
        ("def f():\n    navigator._step_second()", 1),
    ],
)
def test_the_lint_finds_each_kind_of_private_use(source, count):
    assert len(list(private_uses(source, {"_step_second"}))) == count

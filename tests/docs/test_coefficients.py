"""The reference names every coefficient, and the aircraft file's schema describes every key."""

import ast
import inspect
import re
from itertools import pairwise

from jaxnav.aircraft import DELTA_NAMES, FLOW_VARIABLES, EngineSetting, _schema
from sysid.models._airframe import find_factors, read_beliefs
from tests.support import ROOT


def test_no_coefficient_is_missing():
    page = (ROOT / "docs/reference/coefficients.md").read_text(encoding="utf-8")
    fitted = read_beliefs()["parameters"] | read_beliefs()["further"]
    names = {
        *(*DELTA_NAMES, *FLOW_VARIABLES, *EngineSetting._fields),
        *_schema.AerodynamicsTable.model_fields,
        *(name for name in fitted if find_factors(name) is None),
    }
    assert names - set(re.findall(r"`([^`]+)`", page)) == set()


def test_every_key_of_an_aircraft_file_has_a_docstring():
    tables = [x for x in ast.parse(inspect.getsource(_schema)).body if isinstance(x, ast.ClassDef)]
    bare = [
        key.target.id
        for table in tables
        for key, after in pairwise([*table.body, None])
        if isinstance(key, ast.AnnAssign) and not isinstance(after, ast.Expr)
    ]
    assert bare == []

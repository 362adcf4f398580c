"""The algorithms by name. A new one is one module and one line here."""

from typing import Any

from ..base.errors import InputError, suggestion
from .algorithm import Algorithm
from .auto.portfolio import AUTO
from .methods.annealing import NESA, SA
from .methods.blp_de import BLP_DE
from .methods.de import DE
from .methods.enumeration import ENUMERATE
from .methods.ga import GA
from .methods.ga_binary import GA_BINARY
from .methods.nlp import NLP
from .methods.pso import PSO

_ALL: list[Algorithm[Any]] = [AUTO, BLP_DE, DE, GA, GA_BINARY, PSO, SA, NESA, NLP, ENUMERATE]
ALGORITHMS = {algorithm.name: algorithm for algorithm in _ALL}


def algorithm_named(name: str) -> Algorithm[Any]:
    if name not in ALGORITHMS:
        hint = suggestion(name, ALGORITHMS) or f" The algorithms are {', '.join(ALGORITHMS)}."
        raise InputError(f'There is no algorithm "{name}".{hint}')
    return ALGORITHMS[name]

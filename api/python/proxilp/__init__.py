"""Client for proxilp, the exact solver for stochastic integer programs.

    import proxilp
    result = proxilp.solve("farmer.json", time_limit=60)
    print(result.status, result.objective, result.first_stage)

`solve_scenarios` takes the function that builds a PuLP or Pyomo model of one scenario, and `evaluate` prices
a plan. `Client` talks to a daemon. `milp` stands in for `scipy.optimize.milp`, and `proxilp.pulp` and
`proxilp.pyomo` hold solvers for those libraries.
"""

from ._client import Client, Job
from ._errors import ApiError, JobFailed, ProxilpError, Unreachable
from ._events import Event
from ._milp import milp
from ._result import Result
from ._scenarios import solve_scenarios
from ._solve import evaluate, solve

__version__ = "1.0.0"
__all__ = [
    "ApiError",
    "Client",
    "Event",
    "Job",
    "JobFailed",
    "ProxilpError",
    "Result",
    "Unreachable",
    "evaluate",
    "milp",
    "solve",
    "solve_scenarios",
]

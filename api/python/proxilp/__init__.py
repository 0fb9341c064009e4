"""Client for proxilp, the exact solver for stochastic integer programs.

    import proxilp
    result = proxilp.Client().solve("farmer.json", time_limit=60)
    print(result.status, result.objective, result.first_stage)

`milp` stands in for `scipy.optimize.milp`, and `proxilp.pulp.Proxilp` is a solver for PuLP.
"""

from ._client import Client, Job
from ._errors import ApiError, JobFailed, ProxilpError, Unreachable
from ._events import Event
from ._milp import milp
from ._result import Result

__version__ = "1.0.0"
__all__ = ["ApiError", "Client", "Event", "Job", "JobFailed", "ProxilpError", "Result", "Unreachable", "milp"]

"""From a PyMC model to numba functions of one flat vector and the data."""

from typing import Any

import pytensor
import pytensor.tensor as pt
from pytensor.compile import SharedVariable, get_mode
from pytensor.graph import graph_replace, rewrite_graph
from pytensor.graph.traversal import graph_inputs
from pytensor.link.numba.dispatch import numba_funcify

from bayesdemog.inference.program import Program
from bayesdemog.inference.special import with_own_functions


def translate(program: Program) -> tuple[dict[str, Any], Any, Any]:
    """The functions' layout, the log density with its gradient, and the recorded outputs.

    Both take the free variables as one vector, the bounds of each within it, and the data.
    """
    model = program.model
    values = [model.rvs_to_values[variable] for variable in model.free_RVs]
    recorded = model.replace_rvs_by_values([model[name] for name in program.outputs])
    # The sampler rejects any point whose density is not finite, so bounds need no checks.
    graphs = [model.logp(), *recorded]
    for change in program.changes:
        placeholders = {value: value.type() for value in change.substitutions}
        graphs = graph_replace(graphs, placeholders, strict=False)
        changed = {placeholders[value]: new for value, new in change.substitutions.items()}
        graphs = graph_replace(graphs, changed, strict=False)
        graphs[0] += change.log_jacobian
    rewrites = ("local_remove_check_parameter", "canonicalize", "stabilize")
    logp = rewrite_graph(graphs[0], include=rewrites, clone=False)
    gradient = pt.concatenate([pt.atleast_1d(part) for part in pt.grad(logp, values)])
    outputs = [logp, gradient, pt.concatenate([pt.atleast_1d(part) for part in graphs[1:]])]

    shared = sorted((v for v in graph_inputs(outputs) if isinstance(v, SharedVariable)), key=lambda v: v.name)
    x, bounds = pt.dvector("x"), pt.lvector("bounds")
    data = [variable.type(variable.name) for variable in shared]
    replacements = dict(zip(shared, data, strict=True))
    only_scalars = all(value.ndim == 0 for value in values)
    for i, value in enumerate(values):
        part = x[i] if only_scalars else x[bounds[i]] if value.ndim == 0 else x[bounds[i] : bounds[i + 1]]
        replacements[value] = value.type.filter_variable(part)
    outputs = with_own_functions(graph_replace(outputs, replacements, strict=False))

    def compiled(results: list[Any]) -> Any:
        inputs = [x, bounds, *data]
        # Checks of shapes that this package sets, and PyTensor's wrapper for Python, are slow to compile.
        mode = get_mode("NUMBA").including("local_remove_all_assert")
        return numba_funcify(pytensor.function(inputs, results, mode, on_unused_input="ignore").maker.fgraph)

    layout = {
        "free": [variable.name for variable in model.free_RVs],
        "outputs": list(program.outputs),
        "data": [[variable.name, variable.dtype, variable.ndim] for variable in shared],
    }
    return layout, compiled(outputs[:2]), compiled(outputs[2:])

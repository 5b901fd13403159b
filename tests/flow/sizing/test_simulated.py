from flow.simulation.pool import Pool
from flow.sizing.cases import cases
from flow.sizing.problem import Problem
from flow.sizing.simulated import SimulatedModel
from flow.spec import load_spec


def test_the_count_of_workers_changes_no_figure_and_no_margin():
    problem = Problem(load_spec("implant_amp"))
    nominal_and_corners = [case for case in cases(problem) if not case.costly][:4]
    outcomes = []
    for jobs in (1, 2):
        with Pool(jobs) as pool:
            model = SimulatedModel(problem, pool, nominal_and_corners)
            outcomes.append(model.evaluate(problem.start()))
    alone, shared = outcomes
    assert alone.figures == shared.figures
    assert list(alone.margins.items()) == list(shared.margins.items())
    assert alone.cost == shared.cost

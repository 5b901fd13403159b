from flow.simulation.pool import Pool
from flow.sizing.analytic import TopologyCell
from flow.sizing.problem import Problem
from flow.sizing.simulated import SimulatedModel
from flow.spec import load_spec


def test_the_count_of_workers_changes_no_figure_and_no_margin():
    problem = Problem(load_spec("implant_amp"))
    outcomes = []
    for jobs in (1, 2):
        with Pool(jobs) as pool:
            cell, start = TopologyCell(problem), problem.start()
            model = SimulatedModel(cell, pool, problem.unknowns(start)[0])
            outcomes.append(
                model.survey(model.evaluate(cell.estimate(start)), costly=False).outcome
            )
    alone, shared = outcomes
    assert alone.figures == shared.figures
    assert list(alone.margins.items()) == list(shared.margins.items())
    assert alone.cost == shared.cost

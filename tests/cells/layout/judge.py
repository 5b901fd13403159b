"""Judges a layout from its GDS and SPICE files, by code that knows nothing of the engine."""

from collections import defaultdict
from itertools import combinations

from cells.netlist import origin
from flow.physical.parasitics import extract_traced, net_capacitances
from flow.physical.verification import verify
from pdk_sky130.layers import GRID, MET5


def assert_clean(layout, folder, signoff=False):
    gds, spice = folder / "cell.gds", folder / "cell.spice"
    gds.write_bytes(layout.gds())
    spice.write_text(layout.circuit.netlist().spice())
    found = verify(gds, spice, signoff=signoff)
    assert found.drc.details[:3] == [], found.drc.details[:3]
    # A random circuit may leave a terminal unconnected, which is no fault of the layout.
    warnings = [each for each in found.lvs.warnings if not each.startswith("Nothing but one")]
    lvs = found.lvs.mismatches, warnings, found.lvs.match
    assert lvs == ([], [], True), lvs
    assert all(MET5 not in net.shapes for net in found.connectivity.nets.values())
    if signoff:
        verdicts = [(tool.findings, tool.passed) for tool in found.signoff]
        assert verdicts == [({}, True)] * max(len(verdicts), 3), verdicts
    return found


def capacitances(found):
    extracted = extract_traced(found.connectivity, names=found.names, schematic=found.schematic)
    return net_capacitances(extracted)


def imbalances(circuit, found):
    """The difference in capacitance between mirrored nets, as a share of the smaller."""
    total = capacitances(found).total
    return {
        a: abs(total[a] - total[b]) / min(total[a], total[b])
        for a, b in circuit.mirrored_nets
        if a in total
    }


def centroids(found):
    """Of each schematic device's gates or plates, in nanometres."""
    centres = defaultdict(list)
    for device in found.connectivity.devices:
        box, name = device.body.bbox(), origin(found.names.device_names[device.name].name)
        centres[name].append(complex(box.left + box.right, box.bottom + box.top) / 2)
    return {name: sum(own) / len(own) for name, own in centres.items()}


def assert_common_centroids(circuit, found):
    centres = centroids(found)
    for group in circuit.matched:
        for a, b in combinations(group, 2):
            assert abs(centres[a] - centres[b]) <= GRID, (a, b)

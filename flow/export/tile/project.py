"""The files that tell Tiny Tapeout what the project is: info.yaml and the Verilog top."""

from collections.abc import Mapping, Sequence

import yaml

from flow.export.tile import frame
from flow.report.views import verilog
from flow.report.views.ports import Port

TOP_FILE, CELL_FILE = "project.v", "cell.v"


def project_verilog(top: str, cell: str, ports: Sequence[Port], pinout: Mapping[str, str]) -> str:
    ties = (f"assign {output} = {frame.GROUND};" for output in frame.OUTPUTS)
    body = (*verilog.instance(cell, ports, pinout), *ties)
    return "`default_nettype none\n\n" + verilog.module(top, frame.PORTS, body)


def info_yaml(
    *, top: str, title: str, author: str, description: str, size: str, pinout: Mapping[str, str]
) -> str:
    # The pinout's names for the inputs lack `_in`.
    port_of = {pin.replace("_in[", "["): port for port, pin in pinout.items()}
    digital = [f"{bus}[{bit}]" for bus in ("ui", "uo", "uio") for bit in range(8)]
    document = {
        "project": {
            "title": title,
            "author": author,
            "discord": "",
            "description": description,
            "language": "Analog",
            "clock_hz": 0,
            "tiles": size,
            "analog_pins": sum(pin in port_of for pin in frame.ANALOG),
            "uses_3v3": False,
            "top_module": top,
            "source_files": [TOP_FILE, CELL_FILE],
        },
        "pinout": {pin: port_of.get(pin, "") for pin in (*digital, *frame.ANALOG)},
        "yaml_version": frame.INFO_VERSION,
    }
    return yaml.safe_dump(document, sort_keys=False, width=200)

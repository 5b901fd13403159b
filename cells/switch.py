"""The switch that puts a capacitor into an array, or takes it out."""

from dataclasses import dataclass

from cells.sheet import Net, Sheet

_SWITCH = (4_000, 500)  # about 1 kOhm on a 1 V supply
_INVERTER = (1_000, 1_000)


@dataclass(frozen=True)
class Control:
    """A digital input and its complement."""

    on: Net
    off: Net

    @classmethod
    def from_pin(cls, sheet: Sheet, pin: str, high: bool) -> "Control":
        control = cls(sheet.logic_pin(pin, high), sheet.net(f"{pin}_off"))
        sheet.hold(0.0 if high else sheet.supply, control.off)
        sheet = sheet.titled("Select drivers" if sheet.common else "Switch drivers")
        for kind, model, rail in (("n", "nfet_01v8", "vss"), ("p", "pfet_01v8_lvt", "vdd")):
            unit = sheet.sized(f"{kind}inverter", model, *_INVERTER, fingers=1)
            sheet.fet(f"m{pin}_{kind}", unit, control.off, control.on, rail, 0, saturated=False)
        return control

    def switch(self, sheet: Sheet, plate: str, signal: str) -> None:
        """Join a bottom plate to the signal. When off it is grounded, so that it never floats."""
        n = sheet.sized("nswitch", "nfet_01v8", *_SWITCH, fingers=2)
        p = sheet.sized("pswitch", "pfet_01v8", *_SWITCH, fingers=2)
        sheet.hold(0.0, plate)
        sheet = sheet.titled("Switches", "switch", a=signal, b=plate, control=self.on)
        for name, unit, gate, source in (
            ("n", n, self.on, signal),
            ("p", p, self.off, signal),
            ("g", n, self.off, "vss"),
        ):
            sheet.fet(f"m{plate}_{name}", unit, plate, gate, source, 0, saturated=False, group="")

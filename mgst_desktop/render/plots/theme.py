"""Colours. The hues are Okabe and Ito's, which stay apart under colour blindness."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Theme:
    paper: str
    ink: str
    muted: str
    grid: str
    efficacy: str
    futility: str
    harm: str
    proceed: str
    warning: str
    series: tuple[str, ...]

    def tint(self, colour: str, strength: float) -> str:
        """The colour thinned with the paper's, as an opaque one."""
        pairs = zip(bytes.fromhex(self.paper[1:]), bytes.fromhex(colour[1:]), strict=True)
        return "#" + bytes(round(under + strength * (over - under)) for under, over in pairs).hex()


LIGHT = Theme(
    paper="#ffffff",
    ink="#1b1f24",
    muted="#59626c",
    grid="#e2e5e9",
    efficacy="#0072b2",
    futility="#c85400",
    harm="#a3123a",
    proceed="#44505c",
    warning="#9a6700",
    series=("#0072b2", "#c85400", "#008561", "#b5588c", "#9a6700", "#44505c"),
)
DARK = Theme(
    paper="#22262c",
    ink="#e8ebee",
    muted="#a5aeb8",
    grid="#393f47",
    efficacy="#56b4e9",
    futility="#f08a3c",
    harm="#ff7a93",
    proceed="#c2cad2",
    warning="#f0c64a",
    series=("#56b4e9", "#f08a3c", "#35c49c", "#dd96be", "#f0e442", "#c2cad2"),
)

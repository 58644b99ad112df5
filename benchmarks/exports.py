"""Every model of the catalogue in every simulator: as invented cards, and as fits of the reference data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import orchestrator
from benchmarks.harness import ROOT, Context, Row
from orchestrator.assess.subject import Subject
from orchestrator.exporting.exporter import Exported, exported
from orchestrator.exporting.proof import Reference
from orchestrator.exporting.simulators import NAMES, simulator
from orchestrator.exporting.translation import Origin
from orchestrator.exporting.trials import grid
from orchestrator.models import catalogue
from orchestrator.spice.benches.bench import Conditions
from orchestrator.spice.benches.options import options_for
from orchestrator.spice.runners.pool import Pool
from orchestrator.spice.runners.runner import Runner

DC_LIMIT, TRANSIENT_LIMIT = 1e-3, 1e-2


@dataclass(frozen=True)
class Sample:
    """An invented card. `signed` names the values that are negative in the p-type device."""

    model: str
    values: str
    ranges: Mapping[str, tuple[float, float]]
    instance: Mapping[str, float] = field(default_factory=dict)
    signed: tuple[str, ...] = ()

    def reference(self, runner: Runner, polarity: int = 1) -> Reference:
        entry = catalogue.entry(self.model)
        pairs = (pair.split("=") for pair in self.values.split())
        values = {name: float(text) * (polarity if name in self.signed else 1) for name, text in pairs}
        if self.model == "vbic" and polarity < 0:  # ngspice's own pnp does not converge while it heats itself
            del values["rth"]
        card = entry.card(polarity).with_values(values | ({entry.tnom: 25.0} if entry.tnom else {}))
        ranges = {
            name: (min(polarity * a, polarity * b), max(polarity * a, polarity * b))
            for name, (a, b) in self.ranges.items()
        }
        subject = Subject(card, Conditions(25.0, self.instance), ranges)
        return Reference(subject, options_for(1e-9, 10, entry.least_options), [grid(subject)], runner)


_DIODE = "is=2.5e-9 n=1.75 rs=0.6 trs=3e-3 eg=1.15 xti=3.5 cjo=2e-12 vj=0.7 m=0.35 tt=5e-9 bv=100 ibv=1e-4"
_JUNCTIONS = "cgso=2e-10 cgdo=2e-10 cbd=2e-14 cbs=2e-14"
_BIPOLAR = {"vb": (0.0, 0.85), "vc": (0.0, 5.0)}
_MOSFET = {"vg": (0.0, 3.0), "vd": (0.0, 3.0)}
_POWER = {"vg": (0.0, 10.0), "vd": (0.0, 20.0)}
_SIZE = {"w": 1e-5, "l": 1e-6}
SAMPLES = {
    "diode": Sample("diode", _DIODE, {"v": (-20.0, 1.2)}),
    "leaky diode": Sample(
        "diode",
        f"{_DIODE} ikf=0.04 isr=1e-8 nr=2.6 jtun=1e-9 ntun=400 nbv=3",
        {"v": (-20.0, 1.2)},
        {"area": 2},
    ),
    "LED": Sample("diode", "is=1e-36 n=1.5 rs=8 eg=3.4 cjo=5e-11 tt=1e-9 bv=15 ibv=1e-5", {"v": (-5.0, 3.4)}),
    "Zener": Sample("diode", "is=1e-14 rs=2 bv=5.1 ibv=5e-3 nbv=3 tcv=-2e-3 cjo=1e-10", {"v": (-5.3, 0.9)}),
    "solar_cell": Sample(
        "solar_cell",
        "iph=0.03 is=1e-11 n=1.1 rs=0.5 rsh=2e3 is2=1e-7 vcol=50 cjo=1e-8",
        {"v": (-0.5, 0.7)},
        {"light": 0.8},
    ),
    "jfet": Sample(
        "jfet",
        "vto=-2 beta=1e-3 lambda=0.02 rd=10 rs=12 tcv=2e-3 bex=-1.5 cgs=4e-12 cgd=2e-12",
        {"vg": (-2.5, 0.3), "vd": (0.0, 10.0)},
    ),
    "vdmos": Sample(
        "vdmos",
        "vto=3 kp=8 theta=0.05 lambda=3e-3 mtriode=0.8 ksubthres=0.15 rd=0.04 rs=0.01 rg=3 is=1e-11"
        " n=1.2 rb=0.02 tcvth=-5e-3 mu=-1.3 texp0=2.2 cgs=8e-10 cgdmin=3e-11 cgdmax=6e-10 a=0.4 "
        "cjo=4e-10 tt=5e-8 bv=110",
        _POWER,
        signed=("vto", "tcvth"),
    ),
    "wbg_mosfet": Sample("wbg_mosfet", "beta=9 vk=1.5 vth=1.4 k=0.7", _POWER),
    "power_fet": Sample("power_fet", "vto=3.5 rch=0.03 isat=120 rd=0.04 cgs=1.2e-9 tt=1e-8 bv=800", _POWER),
    "mos1": Sample(
        "mos1",
        f"vto=0.7 kp=1e-4 lambda=0.05 gamma=0.4 phi=0.7 rsh=20 tox=1e-8 {_JUNCTIONS}",
        _MOSFET,
        _SIZE,
        ("vto",),
    ),
    "mos3": Sample(
        "mos3",
        "vto=0.7 kp=1e-4 theta=0.1 eta=0.05 vmax=2e5 kappa=0.3 nfs=5e11 rd=20 rs=20 gamma=0.4 "
        f"tox=1e-8 nsub=1e17 {_JUNCTIONS}",
        _MOSFET,
        _SIZE,
        ("vto",),
    ),
    "bsim4": Sample(
        "bsim4",
        "vth0=0.5 u0=0.03 vsat=9e4 rdsw=300 toxe=7e-9 k1=0.5 k2=0 kt1=-0.2",
        _MOSFET,
        _SIZE,
        ("vth0",),
    ),
    "psp103": Sample(
        "psp103", "swgeo=0 betn=0.3 neff=4e23 rs=50 cf=0.02 alp=0.02", {"vg": (0.0, 1.3), "vd": (0.0, 1.3)}
    ),
    "tft": Sample(
        "tft",
        "vto=2 kp=2e-7 gamma=0.4 lambda=5e-3 theta=0.02 rcw=0.1 goff=1e-12 ea=0.05 tcv=0.01 "
        "cox=3e-4 lov=5e-6",
        _POWER,
        {"w": 2e-4, "l": 2e-5},
        ("vto",),
    ),
    "asmhemt": Sample(
        "asmhemt", "voff=-2.5 rdsmod=1 shmod=1 rth0=20", {"vg": (-3.0, 0.0), "vd": (0.0, 10.0)}
    ),
    "gummel_poon": Sample(
        "gummel_poon",
        "is=7e-15 bf=250 nf=1.01 vaf=80 var=20 ikf=0.06 nkf=0.6 ise=5e-14 ne=1.6 br=3 ikr=0.01 "
        "isc=1e-13 re=0.3 rb=15 rc=1 xtb=1.5 eg=1.15 cje=5e-12 cjc=4e-12 tf=3e-10 tr=2e-7",
        _BIPOLAR,
    ),
    "vbic": Sample(
        "vbic",
        "is=2e-16 ikf=0.02 vef=60 ver=5 ibei=1e-18 iben=1e-14 ibci=1e-17 re=2 rbx=20 rbi=30 rcx=10 "
        "rci=50 vo=2 gamm=1e-11 avc1=2 avc2=15 rth=300 cth=1e-9 ea=1.15 cje=1e-13 cjc=5e-14 "
        "tf=1e-11 tr=1e-9",
        _BIPOLAR,
    ),
}

# The model and the files of a fit with no job, or a job.
FITS = [
    ("diode", "1n4148/1N4148.csv"),
    ("diode", "instruments/keithley-2450/9.1*"),
    ("diode", "diamond-diode/iv.csv"),
    ("vdmos", ROOT / "data/synthetic/power_fet.csv"),
    ("wbg_mosfet", "gan-power-fet/gs66506t*"),
    ("jfet", "gan-hemt/iv.csv"),
    ("mos1", "sky130/*l0p15*.mdm"),
    ("mos3", "sky130/*l0p15*.mdm"),
    ("bsim4", "sky130/*l0p15*.mdm"),
    ("psp103", "ihp-sg13g2/nmos/*W02u0_L0u13*idv[gd]~300K.mdm"),
    ("asmhemt", "gan-hemt/iv.csv"),
    ("solar_cell", "solar-cell/*.dat"),
    ("tft", "tft/*.xls"),
    ("gummel_poon", "sky130/npn_*"),
    (None, ROOT / "data/jobs/ihp_hbt.toml"),
]


def export_of(reference: Reference, to: str, runner: Runner, behavioural: bool = False) -> Exported:
    subject = reference.subject
    origin = Origin(subject.card, reference.options, subject.conditions.instance, 20.0)
    return exported(origin, simulator(to), reference, runner, behavioural=behavioural)


def largest(differences: Mapping[str, float]) -> tuple[float, float]:
    """In DC at both temperatures, and in a transient."""
    timed = [differences[kind] for kind in ("transient", "capacitance") if kind in differences]
    return max(differences[kind] for kind in ("curves", "temperature")), max(timed)


def _row(name: str, to: str, differences: Mapping[str, float]) -> Row:
    dc, transient = largest(differences)
    figure = f"{dc:.1e} in DC, {transient:.1e} of the peak"
    if to != "vacask":
        return Row(f"{name}, {to}", figure)
    return Row(
        f"{name}, {to}",
        figure,
        f"{DC_LIMIT:g}, {TRANSIENT_LIMIT:g}",
        dc <= DC_LIMIT and transient <= TRANSIENT_LIMIT,
    )


def run(context: Context) -> Iterator[Row]:
    missing = set(catalogue.names()) - {sample.model for sample in SAMPLES.values()}
    yield Row(
        "models of the catalogue with no invented card",
        ", ".join(sorted(missing)) or "none",
        "none",
        not missing,
    )
    with Pool(1, "batch") as pool:
        for name, sample in SAMPLES.items():
            for polarity in (1, -1)[: 1 + bool(catalogue.entry(sample.model).p_type)]:
                found = export_of(sample.reference(pool, polarity), "vacask", pool)
                differences = {one.kind.value: one.difference for one in found.agreements}
                yield _row(f"invented {name}{', p-type' * (polarity < 0)}", "vacask", differences)
    for number, (model, pattern) in enumerate(FITS):
        files = sorted(context.data.glob(pattern)) if isinstance(pattern, str) else [pattern]
        fitted = orchestrator.fit(files, model=model, out=context.scratch / f"export{number}")
        for to in NAMES:
            name = f"{fitted.result['model']['name']} fitted to {files[0].parent.name}/{files[0].name[:24]}"
            try:
                yield _row(name, to, orchestrator.export(fitted, to=to, out=fitted.folder / to).differences)
            except orchestrator.InputError as refusal:
                yield Row(f"{name}, {to}", f"refused: {refusal}", met=False if to == "vacask" else None)

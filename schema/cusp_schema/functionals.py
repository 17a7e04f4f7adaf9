"""The names that `functional` takes: usual ones, and libxc's joined by "+"."""

import functools
import json
import re
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from cusp_schema.validation import quote

MAX_LENGTH = 100

# As Gaussian, ORCA, Psi4 and PySCF use them. Where those differ, the name is in _AMBIGUOUS.
USUAL_NAMES = {
    "lda": "lda_x+lda_c_pz",
    "lda-vwn": "lda_x+lda_c_vwn",
    "lda-pw92": "lda_x+lda_c_pw",
    "spz81": "lda_x+lda_c_pz",
    "svwn5": "lda_x+lda_c_vwn",
    "svwn-rpa": "lda_x+lda_c_vwn_rpa",
    "spw92": "lda_x+lda_c_pw",
    "slater": "lda_x",
    "pbe": "gga_x_pbe+gga_c_pbe",
    "pbepbe": "gga_x_pbe+gga_c_pbe",
    "revpbe": "gga_x_pbe_r+gga_c_pbe",
    "rpbe": "gga_x_rpbe+gga_c_pbe",
    "pbesol": "gga_x_pbe_sol+gga_c_pbe_sol",
    "pbeint": "gga_x_pbeint+gga_c_pbeint",
    "apbe": "gga_x_apbe+gga_c_apbe",
    "xpbe": "gga_x_xpbe+gga_c_xpbe",
    "am05": "gga_x_am05+gga_c_am05",
    "wc": "gga_x_wc+gga_c_pbe",
    "pw91": "gga_x_pw91+gga_c_pw91",
    "mpwpw91": "gga_x_mpw91+gga_c_pw91",
    "mpwlyp": "gga_x_mpw91+gga_c_lyp",
    "blyp": "gga_x_b88+gga_c_lyp",
    "bp86": "gga_x_b88+gga_c_p86",
    "bpw91": "gga_x_b88+gga_c_pw91",
    "bpbe": "gga_x_b88+gga_c_pbe",
    "bop": "gga_x_b88+gga_c_op_b88",
    "olyp": "gga_x_optx+gga_c_lyp",
    "opbe": "gga_x_optx+gga_c_pbe",
    "g96lyp": "gga_x_g96+gga_c_lyp",
    "xlyp": "gga_xc_xlyp",
    "edf1": "gga_xc_edf1",
    "hcth93": "gga_xc_hcth_93",
    "hcth120": "gga_xc_hcth_120",
    "hcth147": "gga_xc_hcth_147",
    "hcth407": "gga_xc_hcth_407",
    "kt1": "gga_xc_kt1",
    "kt2": "gga_xc_kt2",
    "kt3": "gga_xc_kt3",
    "sogga": "gga_x_sogga+gga_c_pbe",
    "sogga11": "gga_x_sogga11+gga_c_sogga11",
    "n12": "gga_x_n12+gga_c_n12",
    "gam": "gga_x_gam+gga_c_gam",
    "tpss": "mgga_x_tpss+mgga_c_tpss",
    "revtpss": "mgga_x_revtpss+mgga_c_revtpss",
    "scan": "mgga_x_scan+mgga_c_scan",
    "r2scan": "mgga_x_r2scan+mgga_c_r2scan",
    "m06-l": "mgga_x_m06_l+mgga_c_m06_l",
    "pbe0": "hyb_gga_xc_pbeh",
    "b3lyp": "hyb_gga_xc_b3lyp",
    "b3lyp5": "hyb_gga_xc_b3lyp5",
    "b3pw91": "hyb_gga_xc_b3pw91",
    "tpssh": "hyb_mgga_xc_tpssh",
    "m06": "hyb_mgga_x_m06+mgga_c_m06",
    "m06-2x": "hyb_mgga_x_m06_2x+mgga_c_m06_2x",
    "hse06": "hyb_gga_xc_hse06",
    "cam-b3lyp": "hyb_gga_xc_cam_b3lyp",
    "wb97x": "hyb_gga_xc_wb97x",
    "wb97x-v": "hyb_gga_xc_wb97x_v",
    "wb97m-v": "hyb_mgga_xc_wb97m_v",
}
_AMBIGUOUS = dict.fromkeys(
    ("svwn", "lsda", "vwn"),
    "programs differ on which of Vosko, Wilk and Nusair's fits that is; use 'svwn5' or 'svwn-rpa'",
)
_LACKING = {
    "hybrid": "needs exact exchange, which the engine lacks",
    "meta-gga": "needs the kinetic energy density, which the engine lacks",
    "laplacian": "needs the density's Laplacian, which the engine lacks",
    "vv10": "needs VV10's non-local correlation, which the engine lacks",
    "unbounded": "has a potential that sinks without bound in the vacuum, so no basis-set limit",
    "potential-only": "is a model potential without an energy",
    "kinetic": "is a kinetic energy functional, and the orbitals give that energy",
    "electron-proton": "is for electrons with quantum protons",
    "low-dimensional": "is for electrons in one or two dimensions",
}
_DISPERSION = re.compile(r".+-(d|d2|d3|d3bj|d3\(bj\)|d4)")
_CURE = "use an LDA or a GGA, such as 'pbe'; 'cusp functionals' lists them"


class FunctionalName(BaseModel):
    """A value of a job's `functional`."""

    name: str
    family: Literal["lda", "gga"]
    libxc: list[str] = Field(description="The functionals of libxc that it adds up.")
    usual: bool = Field(description="False for libxc's own names, which '+' can join.")


@functools.cache
def _groups() -> dict[str, str]:
    """What each of libxc's functionals is or needs; cusp_engine.xc.catalogue writes the file."""
    listed = json.loads(Path(__file__).with_name("libxc.json").read_text())
    return {name: group for group, names in listed.items() for name in names}


def libxc_names(name: str) -> tuple[str, ...]:
    """The parts of a checked name."""
    return tuple(USUAL_NAMES.get(name, name).split("+"))


def has_gradient(name: str) -> bool:
    return any(_groups()[part] == "gga" for part in libxc_names(name))


def available() -> list[FunctionalName]:
    """All that the engine computes: the usual names, then libxc's."""
    return [
        FunctionalName(
            name=name,
            family="gga" if has_gradient(name) else "lda",
            libxc=list(libxc_names(name)),
            usual=name in USUAL_NAMES,
        )
        for name in (*USUAL_NAMES, *sorted(_groups()))
        if not any(_groups()[part] in _LACKING for part in libxc_names(name))
    ]


def check_functional(value: Any) -> str:
    """The name in lower case and without spaces. Raises ValueError unless the engine has it."""
    if not isinstance(value, str) or len(value) > MAX_LENGTH:
        raise ValueError(f"{quote(value)} is no functional's name; {_CURE}")
    name = "+".join(part.strip().removeprefix("xc_") for part in value.lower().split("+"))
    parts = libxc_names(name)
    if name in _AMBIGUOUS:
        raise ValueError(f"{quote(value)} is ambiguous: {_AMBIGUOUS[name]}")
    if name == "hf":
        raise ValueError(f"{quote(value)} {_LACKING['hybrid']}; {_CURE}")
    if _DISPERSION.fullmatch(name):
        raise ValueError(
            f"{quote(value)} needs a dispersion correction, which the engine lacks; {_CURE}"
        )
    for part in parts:
        if part not in _groups():
            raise ValueError(_unknown(part, joined=len(parts) > 1))
        if _groups()[part] in _LACKING:
            raise ValueError(f"{quote(value)} {_LACKING[_groups()[part]]}; {_CURE}")
    # libxc's names read family_kind_name, where the kind is x, c or xc.
    kinds = "".join(part.split("_")[1] for part in parts)
    for letter, what in (("x", "exchange"), ("c", "correlation")):
        if kinds.count(letter) > 1:
            raise ValueError(
                f"{quote(value)} counts {what} twice, since each of libxc's GGAs includes its "
                "local part; join one exchange and one correlation functional"
            )
    return name


def _unknown(part: str, *, joined: bool) -> str:
    import difflib

    if joined and part in USUAL_NAMES:
        return f"'+' joins only libxc's names; {quote(part)} is '{USUAL_NAMES[part]}' there"
    nearest = difflib.get_close_matches(part, [own.name for own in available()], n=1)
    guess = f"did you mean '{nearest[0]}'? " if nearest else ""
    return f"{quote(part)} is no known functional; {guess}'cusp functionals' lists the names"

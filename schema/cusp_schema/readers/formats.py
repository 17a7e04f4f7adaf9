"""Which parser a text needs: its content decides, and its name only if the content does not."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from cusp_schema.readers import mol2, molfile, pdb, xyz
from cusp_schema.readers.frame import FORMATS, Frame, Line, ReadError, periodic
from cusp_schema.readers.inputs import gaussian, mopac, nwchem, orca, psi4, qchem, turbomole
from cusp_schema.readers.text import split_lines

_BY_SUFFIX = {
    **dict.fromkeys((".sdf", ".sd", ".mol", ".mdl"), molfile.parse),
    **dict.fromkeys((".pdb", ".ent"), pdb.parse),
    **dict.fromkeys((".gjf", ".gjc", ".com", ".gau"), gaussian.parse),
    **dict.fromkeys((".mop", ".mopac", ".mopin", ".mopcrt"), mopac.parse),
    **dict.fromkeys((".nw", ".nwi"), nwchem.parse),
    ".mol2": mol2.parse,
}
# An output repeats its input, whose geometry is not the one that its owner is after.
_OUTPUTS = {
    r"Entering Gaussian System": "a Gaussian output",
    r"\* O +R +C +A \*": "an ORCA output",
    r"Northwest Computational Chemistry Package": "an NWChem output",
    r"Welcome to Q-Chem": "a Q-Chem output",
    r"Psi4: An Open-Source Ab Initio": "a Psi4 output",
    r"\*\* .{0,40}MOPAC ?v?\d.*\*\*$": "a MOPAC output",
}
# Each of these has lines that could pass for XYZ, with other units or with charges elsewhere.
_OTHER_FORMATS = {
    r"\$(data|contrl)\b": "a GAMESS input",
    r"&(global|force_eval|subsys)\b": "a CP2K input",
    r"\*(cfour|aces2)\(": "a CFOUR input",
    r"\[molden format\]": "a Molden file",
    r"<(\?xml|!doctype|html)": "XML or a web page",
}
_CRYSTAL = r"_cell_length_a|lattice_vector\b|CELL_PARAMETERS|direct$"


def parse(text: str, name: str) -> Iterator[Frame]:
    lines = split_lines(text)
    if not lines:
        raise ReadError("the file is empty")
    if molfile.recognises(lines):
        return molfile.parse(lines)
    if xyz.recognises(lines):
        return xyz.parse(lines)
    plain = "\n".join(line.text.lstrip() for line in lines)

    def find(mark: str) -> Line | None:
        match = re.search(f"^(?:{mark})", plain, re.I | re.M)
        return match and lines[plain.count("\n", 0, match.start())]

    def refuse(formats: dict[str, str]) -> None:
        for mark, what in formats.items():
            if line := find(mark):
                raise line.error(f"this is {what}, which is not read. Those read are {FORMATS}.")

    refuse(_OUTPUTS)
    for module in (mol2, qchem, turbomole, orca, psi4):
        if find(module.MARK):
            frames: Iterator[Frame] = module.parse(lines)
            return frames
    refuse(_OTHER_FORMATS)
    if pdb.recognises(lines):
        return pdb.parse(lines)
    if find(nwchem.MARK) and nwchem.recognises(lines):
        return nwchem.parse(lines)
    if line := find(_CRYSTAL):
        raise periodic(line, "a crystal's cell")
    if psi4.is_bare_molecule(lines):
        return psi4.parse(lines)
    if gaussian.recognises(lines):
        return gaussian.parse(lines)
    if mopac.recognises(lines):
        return mopac.parse(lines)
    by_name = _BY_SUFFIX.get(PurePath(name).suffix.lower())
    return (xyz.parse if by_name is None or xyz.is_bare_list(lines) else by_name)(lines)

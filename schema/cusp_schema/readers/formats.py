"""Which parser a text needs: its content decides, and its name only if the content does not."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from cusp_schema.readers import gaussian, molfile, pdb, xyz
from cusp_schema.readers.frame import Frame, Line, ReadError, periodic
from cusp_schema.readers.text import split_lines

_BY_SUFFIX = {
    **dict.fromkeys((".sdf", ".sd", ".mol", ".mdl"), molfile.parse),
    **dict.fromkeys((".pdb", ".ent"), pdb.parse),
    **dict.fromkeys((".gjf", ".gjc", ".com", ".gau"), gaussian.parse),
}
# Each of these has lines that could pass for XYZ, with other units or with charges elsewhere.
_OTHER_FORMATS = {
    r"@<TRIPOS>": "a Tripos MOL2 file",
    r"\$coord\b": "a Turbomole file",
    r"\*\s*(xyz|int|gzmt)": "an ORCA input",
    r"\$(molecule|data|contrl)\b": "a Q-Chem or GAMESS input",
    r"\[molden format\]": "a Molden file",
    r"<(\?xml|!doctype|html)": "XML or a web page",
    r"Entering Gaussian System": "a Gaussian output",
}
_CRYSTAL = re.compile(r"\s*(_cell_length_a|lattice_vector\b|CELL_PARAMETERS|direct$)", re.I)


def parse(text: str, name: str) -> Iterator[Frame]:
    lines = split_lines(text)
    if not lines:
        raise ReadError("the file is empty")
    if molfile.recognises(lines):
        return molfile.parse(lines)
    if xyz.recognises(lines):
        return xyz.parse(lines)
    _refuse_other_formats(lines)
    if pdb.recognises(lines):
        return pdb.parse(lines)
    if gaussian.recognises(lines):
        return gaussian.parse(lines)
    by_name = _BY_SUFFIX.get(PurePath(name).suffix.lower())
    return (xyz.parse if by_name is None or xyz.is_bare_list(lines) else by_name)(lines)


def _refuse_other_formats(lines: list[Line]) -> None:
    for line in lines[:200]:
        if _CRYSTAL.match(line.text):
            raise periodic(line, "a crystal's cell")
        for mark, what in _OTHER_FORMATS.items():
            if re.match(mark, line.text.lstrip(), re.I):
                raise line.error(
                    f"this is {what}, which is not read; save it as XYZ, SDF/MOL, PDB or "
                    "Gaussian input"
                )

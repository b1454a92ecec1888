"""The names under which a file's instruments are stored."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from indexloom.engine.tables import CONTRACT, contract_name
from indexloom.intake.cells.contracts import KNOWN_ROOTS, Contract, read_contract
from indexloom.intake.cells.vocabulary import split_sector
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.values import keyword


def evident_contracts(names: Sequence[str]) -> set[str]:
    """The names that are contracts, though nothing else in the file says so."""
    contracts = {name: contract for name in names if (contract := read_contract(name))}
    months = defaultdict(set)
    for contract in contracts.values():
        months[contract.root].add(contract.month)
    return {
        name
        for name, contract in contracts.items()
        if split_sector(name)[1] == "comdty"
        or len(months[contract.root]) > 1
        or re.search(r"_(19|20)\d\d[A-Z]$", name)
        or (contract.root in KNOWN_ROOTS and not re.search(r"\D[4-7]\d$", name))
    }


def contract_names(
    body: Body, codes: np.ndarray, names: list[str], contracts: list[Contract | None]
) -> tuple[np.ndarray, list[str]]:
    """Codes and names in which each contract is spelt as we do, with the year from its row."""
    spelt, short, changes = list(names), [], []
    for code, contract in enumerate(contracts):
        if contract and len(contract.year) == 4:
            spelt[code] = contract_name(contract.root, int(contract.year), contract.month)
            changes += [(names[code], spelt[code])] if spelt[code] != names[code] else []
        elif contract:
            short.append(code)
    if short:
        order = np.argsort(codes, kind="stable")
        edges, codes = np.searchsorted(codes[order], np.arange(len(names) + 1)), codes.copy()
        for code in short:
            contract, rows = contracts[code], order[edges[code] : edges[code + 1]]
            assert contract
            years, which = np.unique(contract.years(body.days[rows]), return_inverse=True)
            codes[rows] = len(spelt) + which
            for year in years.tolist():
                spelt.append(contract_name(contract.root, year, contract.month))
                if not CONTRACT.fullmatch(spelt[-1]):
                    line = body.lines[rows[0]]
                    raise body.origin.error(line, f"{names[code]} would be a contract of {year}")
            changes.append((names[code], " or ".join(spelt[-len(years) :])))
    body.reading.renamed += [f"{old} is {new}" for old, new in changes]
    return codes, spelt


def securities(body: Body, heading: Heading, codes: np.ndarray, names: list[str]) -> list[str]:
    refuse_twins(body, heading, codes, names)
    return [split_sector(name)[0] for name in names]


def refuse_twins(body: Body, heading: Heading, codes: np.ndarray, names: list[str]) -> None:
    """`aapl` beside `AAPL` would quietly become a second instrument."""
    spellings: dict[str, dict[str, int]] = defaultdict(dict)
    for code, name in enumerate(names):
        spellings[keyword(name)].setdefault(name, code)
    for twins in spellings.values():
        if len(twins) > 1:
            (first, _), (_, code), *_ = twins.items()
            line = body.lines[(codes == twins[first]).argmax()]
            days = (body.days[codes == each] for each in (twins[first], code))
            # ZQ and ZQ. are two companies, if one day's list has both.
            if len({name.rstrip(".") for name in twins}) == 1 and len(np.intersect1d(*days)):
                continue
            problem = f"is spelt {first!r} on line {line}; use one spelling"
            body.refuse(codes == code, heading, problem)

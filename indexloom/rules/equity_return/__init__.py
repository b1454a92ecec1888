"""An equity index with its dividends reinvested. The rule is assumed from common practice."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, field_validator

from indexloom.engine.graph import LEVELS, Stage, StageKey
from indexloom.engine.hooks.audit_sheet import AuditSheet
from indexloom.engine.hooks.explained_day import ExplainedDay
from indexloom.engine.hooks.factsheet import Factsheet, Panel
from indexloom.engine.index_rules import RulesWithBaseValue
from indexloom.engine.parameters import Name
from indexloom.engine.resolver import InputResolver
from indexloom.errors import suggest
from indexloom.rules.equity.holdings import constituents_panel
from indexloom.rules.equity_return import audit, explanation
from indexloom.rules.equity_return.stages import LEVEL_ROWS, total_return

Rate = Annotated[float, Field(ge=0, le=1)]


class EquityReturn(RulesWithBaseValue):
    type: Literal["equity_return"]
    underlying: Name
    # One rate, or one for each security and a `default`.
    withholding: Rate | dict[Name, Rate] = 0.0

    assumptions = "The rule for reinvesting dividends is assumed from common practice."

    @field_validator("withholding", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        """Each form is validated on its own, so that an error speaks of the form that was meant."""
        if isinstance(given, Mapping):
            return TypeAdapter(dict[str, Rate]).validate_python(
                {str(k): v for k, v in given.items()}
            )
        return TypeAdapter(Rate).validate_python(given)

    @property
    def tax_rate(self) -> str:
        if isinstance(self.withholding, dict):
            return "each security's rate"
        return f"{self.withholding:.0%}"

    def stages(self, resolver: InputResolver) -> list[Stage]:
        known = resolver.indices.get(self.underlying)
        if known is None or known.type_name != "equity":
            equities = [t for t, other in resolver.indices.items() if other.type_name == "equity"]
            hint = suggest(self.underlying, equities)
            raise ValueError(f"underlying {self.underlying!r} is no index of type equity.{hint}")
        reads = {name: StageKey(self.underlying, name) for name in ("units", LEVELS)}
        used = self.named("base_value", "decimals", "withholding")
        return [Stage(LEVELS, LEVEL_ROWS, total_return, reads, used)]

    def explain(self, day: ExplainedDay) -> None:
        explanation.explain(self, day)

    def audit(self, sheet: AuditSheet) -> None:
        audit.audit(self, sheet)

    def describe(self) -> str:
        return (
            f"{self.underlying} with dividends reinvested, "
            f"after a withholding tax of {self.tax_rate}."
        )

    def panels(self, sheet: Factsheet) -> list[Panel]:
        held = constituents_panel(sheet.stored.other(self.underlying), sheet.levels.index[-1])
        return [held, sheet.volatility()]

    def holds(self) -> str:
        return self.underlying

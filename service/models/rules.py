"""A fixture's alert rules and their defaults."""

from pydantic import Field

from .common import Input, Number


class Rule(Input):
    enabled: bool = True


class SensitivityRule(Rule):
    """Fires when the sensitivity in a critical band passes the fixture's threshold."""

    clear_share: Number = Field(
        default=0.8,
        gt=0,
        le=1,
        description="Clears once repeatability is under this share of the budget.",
    )


class MarginRule(Rule):
    """Warns early, when repeatability has used a share of a critical band's budget."""

    share: Number = Field(default=0.5, gt=0, le=1)
    clear_share: Number = Field(
        default=0.8, gt=0, le=1, description="Clears under this share of the level that fired it."
    )


class GlitchRule(Rule):
    """Fires when the half-wavelength error is visible in the latest pair."""

    share: Number | None = Field(
        default=None,
        gt=0,
        le=100,
        description="How far raw α must leave smooth α, as a share of α.",
    )


class Rules(Input):
    sensitivity: SensitivityRule = SensitivityRule()
    margin: MarginRule = MarginRule()
    glitch: GlitchRule = GlitchRule()

    def is_enabled(self, rule: str) -> bool:
        """Say whether a rule is on. One that has no settings always is."""
        return getattr(self, rule, Rule()).enabled

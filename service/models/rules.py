"""A fixture's alert rules and their defaults."""

from pydantic import Field

from .common import Input, Number


class Rule(Input):
    enabled: bool = True


class AccuracyRule(Rule):
    """Fires when the loss is not good to the fixture's tolerance."""

    clear_share: Number = Field(
        default=0.8, gt=0, le=1, description="Clears once the bound is under this share of it."
    )


class SensitivityRule(Rule):
    """Fires when the sensitivity in a critical band passes the fixture's threshold."""

    clear_share: Number = Field(
        default=0.8,
        gt=0,
        le=1,
        description="Clears once repeatability is under this share of the budget.",
    )


class MarginRule(Rule):
    """Warns early: when the connections are wearing, or ρ has used a share of a band's budget."""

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
        description="How far raw α must leave smooth α, as a share of α. By default 0.25.",
    )
    clear_share: Number = Field(
        default=0.8, gt=0, le=1, description="Clears under this share of the level that fired it."
    )


class DriftRule(Rule):
    """Warns when a standard's Δ against its baseline leaves its control limits."""

    floor: Number = Field(
        default=0.005, ge=1e-6, le=1, description="The tightest limit, in nepers or radians."
    )
    sigmas: Number = Field(
        default=4.0, ge=1, le=10, description="The limit, in standard deviations of the data."
    )
    clear_share: Number = Field(
        default=0.6, gt=0, le=1, description="Clears under this share of the limit."
    )


class StaleRule(Rule):
    """Warns when expected sweeps do not arrive, or captures and runs keep failing."""

    expected_every_s: Number | None = Field(
        default=None,
        gt=0,
        le=366 * 86400,
        description="For a bench that uploads. Schedules are watched without it.",
    )
    missed: int = Field(default=2, ge=1, le=100, description="Expected sweeps missed in a row.")
    grace_s: Number = Field(
        default=60.0, ge=0, le=7 * 86400, description="How late a sweep may be and not be missed."
    )
    failures: int = Field(default=3, ge=1, le=100, description="Jobs failed in a row.")


class Rules(Input):
    accuracy: AccuracyRule = AccuracyRule()
    sensitivity: SensitivityRule = SensitivityRule()
    margin: MarginRule = MarginRule()
    glitch: GlitchRule = GlitchRule()
    drift: DriftRule = DriftRule()
    stale: StaleRule = StaleRule()

    def is_enabled(self, rule: str) -> bool:
        """Say whether a rule is on. One that has no settings always is."""
        return getattr(self, rule, Rule()).enabled

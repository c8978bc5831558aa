"""How one halfwave process is set up: flags first, then `HALFWAVE_…` environment variables."""

import re
from pathlib import Path
from typing import Any

from platformdirs import user_data_path
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from .errors import StartupError
from .loopback import is_loopback

__all__ = ["Settings"]

_PUBLIC_URL = re.compile(r"https?://[^\s/?#@]+(/[^\s?#]*)?", re.IGNORECASE)


class Settings(BaseSettings):
    """Where a service listens and keeps its data. What is not given comes from `HALFWAVE_…`.

    Examples
    --------
    >>> import halfwave
    >>> halfwave.Settings(host="0.0.0.0", data_dir="data").token_required
    True
    """

    model_config = SettingsConfigDict(env_prefix="HALFWAVE_", frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Field(default_factory=lambda: user_data_path("halfwave", appauthor=False))
    database_url: str | None = Field(default=None, repr=False)
    # A path to native code, so it is set where the process starts and never through the API.
    visa_library: str = "@py"
    keep_days: float | None = Field(default=None, ge=1, le=36500)
    require_token: bool = False
    tls_cert: Path | None = None
    tls_key: Path | None = None
    # Where people open the dashboard, for the links in messages. By default, the service's own.
    public_url: str | None = None

    @field_validator("public_url")
    @classmethod
    def _check_public_url(cls, url: str | None) -> str | None:
        if url and not (_PUBLIC_URL.fullmatch(url) and url.isprintable()):
            raise ValueError(
                "give an address such as https://halfwave.lab:8000, with no user, ? or #"
            )
        return url.rstrip("/") if url else None

    @property
    def token_required(self) -> bool:
        return self.require_token or not is_loopback(self.host)

    @classmethod
    def from_flags(cls, **flags: Any) -> "Settings":
        """Return the settings, with every flag that was given overriding the environment."""
        try:
            return cls(**{name: value for name, value in flags.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            raise StartupError(f"Setting {first['loc'][0]}: {cause}.") from None

    def database(self) -> URL:
        """Return the database's address, which is a file in the data folder by default."""
        if not self.database_url:
            return URL.create("sqlite", database=str(self.data_dir.resolve() / "halfwave.sqlite3"))
        return parse_database_url(self.database_url)


def parse_database_url(text: str) -> URL:
    expected = "Use postgresql://USER:PASSWORD@HOST/NAME or sqlite:///PATH."
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise StartupError(f"The database URL cannot be read. {expected}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        # Errors name the host and the database, so no part of a password may land in those.
        place = f"{url.host}/{url.database}"
        if "@" in place or "password=" in f"{place}/{url.username}/{url.password}".lower():
            raise StartupError(
                "The database URL cannot be read. Percent-encode special characters in its "
                f"password, such as @ as %40, or give the password in PGPASSWORD. {expected}"
            )
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return URL.create("sqlite", database=str(Path(url.database).resolve()))
    # The rest of it may hold a password, in any of several places.
    raise StartupError(f"halfwave cannot keep its data at that {url.drivername}: URL. {expected}")

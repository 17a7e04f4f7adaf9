"""What an administrator can set, through environment variables that start with CUSP_."""

import re
from pathlib import Path
from typing import Any, Literal

import platformdirs
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from cusp_schema.validation import faults
from cusp_store.errors import SetupError

PATH_PREFIX = r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]{0,63}){0,8}/?"
_BROKER_URL = re.compile(
    r"redis\+socket://.+"
    r"|rediss?://([^/?#]*@)?([\w.-]+|\[[0-9a-fA-F:.]+\])(:[0-9]{1,5})?(/[0-9]*)?(\?[^#@]*)?"
)


class Settings(BaseSettings):
    """Shared by the API and the workers; docs/admin.md describes each one."""

    model_config = SettingsConfigDict(env_prefix="CUSP_", env_ignore_empty=True, frozen=True)

    data: Path = Field(default_factory=lambda: platformdirs.user_data_path("cuspdft"))
    database_url: str | None = None
    broker_url: str | None = None
    lease_seconds: float = Field(default=30.0, ge=1, le=86_400)
    max_attempts: int = Field(default=3, ge=1, le=100)
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] | None = None

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    allowed_hosts: str = ""
    root_path: str = ""
    max_body_bytes: int = Field(default=32 * 2**20, ge=1024)
    requests_per_minute: int = Field(default=12_000, ge=1)
    max_event_streams: int = Field(default=256, ge=1)
    max_queued_jobs: int = Field(default=100_000, ge=1)
    max_job_memory_gib: float | None = Field(default=None, gt=0, le=1e6)

    cores: int | None = Field(default=None, ge=1, le=65_536)
    memory_gib: float | None = Field(default=None, gt=0, le=1e6)
    launcher: Literal["local", "hostfile", "slurm"] = "local"
    hostfile: Path | None = None
    silence_seconds: float = Field(default=90.0, ge=1, le=86_400)
    stop_seconds: float = Field(default=20.0, ge=0, le=86_400)

    @field_validator("data")
    @classmethod
    def _absolute(cls, path: Path) -> Path:
        return path.expanduser().resolve()

    @field_validator("broker_url")
    @classmethod
    def _usable(cls, url: str | None) -> str | None:
        if url is not None and not _BROKER_URL.fullmatch(url):
            raise ValueError(
                "should read redis://:PASSWORD@HOST:6379/0, or rediss:// for TLS; percent-encode "
                "any /, ? or # in the password"
            )
        return url

    @field_validator("root_path")
    @classmethod
    def _plain(cls, path: str) -> str:
        if not re.fullmatch(PATH_PREFIX, path):
            raise ValueError(
                "should read like /cusp, with only letters, digits and . _ ~ - between"
            )
        return path

    @property
    def heartbeat_seconds(self) -> float:
        """How often leases are renewed and swept: several beats may be missed without harm."""
        return min(self.lease_seconds / 5, 5.0)


def load_settings(**options: Any) -> Settings:
    """The environment's settings, overridden by the command-line options that were given."""
    given = {name: value for name, value in options.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        raise SetupError(
            "; ".join(
                f"--{fault.field} {fault.message}"
                if fault.field in given
                else f"CUSP_{fault.field.upper()} {fault.message}"
                for fault in faults(error)
            )
        ) from None

"""The query parameters that lists share."""

from pydantic import Field

from cusp_schema.validation import InputModel


class PageQuery(InputModel):
    """Which page, and a text to look for."""

    limit: int = Field(default=50, ge=1, le=1000)
    cursor: int | None = Field(default=None, ge=0, le=2**53, description="The last page's `next`.")
    search: str | None = Field(default=None, max_length=200)

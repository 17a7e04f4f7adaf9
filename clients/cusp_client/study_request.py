"""From sources and options to a study on the server."""

from collections.abc import Mapping
from typing import Any

from cusp_client.effects import Call, Operation
from cusp_client.errors import InvalidInputError, InvalidMembersError
from cusp_client.job_operations import creation
from cusp_client.members import Members, Sources
from cusp_client.server import Server
from cusp_client.unchecked import Unchecked, study_body
from cusp_schema.study import StudyPreview, StudyStatus


class StudyRequest:
    """A study of which at least one member can run. `rejected` lists those of both sides."""

    def __init__(
        self,
        server: Server,
        sources: Sources,
        options: Mapping[str, Any],
        unchecked: Unchecked | None,
    ) -> None:
        self._server, self._options, self._unchecked = server, options, unchecked
        if not isinstance(sources, Members):
            shared = {key: value for key, value in options.items() if key not in ("name", "scan")}
            sources = Members.from_sources(sources, shared)
        if not sources.jobs:
            if sources.rejected:
                raise InvalidMembersError(sources.rejected)
            raise InvalidInputError("a study needs at least one molecule, and none was given")
        self._members = sources

    def preview(self) -> Operation[StudyPreview]:
        call = Call("POST", "studies/preview", body=self._body(skip_invalid=True))
        answer = yield from self._server.ask(StudyPreview, call)
        return answer.model_copy(update={"rejected": self._members.rejected + answer.rejected})

    def submit(self, skip_invalid: bool, reuse: bool, key: str | None) -> Operation[StudyStatus]:
        refusal, rejected = None, self._members.rejected
        if skip_invalid or not rejected:
            call = creation("studies", self._body(skip_invalid), reuse, key)
            try:
                status = yield from self._server.ask(StudyStatus, call)
                return status.model_copy(update={"rejected": rejected + status.rejected})
            except InvalidInputError as error:
                if error.problem is None or error.problem.status != 422:
                    raise
                refusal = error
        # The preview names every bad member at once, whichever side found it.
        outlook = yield from self.preview()
        if refusal and (not outlook.rejected or (skip_invalid and outlook.total)):
            raise refusal
        raise InvalidMembersError(outlook.rejected, outlook.total)

    def _body(self, skip_invalid: bool) -> str:
        return study_body(self._members.study(self._options, skip_invalid), self._unchecked)

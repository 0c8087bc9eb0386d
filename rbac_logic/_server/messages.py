"""The JSON that the service takes and gives. One definition validates it and documents it.

Unknown keys are no error in AuthZEN requests, as the specification demands. They are refused in
administrative ones, where a misspelled `expires_in` would make a session that never ends.
"""

from typing import Annotated, Any, Generic, Literal, NotRequired, TypeVar

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from .._names import listing, printable
from ..errors import InvalidArgumentError

T = TypeVar("T")
Properties = dict[str, Any] | None


class Entity(TypedDict):
    """Conditions can read its `properties`. By default, a subject presents `groups` among them."""

    type: str
    id: str
    properties: NotRequired[Properties]


class EntityType(TypedDict):
    """What is searched for. An `id` is ignored."""

    type: str
    properties: NotRequired[Properties]


class PartialEntity(TypedDict, total=False):
    type: str
    id: str
    properties: Properties


class Action(TypedDict):
    name: str
    properties: NotRequired[Properties]


@with_config(ConfigDict(extra="allow"))
class Context(TypedDict, total=False):
    """Either a session of the subject's, or the roles to activate. Conditions can read any key.

    If the policy has scopes, the request's is `scope`, unless the service is told another place.
    """

    # Not nullable: a caller that has lost its session must not get all that the user can do.
    session: str
    roles: list[str]


class Evaluation(TypedDict):
    subject: Entity
    action: Action
    resource: Entity
    context: NotRequired[Context | None]


class BatchOptions(TypedDict, total=False):
    evaluations_semantic: Literal["execute_all", "deny_on_first_deny", "permit_on_first_permit"]


class Batch(TypedDict, total=False):
    """Each of `evaluations` is an Evaluation; what it leaves out comes from the top level."""

    subject: PartialEntity | None
    action: Action | None
    resource: PartialEntity | None
    context: Context | None
    evaluations: list[Any] | None
    options: BatchOptions | None


class Page(TypedDict, total=False):
    token: str | None
    next_token: Annotated[str | None, Field(description="The name that drafts gave to `token`.")]
    limit: Annotated[int, Field(ge=0)] | None


class Search(TypedDict, total=False):
    context: Context | None
    page: Page | None


class SubjectSearch(Search):
    subject: EntityType
    action: Action
    resource: Entity


class ResourceSearch(Search):
    subject: Entity
    action: Action
    resource: EntityType


class ActionSearch(Search):
    subject: Entity
    resource: Entity


class Problem(TypedDict):
    status: int
    message: str


class DecisionContext(TypedDict):
    error: Problem


class Decision(TypedDict):
    decision: bool
    context: NotRequired[DecisionContext]


class Decisions(TypedDict):
    evaluations: list[Decision]


class NextPage(TypedDict):
    next_token: str
    count: int
    total: int


class ResultsContext(TypedDict):
    any_id: Annotated[bool, Field(description="Every id is allowed, whether listed or not.")]


class Results(TypedDict):
    page: NotRequired[NextPage]
    context: NotRequired[ResultsContext]
    results: list[Entity | Action]


class Metadata(TypedDict):
    policy_decision_point: str
    access_evaluation_endpoint: str
    access_evaluations_endpoint: str
    search_subject_endpoint: str
    search_resource_endpoint: str
    search_action_endpoint: str


class Health(TypedDict):
    alive: bool


class Readiness(TypedDict):
    ready: bool
    revision: NotRequired[int]
    reload_failed: NotRequired[bool]


@with_config(ConfigDict(extra="forbid"))
class NewSession(TypedDict):
    user: str
    roles: NotRequired[list[str]]
    expires_in: NotRequired[Annotated[float, Field(gt=0, description="Seconds.")] | None]
    scope: NotRequired[str | None]
    groups: NotRequired[list[str | int]]


@with_config(ConfigDict(extra="forbid"))
class SessionId(TypedDict):
    session: str


@with_config(ConfigDict(extra="forbid"))
class SessionRole(TypedDict):
    session: str
    role: str


class Session(TypedDict):
    session: str
    user: str
    roles: list[str]
    scope: NotRequired[str]


class Applied(TypedDict):
    revision: int
    warnings: NotRequired[list[str]]


class Violated(TypedDict):
    kind: str
    name: str


class Refusal(TypedDict):
    message: str
    violations: NotRequired[list[Violated]]


_COMPLAINTS = {
    "missing": "is required",
    "dict_type": "must be an object",
    "list_type": "must be an array",
    "string_type": "must be a string",
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "extra_forbidden": "is not a known key",
}


class Shape(Generic[T]):
    def __init__(self, message: type[T]) -> None:
        self.message = message
        self._validate = TypeAdapter(message).validator.validate_python

    def checked(self, value: object) -> T:
        """The known keys of `value`. An error names what is wrong but quotes no value."""
        try:
            result = self._validate(value, strict=True)
        except ValidationError as error:
            problems = (
                f"{printable('.'.join(map(str, found['loc']))[:80]) or 'the request'} "
                + _COMPLAINTS.get(found["type"], found["msg"].removeprefix("Input "))
                for found in error.errors(include_url=False, include_input=False)
            )
            raise InvalidArgumentError(listing(problems, 5)) from None
        context = result.get("context")
        if context and "session" in context and "roles" in context:
            raise InvalidArgumentError("context may name a session or roles, but not both")
        message: T = result
        return message


EVALUATION = Shape(Evaluation)

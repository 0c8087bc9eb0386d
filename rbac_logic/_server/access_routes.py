"""The AuthZEN routes for evaluations and searches."""

from collections.abc import Callable
from typing import Any

from fastapi import FastAPI, Request, Response

from ..errors import InvalidArgumentError
from . import messages as m
from . import openapi, searches
from .batches import run_batch
from .bodies import read_json
from .decider import ALLOWED, DENIED, Decider, WouldBlock
from .failures import json_response
from .gate import REQUEST_ID
from .paging import Pager
from .reading import Message
from .service import Service

PREFIX = "/access/v1/"

_BATCH = m.Shape(m.Batch)
_LARGEST_BATCH_ON_THE_LOOP = 50
_SUBJECT, _ACTION = {"type": "user", "id": "maria"}, {"name": "approve"}
_EXAMPLE = {"subject": _SUBJECT, "action": _ACTION, "resource": {"type": "invoice", "id": "17"}}


def add_access_routes(app: FastAPI, service: Service) -> None:
    source, settings, log = service.source, service.settings, service.log

    def route(path: str, summary: str, shape: m.Shape[Any], answer: Any, example: object) -> Any:
        statuses = (400, 401, 413, 503) if answer is m.Results else (400, 401, 413)
        return app.post(
            PREFIX + path,
            summary=summary,
            operation_id=path.replace("/", "_"),
            tags=["AuthZEN"],
            responses={200: {"model": answer}, **openapi.errors(str, *statuses)},
            openapi_extra=openapi.json_body(shape, example),
        )

    def record(
        request: Request, route: str, decider: Decider, question: Message | None, outcome: Message
    ) -> None:
        assert log
        where = decider.whereabouts(question)
        log.record(route, request.scope.get(REQUEST_ID), question, {**where, **outcome})

    async def answer_one(request: Request, route: str, question: m.Evaluation) -> Response:
        decider = source.decider
        try:
            decision = decider.at_once(question)
        except WouldBlock:
            decision = await service.checks.run(decider.patiently, question)
        if log:
            record(request, route, decider, question, decision)
        if decision is ALLOWED:
            return Response(b'{"decision":true}', media_type="application/json")
        if decision is DENIED:
            return Response(b'{"decision":false}', media_type="application/json")
        return json_response(decision)

    async def evaluation(request: Request) -> Response:
        question = await read_json(request, m.EVALUATION, settings.max_body)
        return await answer_one(request, "evaluation", question)

    async def evaluations(request: Request) -> Response:
        batch = await read_json(request, _BATCH, settings.max_body)
        size, decider = len(batch.get("evaluations") or ()), source.decider
        if not size:
            return await answer_one(request, "evaluations", m.EVALUATION.checked(batch))
        if size > settings.max_batch:
            raise InvalidArgumentError(
                f"a batch can have at most {settings.max_batch:,} evaluations; this has {size:,}"
            )
        places = decider.reading.places
        try:
            if size > _LARGEST_BATCH_ON_THE_LOOP:
                raise WouldBlock
            outcomes = run_batch(batch, decider.at_once, places)
        except WouldBlock:
            outcomes = await service.batches.run(run_batch, batch, decider.eventually, places)
        if log:
            for question, decision in outcomes:
                record(request, "evaluations", decider, question, decision)
        return json_response({"evaluations": [decision for _, decision in outcomes]})

    def add_search(
        part: str, message: type, find: Callable[[Decider, Any], searches.Found], summary: str
    ) -> None:
        path = f"search/{part}"
        shape: m.Shape[Any] = m.Shape(message)

        async def search(request: Request) -> Response:
            question = await read_json(request, shape, settings.max_body)
            decider = source.decider
            pager = Pager(question, decider.whereabouts(question), settings.max_page)
            found = await service.searches.run(find, decider, question)
            names, page = pager.cut(found.names)
            if log:
                record(request, path, decider, question, {"results": len(names)})
            answer: dict[str, object] = {}
            if page["next_token"] or question.get("page") is not None:
                answer["page"] = page
            if found.any_id:
                answer["context"] = {"any_id": True}
            if part == "action":
                answer["results"] = [{"name": name} for name in names]
            else:
                answer["results"] = [{"type": question[part]["type"], "id": n} for n in names]
            return json_response(answer)

        example = {key: value for key, value in _EXAMPLE.items() if key != part}
        if part != "action":
            example[part] = {"type": _EXAMPLE[part]["type"]}
        route(path, summary, shape, m.Results, example)(search)

    batch_example = {**_EXAMPLE, "evaluations": [{}, {"action": {"name": "create"}}]}
    # Matched first, it skips FastAPI's dependency solving, which costs more than the decision.
    # The same route below is for the OpenAPI document.
    app.router.add_route(f"{PREFIX}evaluation", evaluation, ["POST"], include_in_schema=False)
    route("evaluation", "Decide one request", m.EVALUATION, m.Decision, _EXAMPLE)(evaluation)
    route("evaluations", "Decide several", _BATCH, m.Decisions | m.Decision, batch_example)(
        evaluations
    )
    add_search("subject", m.SubjectSearch, searches.subjects, "Who can do this?")
    add_search("resource", m.ResourceSearch, searches.resources, "On what can they do this?")
    add_search("action", m.ActionSearch, searches.actions, "What can they do on this?")

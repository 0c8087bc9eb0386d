"""The metadata and the OpenAPI document, and that the service does what the document says."""

import re

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from server.serving import ADMIN_TOKEN, EVALUATION, OFFICE, bearer, question

WELL_KNOWN = "/.well-known/authzen-configuration"
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


def test_metadata_behind_a_proxy(client_of):
    metadata = client_of(public_url="https://example.com/pdp/").get(f"{WELL_KNOWN}/pdp").json()
    assert metadata["policy_decision_point"] == "https://example.com/pdp"
    assert metadata["access_evaluation_endpoint"] == f"https://example.com/pdp{EVALUATION}"


def test_metadata_repeats_only_a_host_name(office):
    assert office.get(WELL_KNOWN, headers={"Host": "a.example/b?"}).status_code == 400


def test_health_and_unknown_routes(office):
    assert office.get("/healthz").json() == {"alive": True}
    assert office.get(EVALUATION).status_code == 405
    response = office.get("/unknown", headers={"X-Request-ID": "7"})
    assert (response.status_code, response.headers["x-request-id"]) == (404, "7")


def test_a_fault_is_a_500_with_the_request_id(office, monkeypatch):
    monkeypatch.setattr(office.service.source.decider, "at_once", None)
    monkeypatch.setattr(office._transport, "raise_server_exceptions", False)
    response = office.post(
        EVALUATION, json=question("a", "b", "c:d"), headers={"X-Request-ID": "7"}
    )
    assert (response.status_code, response.headers["x-request-id"]) == (500, "7")


def test_the_page_loads_only_what_the_service_serves(office):
    page = office.get("/docs").text
    assert "://" not in page
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
    assert len(links) == 4
    assert all(re.match(r"/\w", link) and office.get(link).status_code == 200 for link in links)


def test_the_documents_examples_are_accepted(admin):
    for path, operations in admin.get("/openapi.json").json()["paths"].items():
        for kind, media in (
            operations.get("post", {}).get("requestBody", {}).get("content", {}).items()
        ):
            body = {"content" if kind == "text/plain" else "json": media["example"]}
            assert admin.post(path, **body).status_code in (200, 201, 404), path


@pytest.mark.parametrize("mode", list(GenerationMode))
def test_schemathesis_finds_nothing(serve, new_store, mode, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = serve(new_store(OFFICE), RBAC_LOGIC_ADMIN_TOKEN=ADMIN_TOKEN)
    schema = schemathesis.openapi.from_url(f"{server.url}/openapi.json", timeout=60)
    operations = [result.ok() for result in schema.get_all_operations()]
    assert len(operations) == 14
    for operation in (each for each in operations if each.method.upper() == "POST"):

        @settings(max_examples=8, phases=[Phase.generate])
        @given(st.one_of(operation.as_strategy(generation_mode=mode)))
        def conforms(case):
            case.call_and_validate(headers=bearer(ADMIN_TOKEN), checks=CHECKS, timeout=60)

        conforms()
    assert "Traceback" not in server.errors

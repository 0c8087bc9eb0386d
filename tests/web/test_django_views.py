"""Which operation a REST framework view needs, and what a streamed body knows of its request."""

import asyncio
import io

import pytest
from asgiref.sync import sync_to_async
from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured
from django.http import FileResponse, StreamingHttpResponse
from django.test import AsyncClient, RequestFactory
from django.urls import path
from rest_framework import decorators, permissions, renderers, routers, serializers, viewsets
from rest_framework.response import Response

from rbac_logic import Policy
from rbac_logic.django import get_policy, has_access, policy_middleware
from rbac_logic.django.rest_framework import PolicyPermission
from web.samples.clients import signed_in
from web.samples.models import Doc

POLICY = """
role member, banned
scope acme, globex
group contractors
assign 1 to member in acme
assign group contractors to banned
grant view on doc to member
deny view on doc to banned
"""
PAGES = [renderers.BrowsableAPIRenderer, renderers.JSONRenderer]


class Titles(serializers.ModelSerializer):
    class Meta:
        model, fields = Doc, ("title",)


class Docs(viewsets.ModelViewSet):
    queryset, serializer_class, pagination_class = Doc.objects.order_by("pk"), Titles, None

    @decorators.action(detail=True)
    def download(self, request, pk):
        return Response("the file")  # it does not ask

    @decorators.action(detail=False)
    def export(self, request):
        return self.list(request)

    @decorators.action(detail=True, methods=["post"])
    def add(self, request, pk):
        return Response("added")

    @decorators.action(detail=True)
    def figures(self, request, pk):
        return Response(Titles({"title": "not a row"}).data)


@pytest.fixture
def ann(database, configure):
    configure(RBAC_POLICY=Policy.parse(POLICY))
    Doc.objects.create(tenant="acme", title="open")
    Doc.objects.create(tenant="acme", title="locked", locked=True)
    Doc.objects.create(tenant="globex", title="theirs")
    return User.objects.create(username="ann")


@pytest.fixture
def serve(ann, route):
    def make(more="", **members):
        get_policy().apply(more)
        router = routers.SimpleRouter()
        router.register("docs", type("Docs", (Docs,), members))
        route(*router.urls, path("remove/<pk>", Docs.as_view({"post": "destroy"})))
        return signed_in(ann)

    return make


def statuses(send, place="{}/"):
    return [send(f"/docs/{place.format(key)}").status_code for key in (1, 2, 3)]


def titles(client, place=""):
    return [row["title"] for row in client.get(f"/docs/{place}").json()]


@pytest.mark.parametrize(
    ("denial", "expected"),
    [
        ("", [200, 200, 404]),
        ("deny download on doc to banned", [200, 200, 404]),
        ("deny download on doc to member", [403, 403, 404]),
        ("deny down* on doc:2 to member", [200, 403, 404]),
        ("deny download on doc to member when resource.locked", [200, 403, 404]),
        ("deny download on doc to member when resource.missing", [403, 403, 404]),
    ],
)
def test_a_denial_of_an_actions_name_binds(serve, denial, expected):
    client = serve(denial)
    assert statuses(client.get, "{}/download/") == statuses(client.head, "{}/download/") == expected
    assert statuses(client.get) == [200, 200, 404]


@pytest.mark.parametrize("rows", ["doc:2 to member", "doc to member when resource.locked"])
@pytest.mark.parametrize(("name", "place"), [("list", ""), ("export", "export/")])
def test_a_denial_of_a_list_binds_its_rows(serve, name, place, rows):
    client = serve(f"assign 1 to member\ndeny {name} on {rows}")
    assert titles(client, place) == ["open", "theirs"]
    assert serve(filter_backends=()).get(f"/docs/{place}").status_code == 403


def test_an_extra_action_that_does_not_filter_needs_all_rows(serve):
    everything = {"list": lambda self, request: Response(self.get_queryset().values("title"))}
    client = serve("assign 1 to member", **everything)
    assert len(titles(client, "export/")) == 3
    get_policy().apply("deny export on doc:2 to member")
    assert client.get("/docs/export/").status_code == 403


def test_a_standard_action_is_bound_only_by_its_name(serve):
    client = serve('deny * on doc to member when operation != "view"')
    assert (titles(client), statuses(client.get)) == (["open", "locked"], [200, 200, 404])
    get_policy().apply('undeny * on doc from member when operation != "view"')
    get_policy().apply("grant delete on doc to member\ndeny retrieve, destroy on doc:1 to member")
    assert (statuses(client.get), statuses(client.delete)) == ([403, 200, 404], [403, 204, 404])


def test_a_view_names_its_operations(serve):
    names = {"get": "read", "download": "fetch", "destroy": "shred"}
    client = serve("grant delete on doc to member", rbac_operations=names)
    assert statuses(client.get) == statuses(client.delete) == [403] * 3
    get_policy().apply("revoke view on doc from member\ngrant read on doc to member")
    get_policy().apply("grant fetch, shred on doc:2 to member")
    assert titles(client) == ["open", "locked"]
    assert statuses(client.get, "{}/download/") == [404, 200, 404]
    assert statuses(client.delete) == [403, 204, 404]
    for wrong, word in [({"donwload": "x"}, "donwload"), ({"list": []}, "one"), (["x"], "dict")]:
        with pytest.raises(ImproperlyConfigured, match=word):
            serve(rbac_operations=wrong).get("/docs/")


def test_a_post_about_a_row_is_judged_on_that_row(serve, configure):
    configure(RBAC_REQUEST=lambda request, user: {"scope": "acme"})
    client = serve("grant add on doc to member\ndeny add on doc:2 to member")
    assert statuses(client.post, "{}/add/") == [200, 403, 404]
    assert client.post("/remove/1").status_code == 403


@pytest.mark.parametrize(
    "either",
    [permissions.IsAdminUser | PolicyPermission, PolicyPermission | permissions.IsAdminUser],
)
def test_or_with_the_views_own_get_object(serve, ann, either):
    def get_object(self):
        row = Doc.objects.get(pk=self.kwargs["pk"])
        self.check_object_permissions(self.request, row)
        return row

    options = {"get_object": get_object, "permission_classes": [either], "filter_backends": ()}
    client = serve("grant delete on doc:1 to member", **options)
    assert statuses(client.get) == [200, 200, 403]
    assert statuses(client.delete) == [204, 403, 403]
    User.objects.update(is_staff=True)
    assert client.get("/docs/3/").status_code == 200


def test_an_object_that_is_no_row(serve):
    client = serve("grant change on doc to member", renderer_classes=PAGES)
    assert b"not a row" in client.get("/docs/1/figures/").content

    def get_object(self):
        self.check_object_permissions(self.request, found := {"title": "from a cache"})
        return found

    client = serve(get_object=get_object, renderer_classes=PAGES)
    assert client.get("/docs/1/").status_code == 403
    get_policy().apply("assign 1 to member")
    assert b"from a cache" in client.get("/docs/1/").content
    assert serve(get_queryset=lambda self: [{}]).get("/docs/").status_code == 403


@pytest.mark.parametrize("body", ["sync", "async", "file"])
@pytest.mark.parametrize("server", ["wsgi", "asgi"])
@pytest.mark.filterwarnings("ignore:StreamingHttpResponse must consume")
def test_a_streamed_body_has_its_requests_groups(ann, route, configure, server, body):
    doc = Doc.objects.get(pk=1)

    def answers():
        for _ in range(2):
            yield f"{has_access(ann, 'view', doc)} ".encode()

    async def later():
        for _ in range(2):
            yield f"{await sync_to_async(has_access)(ann, 'view', doc)} "

    class Report(io.RawIOBase):
        def __init__(self):
            self.chunks = answers()

        def read(self, size):
            return next(self.chunks, b"")

    def page(request):
        if body == "file":
            return FileResponse(Report())
        return StreamingHttpResponse(answers() if body == "sync" else later())

    async def read_async(client, place):
        return b"".join([chunk async for chunk in await client.get(place)])

    def read(place):
        if server == "wsgi":
            return b"".join(signed_in(ann).get(place))
        return asyncio.run(read_async(signed_in(ann, AsyncClient), place))

    configure(RBAC_REQUEST=lambda request, user: {"groups": request and request.GET.getlist("g")})
    route(path("page", page))
    assert (read("/page?g=contractors"), read("/page")) == (b"False False ", b"True True ")


def test_a_file_on_disk_is_still_handed_to_the_server():
    with open(__file__, "rb") as file:
        serve = policy_middleware(lambda request: FileResponse(file))
        assert serve(RequestFactory().get("/")).file_to_stream is file

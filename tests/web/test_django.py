import asyncio
from datetime import UTC, datetime

import pytest
from blog.models import Post
from blog.urls import PostSerializer
from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import AnonymousUser, User
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.http import HttpResponse
from django.template import RequestContext, Template
from django.test import AsyncClient
from django.urls import path
from rest_framework import decorators, response, routers, viewsets

from rbac_logic import InvalidArgumentError, NotFoundError, Policy, StoredPolicy
from rbac_logic.django import get_policy, has_access, on_commit, permitted_for, set_roles
from rbac_logic.django.admin import PolicyAdmin
from support.paths import EXAMPLES
from web.samples.clients import signed_in
from web.samples.models import Folder, Numbered, Org, Programme, Subfolder, Task, Tokened, Venture


@pytest.fixture
def policy(configure):
    configure(RBAC_POLICY=Policy.load(EXAMPLES / "blog.rbac"))
    return get_policy()


@pytest.fixture
def people(database, policy):
    """Two authors at acme, an editor at globex and a stranger."""
    return [User.objects.create(username=name, is_staff=True) for name in "abcd"]


@pytest.fixture
def posts(people):
    tenants = ["acme", "acme", "globex"]
    return [
        Post.objects.create(tenant=tenant, author=author, title=f"by-{author}", published=True)
        for tenant, author in zip(tenants, people, strict=False)
    ]


def test_permissions_on_rows(people, posts, policy):
    ann = people[0]
    assert [ann.has_perm("blog.change_post", post) for post in posts] == [True, False, False]
    assert [asyncio.run(ann.ahas_perm("blog.view_post", p)) for p in posts] == [True, True, False]
    assert ann.get_all_permissions(posts[1]) == {"blog.view_post", "blog.add_post"}
    assert asyncio.run(ann.aget_all_permissions(posts[2])) == set()
    assert [user.has_module_perms("blog") for user in people] == [True, True, True, False]
    assert not asyncio.run(ann.ahas_module_perms("auth"))
    for name, row in [("auth.change_user", posts[0]), ("change_post", posts[0]), ("blog.x", None)]:
        assert not ann.has_perm(name, row)
    assert not ann.has_perm("blog.view_post", "not a row")
    policy.deny_permission("change", f"post:{posts[0].pk}", "reader")
    assert not ann.has_perm("blog.change_post", posts[0])


def test_an_inactive_or_anonymous_user_has_nothing(people, posts):
    people[0].is_active = False
    for user in (people[0], AnonymousUser(), User(username="unsaved")):
        assert not user.has_perm("blog.view_post", posts[0])
        assert not Post.objects.filter(permitted_for(user, "view", Post))


def test_the_names_of_permissions(people, policy):
    policy.apply("grant can_archive, publish on samples_numbered to reader\nassign 4 to reader")
    names = ["can_archive", "publish_numbered", "publish_named", "view_numbered"]
    found = [people[3].has_perm(f"samples.{name}", Numbered(id=1)) for name in names]
    assert found == [True, True, False, False]


def test_decorators_and_templates_go_by_the_requests_scope(people, route):
    def page(request, tenant):
        return HttpResponse(
            Template("{{ perms.blog.delete_post }}").render(RequestContext(request))
        )

    async def later(request, tenant):
        return HttpResponse("ok")

    guarded = permission_required("blog.add_post", raise_exception=True)
    route(path("<tenant>/page", guarded(page)), path("<tenant>/later", guarded(later)))
    assert signed_in(people[0]).get("/acme/page").content == b"False"
    assert signed_in(people[2]).get("/globex/page").content == b"True"
    assert signed_in(people[0]).get("/globex/page").status_code == 403
    client = signed_in(people[0], AsyncClient)
    statuses = [asyncio.run(client.get(f"/{t}/later")).status_code for t in ("acme", "globex")]
    assert statuses == [200, 403]


def test_a_requests_groups_and_scope_reach_no_other_user_or_tenant(
    people, posts, policy, route, configure
):
    calls = []

    def hook(request, user):
        calls.append(request and user)
        return {"groups": iter(["sso"]), "scope": "globex"} if request else {}

    def page(request):
        asked = [(request.user, posts[2]), (request.user, posts[0]), (people[1], posts[2])]
        return HttpResponse(
            str([user.has_perm("blog.change_post", row) for user, row in asked * 2])
        )

    policy.apply("group sso\nassign group sso to editor in globex")
    configure(RBAC_REQUEST=hook)
    route(path("page", page))
    assert signed_in(people[3]).get("/page").content.decode() == str([True, False, False] * 2)
    assert calls == [people[3], None, None]
    configure(RBAC_REQUEST=lambda request, user: {"group": ["sso"]})
    with pytest.raises(ImproperlyConfigured, match="keys"):
        has_access(people[0], "view", Post)


def test_the_admin_goes_row_by_row(people, posts):
    client, place = signed_in(people[0]), "/admin/blog/post"
    assert b"/admin/blog/post/" in client.get("/admin/").content
    listed = client.get(f"{place}/").content.decode()
    assert [post.title in listed for post in posts] == [True, True, False]

    def save(target, **values):
        form = {"tenant": "acme", "author": people[0].pk, "title": "new"} | values
        return client.post(f"{place}/{target}/", form).status_code

    assert save(f"{posts[1].pk}/change") == 403
    assert save(f"{posts[0].pk}/change", tenant="globex") == 403
    assert save("add", tenant="globex") == 403
    save(f"{posts[2].pk}/change")
    everything = {"action": "delete_selected", "post": "yes", "_selected_action": [1, 2, 3]}
    client.post(f"{place}/", everything)
    assert [post.title for post in Post.objects.order_by("pk")] == ["by-a", "by-b", "by-c"]

    assert (save(f"{posts[0].pk}/change"), save("add")) == (302, 302)
    signed_in(people[2]).post(f"{place}/", everything)
    assert [post.title for post in Post.objects.order_by("pk")] == ["new", "by-b", "new"]
    assert signed_in(people[3]).get(f"{place}/").status_code == 403
    root = User.objects.create_superuser("root")
    assert b"by-b" in signed_in(root).get(f"{place}/").content


class Posts(admin.TabularInline):
    model, extra = Post, 0


class People(PolicyAdmin):
    fields, inlines, actions = ("first_name",), (Posts,), ("promote",)

    def promote(self, request, queryset):
        queryset.update(is_superuser=True)


def test_inlines_and_actions_in_the_admin(people, posts, policy, route):
    site = admin.AdminSite(name="people")
    site.register(User, People)
    route(path("people/", site.urls))
    policy.apply("""
        role manager
        assign 4 to manager
        grant view on auth_user to manager
        grant change on auth_user:1 to manager
        grant view, add, change, delete on post to manager
        role outsider
        assign 4 to outsider in globex
        deny view, add, change on post to outsider
        deny delete on post:1 to manager
    """)
    Post.objects.create(tenant="globex", author=people[0], title="theirs")
    client, place = signed_in(people[3]), "/people/auth/user/"
    page = client.get(f"{place}1/change/").content
    assert b"by-a" in page and b"theirs" not in page

    def save(**values):
        rows = {"TOTAL_FORMS": 2, "INITIAL_FORMS": 1, "0-id": 1, "0-tenant": "acme", "0-title": "t"}
        form = {f"post_set-{key}": value for key, value in (rows | values).items()}
        return client.post(f"{place}1/change/", form).status_code

    assert save(**{"0-DELETE": "on"}) == save(**{"0-tenant": "globex"}) == 403
    assert save(**{"1-tenant": "globex", "1-title": "planted"}) == 403
    assert save(**{"1-tenant": "acme", "1-title": "added"}) == 302
    assert [post.title for post in people[0].post_set.order_by("pk")] == ["t", "theirs", "added"]
    client.post(place, {"action": "promote", "_selected_action": [4]})
    assert not User.objects.filter(is_superuser=True)


class PostSet(viewsets.ModelViewSet):
    queryset, serializer_class = Post.objects.order_by("pk"), PostSerializer

    @decorators.action(detail=True, methods=["post"])
    def publish(self, request, pk):
        return response.Response(Post.objects.get(pk=pk).title)  # it does not ask

    @decorators.action(detail=False, methods=["get", "options"])
    def recent(self, request):
        return response.Response(self.get_queryset().count())

    @decorators.action(detail=False, methods=["delete"])
    def purge(self, request):
        return response.Response("purged")


class Unfiltered(PostSet):
    filter_backends = ()


def test_viewsets(people, posts, policy, route):
    router = routers.DefaultRouter()
    router.register("set", PostSet)
    router.register("unfiltered", Unfiltered, basename="unfiltered")
    route(*router.urls)
    ann, editor = signed_in(people[0]), signed_in(people[2])
    assert ann.get("/").status_code == 200
    assert ann.get("/set/").json()["count"] == 2
    paths = ["/unfiltered/", "/unfiltered/1/", "/unfiltered/3/"]
    assert [ann.get(each).status_code for each in paths] == [403, 200, 403]
    assert ann.post("/set/", {"title": "in no tenant"}).status_code == 403
    policy.apply("grant publish, purge on post to editor")
    assert [each.post("/set/3/publish/").status_code for each in (ann, editor)] == [403, 200]
    assert [editor.post(f"/set/{key}/publish/").status_code for key in (1, 9, "x")] == [404] * 3
    assert editor.delete("/set/purge/").status_code == editor.get("/set/recent/").status_code == 403
    assert [editor.options(each).status_code for each in ("/set/", "/set/recent/")] == [200, 403]
    assert [ann.delete(f"/set/{n}/").status_code for n in (3, 2, 1)] == [404, 403, 204]


@pytest.fixture
def store(database, tmp_path, configure):
    url = f"sqlite:///{tmp_path}/policy.db"
    StoredPolicy.create(url, Policy.parse("role editor\ngrant change on post to editor"))
    configure(RBAC_POLICY=url)
    return get_policy()


def test_a_role_from_a_rolled_back_transaction_does_not_pass_to_the_next_user(store):
    with pytest.raises(ZeroDivisionError), transaction.atomic():
        first = User.objects.create(username="first")
        set_roles(first, ["editor"])
        raise ZeroDivisionError
    with transaction.atomic():
        second = User.objects.create(username="second")
        assert second.pk == first.pk and not second.has_perm("blog.change_post")
        set_roles(second, ["editor"])
        assert not store.users()
    assert second.has_perm("blog.change_post")
    with pytest.raises(NotFoundError):
        on_commit(lambda policy: policy.assign_user("1", "nobody's role"))


def test_set_roles_gives_a_window_and_refuses_a_bad_one_at_once(store):
    guest = User.objects.create(username="guest")
    since, until = datetime(2100, 1, 1, tzinfo=UTC), datetime(2101, 1, 1, tzinfo=UTC)
    with transaction.atomic():
        set_roles(guest, ["editor"], since=since, until=until)
        for window in ({"until": datetime(2101, 1, 1)}, {"since": until, "until": since}):
            with pytest.raises(InvalidArgumentError):
                set_roles(guest, ["editor"], **window)
    found = [store.check("1", "change", "post", time=time) for time in (None, since, until)]
    assert found == [False, True, False]


def test_a_deleted_user_leaves_the_policy(store):
    users = [User.objects.create(username=name) for name in "abc"]
    for user in users[:2]:
        set_roles(user.pk, ["editor"])
    with pytest.raises(ZeroDivisionError), transaction.atomic():
        User.objects.all().delete()
        raise ZeroDivisionError
    assert store.users() == {"1", "2"}
    with transaction.atomic():
        users[0].delete()
    assert store.users() == {"2"}
    User.objects.all().delete()
    assert not store.users()


def test_a_file_takes_no_changes(database, configure):
    configure(RBAC_POLICY=EXAMPLES / "blog.rbac")
    user = User.objects.create(username="a")
    with pytest.raises(ImproperlyConfigured, match="rbac-logic init"):
        set_roles(user, ["editor"])
    user.delete()
    assert "1" in get_policy().users()


def test_system_checks(configure, write, monkeypatch):
    def problems(**settings):
        configure(**settings)
        return {each.id: each.msg for each in checks.run_checks(tags=["security"])}

    assert problems(RBAC_POLICY=EXAMPLES / "blog.rbac") == {}
    broken = write("role reader\nassign ann to raeder")
    assert "did you mean reader" in problems(RBAC_POLICY=broken)["rbac_logic.E001"]
    assert "set RBAC_POLICY" in problems(RBAC_POLICY=None)["rbac_logic.E001"]
    assert "policy_middleware" in problems(MIDDLEWARE=[])["rbac_logic.E002"]
    assert "nothing" in problems(RBAC_REQUEST="blog.urls.nothing")["rbac_logic.E002"]
    backends = ["django.contrib.auth.backends.ModelBackend"]
    assert "has_perm" in problems(AUTHENTICATION_BACKENDS=backends)["rbac_logic.W001"]
    monkeypatch.setattr(Post, "rbac_scope", "tennant")
    assert "no field tennant" in problems()["rbac_logic.E003"]


@pytest.mark.parametrize("field", ["author", "author__username"])
def test_a_scope_behind_a_foreign_key(people, posts, policy, monkeypatch, field):
    monkeypatch.setattr(Post, "rbac_scope", field)
    policy.apply("scope 2, b\nassign 4 to editor in 2\nassign 4 to editor in b")
    assert [has_access(people[3], "view", post) for post in posts] == [False, True, False]
    assert list(Post.objects.filter(permitted_for(people[3], "view", Post))) == [posts[1]]


@pytest.mark.parametrize(
    ("model", "field", "warns"),
    [
        (Post, "author", True),
        (Task, "project_id", True),
        (Task, "project__id", True),
        (Programme, "pk", True),
        (Task, "project__tenant", False),
        (Tokened, "pk", False),
    ],
)
def test_scopes_from_the_keys_of_two_tables_are_a_warning(monkeypatch, model, field, warns):
    def warnings():
        found = checks.run_checks(tags=["security"])
        return [each for each in found if each.id == "rbac_logic.W003"]

    monkeypatch.setattr(model, "rbac_scope", field, raising=False)
    found = [(w.level, "samples.Org.id" in w.msg, model.__name__ in w.msg) for w in warnings()]
    assert found == [(checks.WARNING, True, True)] * warns
    monkeypatch.setattr(Org, "rbac_scope", "name")  # one table is left, however it is reached
    assert not warnings()


def test_a_subclasss_row_has_its_parents_permissions(people, policy):
    policy.apply("grant change on project, samples_folder to author\nassign 4 to author")
    user, place = people[3], {"tenant": "acme", "name": "n"}
    programme, venture = Programme.objects.create(**place), Venture.objects.create(**place)
    assert user.has_perm("samples.change_folder", Subfolder.objects.create())
    assert not user.has_perm("samples.change_subfolder", Folder.objects.create())
    assert user.has_perm("samples.change_project", programme)
    assert user.has_perm("samples.change_project", venture)
    assert not user.has_perm("samples.change_venture", venture)
    policy.apply("deny change on venture, project:1 to author")
    assert not any(user.has_perm("samples.change_project", row) for row in (programme, venture))

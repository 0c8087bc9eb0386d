"""Rows that a request writes through the REST framework are judged as they are saved."""

import pytest
from django.contrib.auth.models import User
from django.db import IntegrityError, connection, transaction
from django.db.models import F
from rest_framework import decorators, exceptions, permissions, routers, serializers, viewsets
from rest_framework.response import Response
from rest_framework.test import APIClient

from rbac_logic import Policy
from rbac_logic.django import get_policy
from rbac_logic.django.rest_framework import PolicyPermission
from web.samples.models import Doc, Folder, Note, Org, Programme, Project, Task

POLICY = """
role member
scope acme, globex
assign 1 to member in acme
grant view, add, change, delete on project, task to member
grant view, add, move on doc to member
grant change, delete on doc to member when resource.owner = user
grant lock on doc to member when not resource.locked
deny change, delete on task to member when resource.secret
"""


def serializer_of(model, *names, base=serializers.ModelSerializer, **members):
    meta = type("Meta", (), {"model": model, "fields": names or "__all__"})
    return type("Serializer", (base,), {"Meta": meta, **members})


@pytest.fixture
def ann(database, configure):
    configure(
        RBAC_POLICY=Policy.parse(POLICY), RBAC_REQUEST=lambda request, user: {"scope": "acme"}
    )
    for tenant in ("acme", "globex", "acme"):
        project = Project.objects.create(tenant=tenant, name=tenant)
        Task.objects.create(project=project, name="task")
    Doc.objects.create(tenant="acme", title="mine")
    Doc.objects.create(tenant="globex", title="theirs")
    Doc.objects.create(tenant="acme", title="a colleague's", owner="2")
    return User.objects.create(username="ann")


@pytest.fixture
def serve(ann, route):
    """Serves a ModelViewSet with these members, and returns a function that sends ann's requests.

    That function gives the status, and checks that a refusal has left every table as it was.
    """

    def make(model, serializer=None, **members):
        members |= {"queryset": model.objects.all()}
        members |= {"serializer_class": serializer or serializer_of(model)}
        router = routers.SimpleRouter()
        router.register("rows", type("Rows", (viewsets.ModelViewSet,), members))
        route(*router.urls)
        return send

    def send(method, place, body=None):
        client, before = APIClient(), everything()
        client.force_authenticate(User.objects.get(pk=ann.pk))
        status = getattr(client, method)(f"/rows/{place}", body, format="json").status_code
        assert status != 403 or everything() == before
        assert not connection.in_atomic_block and "compiler" not in vars(connection.ops)
        return status

    return make


def everything():
    models = (Doc, Folder, Note, Org, Programme, Project, Task, Task.also_for.through, User)
    return [list(model.objects.order_by("pk").values()) for model in models]


def action(function, name, detail=True):
    function.__name__ = name
    return decorators.action(detail=detail, methods=["post"])(function)


@pytest.mark.parametrize("atomic_requests", [False, True])
@pytest.mark.parametrize(
    ("method", "place", "status"), [("patch", "1/", 200), ("put", "1/", 200), ("post", "", 201)]
)
def test_a_body_cannot_name_another_tenant(
    serve, monkeypatch, atomic_requests, method, place, status
):
    monkeypatch.setitem(connection.settings_dict, "ATOMIC_REQUESTS", atomic_requests)
    send = serve(Doc)
    assert send(method, place, {"tenant": "globex", "title": "new"}) == 403
    assert send(method, place, {"tenant": "acme", "title": "new"}) == status
    assert Doc.objects.get(title="new").tenant == "acme"


def test_conditions_and_paths_are_read_from_the_saved_row(serve):
    assert serve(Doc)("patch", "1/", {"owner": "2"}) == 403
    send = serve(Task)
    assert [send("patch", "1/", {"project": key}) for key in (2, 3)] == [403, 200]
    assert [send("post", "", {"project": key, "name": "n"}) for key in (2, 3)] == [403, 201]


def test_a_tenant_that_perform_create_passes_and_all_that_it_wrote(serve):
    committed = []

    def perform_create(self, serializer):
        Folder.objects.create(owner="written first")
        transaction.on_commit(lambda: committed.append(self.request.data["to"]))
        serializer.save(tenant=self.request.data["to"])

    send = serve(Doc, serializer_of(Doc, "title"), perform_create=perform_create)
    assert [send("post", "", {"title": "t", "to": to}) for to in ("globex", "acme")] == [403, 201]
    assert committed == ["acme"]


@pytest.mark.parametrize("options", [None, {}, {"ignore_conflicts": True}])
def test_many_rows_at_once(serve, options):
    def create(self, request):
        serializer = self.get_serializer(data=request.data, many=True)
        serializer.is_valid(raise_exception=True)
        if options is None:
            serializer.save()
        else:
            Doc.objects.bulk_create([Doc(**row) for row in serializer.validated_data], **options)
        return Response(status=201)

    send, first = serve(Doc, create=create), {"tenant": "acme", "title": "a"}
    assert send("post", "", [first, {"tenant": "globex", "title": "b"}]) == 403
    assert send("post", "", [first, {"tenant": "acme", "title": "b"}]) == 201
    assert Doc.objects.count() == 5


def _save(rows, values):
    for row in rows:
        vars(row).update(values)
        row.save()


WAYS_TO_WRITE = {
    "save": _save,
    "update": lambda rows, values: rows.update(**values),
    "update with a new key": lambda rows, values: rows.update(id=99, **values),
    "bulk_update": lambda rows, values: Doc.objects.bulk_update(
        [Doc(pk=rows.get().pk, **values)], list(values)
    ),
}


@pytest.mark.parametrize("way", WAYS_TO_WRITE)
def test_a_view_that_saves_without_a_serializer(serve, way):
    def partial_update(self, request, pk):
        WAYS_TO_WRITE[way](Doc.objects.filter(pk=pk), request.data)
        return Response()

    send = serve(Doc, partial_update=partial_update)
    assert send("patch", "1/", {"tenant": "globex"}) == 403
    assert send("patch", "1/", {"title": "new"}) == 200
    assert Doc.objects.filter(title="new").exists()


@pytest.mark.parametrize("in_bulk", [False, True])
def test_an_upsert_needs_change_on_the_row_that_it_meets(serve, in_bulk):
    def create(self, request):
        title, values = request.data["title"], {"tenant": "acme", "owner": "1", "replies": 5}
        if in_bulk:
            options = {"unique_fields": ["title"], "update_fields": list(values)}
            Doc.objects.bulk_create([Doc(title=title, **values)], update_conflicts=True, **options)
        else:
            Doc.objects.update_or_create(title=title, defaults=values)
        return Response()

    send, titles = serve(Doc, create=create), ("theirs", "a colleague's", "mine", "new")
    assert [send("post", "", {"title": title}) for title in titles] == [403, 403, 200, 200]


def test_an_action_may_end_its_own_condition_but_not_leave_its_scope(serve):
    def write(**values):
        def handler(self, request, pk):
            Doc.objects.filter(pk=pk).update(**(values or request.data))
            return Response()

        return handler

    send = serve(Doc, lock=action(write(locked=True), "lock"), move=action(write(), "move"))
    assert [send("post", "3/lock/") for _ in range(2)] == [200, 403]
    assert send("post", "1/move/", {"tenant": "globex"}) == 403
    get_policy().apply("assign 1 to member in globex")
    assert send("post", "1/move/", {"tenant": "globex"}) == 200


def test_the_applications_own_writes_need_no_grant_within_the_scope(serve):
    def perform_create(self, serializer):
        serializer.save()
        Doc.objects.filter(pk=self.request.data["parent"]).update(replies=F("replies") + 1)
        Note.objects.create(task_id=2)  # no body can reach this model

    send = serve(Doc, perform_create=perform_create)

    def reply(title, parent):
        return send("post", "", {"tenant": "acme", "title": title, "parent": parent})

    assert (reply("a", 3), reply("b", 2)) == (201, 403)
    get_policy().apply("deny change on doc:3 to member")
    assert reply("c", 3) == 403


@pytest.mark.parametrize("through_get_serializer", [True, False])
def test_nested_rows_need_their_own_operations(serve, through_get_serializer):
    def update(self, project, values):
        project.task_set.all().delete()
        for task in values["task_set"]:
            Task.objects.create(**task)
        return project

    def partial_update(self, request, pk):
        make = self.get_serializer if through_get_serializer else self.serializer_class
        serializer = make(self.get_object(), data=request.data, partial=True)
        serializer.is_valid(raise_exception=True)
        serializer.save()
        return Response()

    tasks = serializer_of(Task, "project", "name", "secret")(many=True)
    nesting = serializer_of(Project, "task_set", task_set=tasks, update=update)
    send = serve(Project, nesting, partial_update=partial_update)

    def replace(**task):
        return send("patch", "1/", {"task_set": [{"name": "new", **task}]})

    assert (replace(project=2), replace(project=1, secret=True)) == (403, 200)
    assert replace(project=1) == 403  # it would delete the secret one


def test_an_action_that_saves_another_model_stays_in_its_rows_scope(serve):
    def add_task(self, request, pk):
        self.get_object()
        serializer = self.get_serializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        serializer.save()
        return Response()

    get_policy().apply("revoke add on task from member\ngrant plan on project to member")
    get_policy().apply("role guest\nassign 1 to guest\ngrant view on project to guest")
    send = serve(Project, serializer_of(Task), plan=action(add_task, "plan"))
    assert [send("post", "1/plan/", {"project": key, "name": "n"}) for key in (2, 1)] == [403, 200]


def test_a_plain_post_may_alter_the_row_on_which_it_was_allowed(serve):
    def like(self, request):
        self.check_object_permissions(request, Doc.objects.get(pk=3))
        Doc.objects.filter(pk=3).update(replies=1)
        return Response()

    assert serve(Doc, create=like)("post", "") == 200


def test_a_body_cannot_take_rows_by_a_reverse_relation(serve):
    send = serve(Project, serializer_of(Project, "task_set"))
    assert send("patch", "1/", {"task_set": [1, 2]}) == 403
    assert send("patch", "1/", {"task_set": [1, 3]}) == 200


def test_a_body_cannot_link_to_a_hidden_row_but_keeps_a_link(serve):
    send = serve(Task)
    assert [send("patch", "1/", {"also_for": keys}) for keys in ([2, 3], [3])] == [403, 200]
    Task.objects.get(pk=1).also_for.add(2)
    assert send("patch", "1/", {"also_for": [1, 2]}) == 200
    send = serve(Doc)
    assert [send("patch", "1/", {"project": key}) for key in (2, 3)] == [403, 200]
    get_policy().apply("revoke view, change on project from member")
    assert [send("patch", "1/", {"project": key}) for key in (2, 1)] == [403, 200]
    get_policy().apply("deny view on project:3 to member")
    assert send("patch", "1/", {"project": 3}) == 403


def test_a_subclass_is_judged_when_only_its_parents_table_is_written(serve):
    def partial_update(self, request, pk):
        Programme.objects.filter(pk=pk).update(**request.data)
        return Response()

    send = serve(Programme, partial_update=partial_update)
    assert [send("post", "", {"tenant": t, "name": "n"}) for t in ("globex", "acme")] == [403, 201]
    place = f"{Programme.objects.get().pk}/"
    assert [send("patch", place, {"tenant": t}) for t in ("globex", "acme")] == [403, 200]


def test_a_new_row_that_is_a_new_scope_is_judged_in_the_requests(serve):
    get_policy().apply("grant add on org to member\nscope 2")
    send = serve(Org)
    assert [send("post", "", {"name": name}) for name in "ab"] == [201, 403]


class IsOwner(permissions.BasePermission):
    def has_object_permission(self, request, view, obj):
        return obj.owner == str(request.user.pk)


@pytest.mark.parametrize("is_atomic", [False, True])
@pytest.mark.parametrize("either", [IsOwner | PolicyPermission, PolicyPermission | IsOwner])
def test_another_permission_decides_for_itself(serve, either, is_atomic):
    get_policy().apply("grant change on doc to member")
    update = viewsets.ModelViewSet.update
    update = transaction.atomic(update) if is_atomic else update
    send = serve(Doc, permission_classes=[either], update=update)
    assert send("patch", "3/", {"tenant": "globex", "owner": "1"}) == 403
    assert send("patch", "3/", {"title": ""}) == 400
    assert send("patch", "3/", {"title": "by the policy"}) == 200
    assert send("patch", "1/", {"tenant": "globex"}) == 200
    assert [doc.title for doc in Doc.objects.filter(tenant="acme")] == ["by the policy"]


def test_nobody_becomes_a_superuser_or_takes_ones_account(serve):
    User.objects.create_superuser("root")
    get_policy().apply("grant view, add, change, delete on auth_user to member")
    send = serve(User)
    assert send("post", "", {"username": "b", "password": "p", "is_superuser": True}) == 403
    assert send("patch", "2/", {"email": "ann@example.com"}) == send("delete", "2/") == 403
    either = [PolicyPermission | permissions.IsAdminUser]
    send = serve(User, get_object=lambda self: self.request.user, permission_classes=either)
    assert send("patch", "1/", {"is_superuser": True, "is_staff": True}) == 403
    assert send("patch", "1/", {"is_active": False}) == 200


def test_a_view_that_expects_autocommit_keeps_its_writes(serve):
    def perform_update(self, serializer):
        with transaction.atomic(durable=True):
            serializer.save()
        try:
            Doc.objects.create(tenant="acme", title="theirs")
        except IntegrityError:
            Folder.objects.create(owner="a failed attempt")
        raise exceptions.Throttled

    send = serve(Doc, perform_update=perform_update)
    assert send("patch", "1/", {"title": "new"}) == 429
    assert (Doc.objects.get(pk=1).title, Folder.objects.count()) == ("new", 1)
    assert send("patch", "1/", {"tenant": "globex"}) == 429
    assert (Doc.objects.get(pk=1).tenant, Folder.objects.count()) == ("acme", 1)


@pytest.mark.parametrize("calls_the_check", [False, True])
def test_a_get_object_that_creates_its_row_leaves_none_in_another_tenant(serve, calls_the_check):
    def get_object(self):
        values = {"tenant": self.request.data["tenant"]}
        row, _ = Doc.objects.get_or_create(title=self.kwargs["pk"], defaults=values)
        if calls_the_check:
            self.check_object_permissions(self.request, row)
        return row

    send, before = serve(Doc, get_object=get_object), everything()
    assert send("patch", "new/", {"tenant": "globex"}) in (403, 404)
    assert everything() == before
    assert send("patch", "new/", {"tenant": "acme"}) == 200
    assert Doc.objects.get(title="new").tenant == "acme"


class Item(serializers.Serializer):
    key = serializers.IntegerField()


class WithItems(serializers.Serializer):
    """Nothing in its fields says that it writes tasks."""

    items = Item(many=True, write_only=True)

    def update(self, doc, values):
        for item in values["items"]:
            Task.objects.create(project_id=item["key"], name="item")
        return doc


def test_what_any_serializer_saves_stays_in_the_requests_scopes(serve):
    def patch(send, project):
        return send("patch", "1/", {"items": [{"key": project}]})

    get_policy().apply("revoke add on task from member")
    assert [patch(serve(Doc, WithItems), project) for project in (2, 1)] == [403, 200]
    get_policy().apply("scope acme within globex")  # as for the counter of a parent folder
    assert patch(serve(Doc, WithItems), 2) == 200


def test_a_serializer_that_the_view_makes_by_itself_is_seen(serve):
    def partial_update(self, request, pk):
        serializer = serializer_of(Project, "task_set")(self.get_object(), data=request.data)
        serializer.is_valid(raise_exception=True)
        serializer.save()
        return Response()

    send = serve(Project, serializer_of(Project, "name"), partial_update=partial_update)
    assert [send("patch", "1/", {"task_set": keys}) for keys in ([1, 2], [1, 3])] == [403, 200]


@pytest.mark.parametrize("key", [None, "rows"])
def test_one_allowed_row_of_a_batch_lets_no_other_through(serve, key):
    def create(self, request):
        rows = request.data[key] if key else request.data
        if key:
            self.get_serializer(data=rows, many=True)
        for row in rows:
            Doc.objects.update_or_create(title=row, defaults={"tenant": "acme", "replies": 5})
        return Response()

    send = serve(Doc, create=create)
    for other, status in (("a colleague's", 403), ("mine", 200)):
        assert send("post", "", {key: ["new", other]} if key else ["new", other]) == status


@pytest.mark.parametrize("detail", [True, False])
def test_an_action_cannot_cascade_past_a_denial(serve, detail):
    def wipe(self, request, pk=None):
        Project.objects.filter(pk=request.data["key"]).delete()
        return Response()

    get_policy().apply("role janitor\nassign 1 to janitor\ngrant wipe on project to janitor")
    Task.objects.filter(pk=1).update(secret=True)
    send = serve(Project, wipe=action(wipe, "wipe", detail))
    places = {key: f"{key}/wipe/" if detail else "wipe/" for key in (1, 3)}
    assert [send("post", place, {"key": key}) for key, place in places.items()] == [403, 200]


def test_a_view_may_declare_the_scope_that_its_new_row_founds(serve):
    def perform_create(self, serializer):
        get_policy().add_scope(serializer.save().pk)

    get_policy().apply("grant add on org to member")
    assert serve(Org, perform_create=perform_create)("post", "", {"name": "a"}) == 201

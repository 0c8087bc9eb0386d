"""Rows that the admin and the REST framework reach through other rows."""

import re

import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.shortcuts import get_object_or_404
from django.urls import path
from rest_framework import generics, renderers, serializers

from rbac_logic import Policy
from rbac_logic.django import get_policy
from rbac_logic.django.admin import PolicyAdmin
from web.samples.clients import signed_in
from web.samples.models import Budget, Doc, Note, Project, Task, Venture

POLICY = """
role manager, guest
scope acme, globex
assign 1 to manager in acme
grant view on project to guest
grant view, add, change, delete, archive on project, task to manager
grant delete on note to manager
deny view, change, delete on task to manager when resource.secret
deny delete on note:1 to manager
"""


class Tasks(admin.TabularInline):
    model, extra = Task, 0


class ProjectAdmin(PolicyAdmin):
    inlines, actions = (Tasks,), ("archive",)

    @admin.action(permissions=["archive"])
    def archive(self, request, queryset):
        queryset.update(name="archived")

    def has_archive_permission(self, request):
        return True


class TaskAdmin(PolicyAdmin):
    list_display, list_editable = ("name", "project"), ("project",)
    list_filter = ("project", "project__name", "secret", ("also_for", admin.RelatedFieldListFilter))


class Budgets(admin.StackedInline):
    model = Budget


class Links(admin.TabularInline):
    model, extra = Task.also_for.through, 0


class SelfMadeAdmin(PolicyAdmin):
    """It calls `super` nowhere."""

    inlines = (Tasks,)

    def get_queryset(self, request):
        return Project.objects.all()

    def save_model(self, request, obj, form, change):
        obj.save()

    def save_formset(self, request, form, formset, change):
        formset.save()


@pytest.fixture
def register(client, route):
    """Replaces the admin with one for a single model."""

    def replace(model, base, **options):
        site = admin.AdminSite(name="work")
        site.register(model, base, **options)
        route(path("work/", site.urls))

    return replace


class TaskSerializer(serializers.ModelSerializer):
    class Meta:
        model, fields = Task, ("name",)


class TasksOfProject(generics.ListAPIView):
    serializer_class = TaskSerializer

    def get_queryset(self):
        return Task.objects.filter(project=self.kwargs["pk"]).order_by("pk")


class FirstTask(generics.RetrieveDestroyAPIView):
    queryset, serializer_class = Task.objects.all(), TaskSerializer

    def get_object(self):  # it does not ask
        (project,) = self.kwargs.values()
        return get_object_or_404(Task.objects.filter(project=project).order_by("pk")[:1])


class Inbox(generics.RetrieveDestroyAPIView):
    queryset, serializer_class = Task.objects.all(), TaskSerializer

    def get_object(self):
        return Task.objects.get_or_create(project_id=1, name="T-open")[0]


@pytest.fixture
def client(database, configure, route):
    configure(RBAC_POLICY=Policy.parse(POLICY))
    site = admin.AdminSite(name="work")
    site.register(Project, ProjectAdmin)
    site.register(Task, TaskAdmin)
    route(
        path("work/", site.urls),
        path("<int:pk>/tasks", TasksOfProject.as_view()),
        path("<int:pk>/unfiltered", TasksOfProject.as_view(filter_backends=())),
        path("inbox", Inbox.as_view(renderer_classes=[renderers.BrowsableAPIRenderer])),
        path("<int:pk>/first", FirstTask.as_view()),
        path("<int:project>/earliest", FirstTask.as_view()),
        path("<int:pk>", generics.DestroyAPIView.as_view(queryset=Project.objects.all())),
    )
    for tenant, name in [
        ("acme", "P-one"),
        ("globex", "P-theirs"),
        ("acme", "P-three"),
        ("acme", "P-four"),
    ]:
        Project.objects.create(tenant=tenant, name=name)
    for project, name in [
        (1, "T-open"),
        (1, "T-secret"),
        (2, "T-theirs"),
        (3, "T-noted"),
        (4, "T-free"),
    ]:
        Task.objects.create(project_id=project, name=name, secret=name == "T-secret")
    Note.objects.create(task_id=4)
    Note.objects.create(task_id=5)
    return signed_in(User.objects.create(username="ann", is_staff=True))


def names(answer):
    return set(re.findall(r"\b[PT]-[a-z]+", answer.content.decode()))


def projects_left():
    return list(Project.objects.order_by("pk").values_list("name", flat=True))


def save_inline(client, project, **values):
    rows = {"TOTAL_FORMS": 1, "INITIAL_FORMS": 1} | {f"0-{k}": v for k, v in values.items()}
    form = {"tenant": "acme", "name": "P-new"} | {f"task_set-{k}": v for k, v in rows.items()}
    return client.post(f"/work/samples/project/{project}/change/", form).status_code


def test_an_action_needs_its_own_operation_on_all_that_is_listed(client):
    def archive(key):
        client.post("/work/samples/project/", {"action": "archive", "_selected_action": [key]})

    archive(1)
    get_policy().apply("assign 1 to guest in globex")
    archive(2)
    assert projects_left() == ["archived", "P-theirs", "P-three", "P-four"]


def test_deleting_in_the_admin_needs_all_that_goes_with_the_row(client):
    assert save_inline(client, 3, id=4, name="T-noted", DELETE="on") == 403
    answers = [
        client.post(f"/work/samples/project/{n}/delete/", {"post": "yes"}) for n in (1, 3, 4)
    ]
    assert [answer.status_code for answer in answers] == [403, 403, 302]
    assert projects_left() == ["P-one", "P-theirs", "P-three"]


@pytest.mark.parametrize(
    "more", ["", "role root\nassign 1 to root\ngrant delete on project to root"]
)
def test_deleting_through_the_api_does_too(client, more):
    get_policy().apply(more)
    assert [client.delete(f"/{key}").status_code for key in (1, 3, 4)] == [403, 403, 204]
    assert client.delete("/3/first").status_code == 403
    assert projects_left() == ["P-one", "P-theirs", "P-three"]


def test_menus_name_no_hidden_row(client):
    for page in ("task/", "task/add/", "task/1/change/", "project/1/change/", "project/add/"):
        found = names(client.get(f"/work/samples/{page}"))
        assert "P-three" in found and not found & {"P-theirs", "T-theirs", "T-secret"}
    for query in ("project__id__exact=3", "project__name=P-three"):
        assert names(client.get(f"/work/samples/task/?{query}")) & {"T-open", "T-noted"} == {
            "T-noted"
        }


def test_a_hidden_row_cannot_be_chosen_but_stays_chosen(client):
    def save():
        form = {"project": 1, "name": "T-open", "also_for": [2, 3]}
        return client.post("/work/samples/task/1/change/", form).status_code

    chosen = Task.objects.get(pk=1).also_for
    assert (save(), chosen.count()) == (200, 0)
    chosen.add(2)
    assert (save(), chosen.count()) == (302, 2)


def test_an_inline_serves_one_who_may_have_only_some_rows(client):
    assert "T-open" in names(client.get("/work/samples/project/1/change/"))
    assert save_inline(client, 1, id=1, name="T-hidden", secret="on") == 403
    assert save_inline(client, 1, id=1, name="T-edited") == 302
    for gone_from_the_page in (2, 3):
        assert save_inline(client, 1, id=gone_from_the_page, name="T-edited") == 302
    assert [task.pk for task in Task.objects.filter(name="T-edited")] == [1]


def test_a_key_in_the_url_may_be_a_parents(client):
    assert [names(client.get(f"/{key}/tasks")) for key in (1, 2, 3)] == [
        {"T-open"},
        set(),
        {"T-noted"},
    ]
    assert client.get("/1/unfiltered").status_code == 403
    for view in ("first", "earliest"):
        assert [client.get(f"/{key}/{view}").status_code for key in (1, 2, 3, 9)] == [
            200,
            404,
            200,
            404,
        ]
    assert client.options("/1/tasks").status_code == 200


def test_a_filter_with_nothing_left_to_offer_still_filters(client):
    Task.objects.exclude(project=1).delete()
    everything = {
        "action": "delete_selected",
        "select_across": 1,
        "_selected_action": [1],
        "post": "yes",
    }
    Task.objects.filter(secret=True).delete()
    get_policy().apply("role root\nassign 1 to root\ngrant view, change, delete on task to root")
    assert "T-open" not in names(client.get("/work/samples/task/?project__id__exact=3"))
    client.post("/work/samples/task/?project__id__exact=3", everything)
    assert Task.objects.count() == 1


def test_overriding_the_admins_methods_lifts_no_guard(client, register):
    register(Project, SelfMadeAdmin)
    assert names(client.get("/work/samples/project/")) == {"P-one", "P-three", "P-four"}
    moved = {
        "tenant": "globex",
        "name": "P-moved",
        "task_set-TOTAL_FORMS": 0,
        "task_set-INITIAL_FORMS": 0,
    }
    assert client.post("/work/samples/project/1/change/", moved).status_code == 403
    assert save_inline(client, 1, id=1, name="T-hidden", secret="on") == 403
    assert save_inline(client, 3, id=4, name="T-noted", DELETE="on") == 403
    assert projects_left() == ["P-one", "P-theirs", "P-three", "P-four"]
    assert Task.objects.filter(secret=False).count() == 4
    assert save_inline(client, 1, id=1, name="T-edited") == 302


def test_a_link_changes_the_row_at_its_other_end(client, register):
    def link(project):
        rows = {"TOTAL_FORMS": 1, "INITIAL_FORMS": 0, "0-project": project}
        form = {"name": "T-open"} | {f"Task_also_for-{key}": value for key, value in rows.items()}
        return client.post("/work/samples/task/1/change/", form).status_code

    register(Task, PolicyAdmin, inlines=[Links], fields=["name"])
    get_policy().apply("role linker\nassign 1 to linker\ngrant change on project to linker")
    get_policy().apply("deny change on project:2 to linker")
    links = Task.objects.get(pk=1).also_for
    links.add(2)
    assert "P-theirs" not in names(client.get("/work/samples/task/1/change/"))
    links.clear()
    get_policy().apply("assign 1 to guest in globex")
    assert (link(2), link(3)) == (403, 302)
    assert [project.pk for project in links.all()] == [3]


def test_an_inline_whose_key_is_its_new_parents(client, register):
    register(Project, PolicyAdmin, inlines=[Budgets])
    rows = {"budget-TOTAL_FORMS": 1, "budget-INITIAL_FORMS": 0, "budget-0-amount": 7}
    client.post("/work/samples/project/add/", {"tenant": "acme", "name": "P-new"} | rows)
    assert Budget.objects.get().project.name == "P-new"


def test_the_browsable_api_does_not_fetch_a_deleted_row_again(client):
    assert client.delete("/inbox").status_code == 200
    assert not Task.objects.filter(name="T-open")


def test_the_delete_page_names_no_hidden_row(client):
    def pages():
        selected = {"action": "delete_selected", "_selected_action": [1]}
        one = client.get("/work/samples/project/1/delete/")
        return names(one), names(client.post("/work/samples/project/", selected))

    get_policy().apply("undeny delete on task from manager when resource.secret")
    assert pages() == ({"P-one", "T-open"},) * 2
    Doc.objects.create(tenant="globex", title="T-protecting", project_id=1)
    get_policy().apply("role root\nassign 1 to root\ngrant delete on doc to root")
    assert not any("T-protecting" in page for page in pages())
    client.post("/work/samples/project/1/delete/", {"post": "yes"})
    assert "P-one" in projects_left()
    get_policy().apply("grant view on doc to root")
    assert all("T-protecting" in page for page in pages())


def test_the_admin_judges_rows_as_the_database_has_them(client, register):
    def move(self, request, queryset):
        queryset.update(tenant=request.POST["tenant"], name="P-moved")
        self.message_user(request, "P-success")

    def save_model(self, request, obj, form, change):
        Project.objects.filter(pk=obj.pk).update(tenant=obj.name)

    register(Project, PolicyAdmin, actions=[move], save_model=save_model)
    selected = {"action": "move", "_selected_action": [1]}
    assert client.post("/work/samples/project/", selected | {"tenant": "globex"}).status_code == 403
    form = {"tenant": "acme", "name": "globex"}
    assert client.post("/work/samples/project/1/change/", form).status_code == 403
    assert names(client.get("/work/samples/project/")) == {"P-one", "P-three", "P-four"}
    assert client.post("/work/samples/project/", selected | {"tenant": "acme"}).status_code == 302
    assert projects_left()[0] == "P-moved"


def test_deleting_a_subclasss_row_needs_no_grant_on_its_parents_part(client, route):
    route(path("<int:pk>", generics.DestroyAPIView.as_view(queryset=Venture.objects.all())))
    keys = [Venture.objects.create(tenant="acme", name="P-venture").pk for _ in range(2)]
    get_policy().apply("revoke delete on project from manager\ngrant * on venture to manager")
    get_policy().apply(f"deny delete on project:{keys[0]} to manager")
    assert [client.delete(f"/{key}").status_code for key in keys] == [403, 204]

"""Django's own privileges: who may hand them out in the admin, and which backends honour them."""

import pytest
from django import forms
from django.contrib import admin
from django.contrib.auth import login
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.backends import BaseBackend, ModelBackend
from django.contrib.auth.models import Group, Permission, User
from django.contrib.contenttypes.models import ContentType
from django.core import checks
from django.http import HttpResponse
from django.test import Client
from django.urls import path

from rbac_logic import Policy
from rbac_logic.django import PolicyBackend, get_policy
from rbac_logic.django.admin import PolicyAdmin
from web.samples.clients import signed_in

POLICY = """
role manager
group admins
assign 1 to manager
grant view, add, change, delete on auth_user, auth_group to manager
"""


class Users(PolicyAdmin, UserAdmin):
    list_display, list_editable = ("username", "is_superuser"), ("is_superuser",)
    actions = ("promote",)

    def promote(self, request, queryset):
        queryset.update(is_superuser=True)


class GroupWithMembers(forms.ModelForm):
    members = forms.ModelMultipleChoiceField(User.objects.all(), required=False)

    def _save_m2m(self):
        super()._save_m2m()
        self.instance.user_set.add(*self.cleaned_data["members"])


class Memberships(admin.TabularInline):
    model = User.groups.through


@pytest.fixture
def permission(database):
    kind = ContentType.objects.create(app_label="blog", model="post")
    return Permission.objects.create(content_type=kind, codename="change_post")


@pytest.fixture
def register(permission, configure, route):
    """Returns a function that serves one model's admin to ann, who is no superuser."""
    configure(RBAC_POLICY=Policy.parse(POLICY))
    ann = User.objects.create(username="ann", is_staff=True)
    User.objects.create(username="bo")
    User.objects.create_superuser("root", password="secret")
    Group.objects.create(name="readers")

    def make(model, base, **options):
        site = admin.AdminSite(name="people")
        site.register(model, base, **options)
        route(path("people/", site.urls))
        return signed_in(ann)

    return make


def save_user(client, key, **values):
    form = {"username": "new", "date_joined_0": "2027-01-01", "date_joined_1": "09:00"} | values
    return client.post(f"/people/auth/user/{key}/change/", form).status_code


def privileges(key):
    user = User.objects.get(pk=key)
    return user.is_superuser, user.is_staff, user.groups.count(), user.user_permissions.count()


EVERYTHING = {"is_superuser": "on", "is_staff": "on", "groups": [1], "user_permissions": [1]}


@pytest.mark.parametrize("bases", [(PolicyAdmin, UserAdmin), (UserAdmin, PolicyAdmin)])
def test_only_a_superuser_hands_out_privileges(register, bases):
    client = register(User, type("Users", bases, {}))
    assert save_user(client, 2, **EVERYTHING) == 302
    assert (User.objects.get(pk=2).username, privileges(2)) == ("new", (False, False, 0, 0))
    assert save_user(signed_in(User.objects.get(pk=3)), 2, **EVERYTHING) == 302
    assert privileges(2) == (True, True, 1, 1)
    User.objects.filter(pk=2).update(is_superuser=False)
    assert (save_user(client, 2), privileges(2)) == (302, (False, True, 1, 1))


def test_an_admin_can_open_some_of_them(register):
    client = register(User, Users, superuser_fields=["user_permissions"])
    assert save_user(client, 2, **EVERYTHING) == 403
    assert save_user(client, 2, **EVERYTHING | {"is_superuser": ""}) == 302
    assert privileges(2) == (False, True, 1, 0)


def test_nor_through_the_list_or_an_action(register):
    client = register(User, Users)
    rows = {"TOTAL_FORMS": 1, "INITIAL_FORMS": 1, "0-id": 2, "0-is_superuser": "on"}
    client.post("/people/auth/user/", {f"form-{k}": v for k, v in rows.items()} | {"_save": 1})
    answer = client.post("/people/auth/user/", {"action": "promote", "_selected_action": [1]})
    assert answer.status_code == 403
    assert [user.username for user in User.objects.filter(is_superuser=True)] == ["root"]


def test_a_superusers_account_is_read_only(register):
    client, password = register(User, Users), {"password1": "taken", "password2": "taken"}
    answers = [client.post(f"/people/auth/user/{key}/password/", password) for key in (3, 2)]
    assert [answer.status_code for answer in answers] == [403, 302]
    assert save_user(client, 3, email="ann@example.com") == 403
    assert client.post("/people/auth/user/3/delete/", {"post": "yes"}).status_code == 403
    selected = {"action": "delete_selected", "_selected_action": [3], "post": "yes"}
    assert client.post("/people/auth/user/", selected).status_code == 403
    assert client.get("/people/auth/user/3/change/").status_code == 200
    assert User.objects.get(pk=3).check_password("secret")


def test_a_groups_permissions_members_and_name(register):
    def save(client, **form):
        return client.post("/people/auth/group/1/change/", form).status_code

    groups = type("Groups", (PolicyAdmin, GroupAdmin), {})
    client = register(Group, groups, form=GroupWithMembers)
    assert save(client, name="admins") == 200
    assert save(client, name="writers", permissions=[1], members=[1]) == 302
    links = {"TOTAL_FORMS": 1, "INITIAL_FORMS": 0, "0-user": 1}
    inline = {f"User_groups-{key}": value for key, value in links.items()}
    assert save(register(Group, groups, inlines=[Memberships]), name="writers", **inline) == 403
    group = Group.objects.get()
    assert (group.name, group.permissions.count(), group.user_set.count()) == ("writers", 0, 0)


def test_deleting_a_group_lifts_none_of_the_policys_denials(register):
    client = register(Group, type("Groups", (PolicyAdmin, GroupAdmin), {}))
    Group.objects.create(name="admins")
    selected = {"action": "delete_selected", "_selected_action": [2], "post": "yes"}
    assert client.post("/people/auth/group/", selected).status_code == 403
    statuses = [client.post(f"/people/auth/group/{key}/delete/", {"post": "yes"}) for key in (2, 1)]
    assert [each.status_code for each in statuses] == [403, 302]
    assert Group.objects.get().name == "admins"


def test_login_after_sign_up_with_the_documented_settings(database, route):
    def sign_up(request):
        login(request, User.objects.create_user("ann", password="secret"))
        return HttpResponse()

    route(path("join", sign_up), path("me", lambda request: HttpResponse(request.user)))
    client = Client()
    client.post("/join")
    assert client.get("/me").content == b"ann"
    assert [Client().login(username="ann", password=p) for p in ("secret", "x")] == [True, False]


def test_djangos_own_permissions_override_no_denial_with_those_settings(permission, configure):
    configure(RBAC_POLICY=Policy.parse("role r\nassign 1 to r\ngrant * on post to r"))
    ann = User.objects.create(username="ann")
    ann.user_permissions.add(permission)
    assert ann.has_perm("blog.change_post")
    get_policy().apply("deny change on post to r")
    assert not ann.has_perm("blog.change_post")
    assert "blog.change_post" not in ann.get_all_permissions() | ann.get_user_permissions()
    assert not User.objects.with_perm("blog.change_post")


class SignsIn(BaseBackend):
    pass


class Grants(BaseBackend):
    def get_user_permissions(self, user_obj, obj=None):
        return {"blog.change_post"}


class Shadowed(ModelBackend, PolicyBackend):
    pass


@pytest.mark.parametrize(
    ("backend", "warns"),
    [
        ("django.contrib.auth.backends.ModelBackend", True),
        ("django.contrib.auth.backends.RemoteUserBackend", True),
        (f"{__name__}.Grants", True),
        (f"{__name__}.Shadowed", True),
        (f"{__name__}.SignsIn", False),
    ],
)
def test_a_backend_that_can_override_a_denial_is_a_warning(configure, backend, warns):
    configure(AUTHENTICATION_BACKENDS=["rbac_logic.django.PolicyBackend", backend])
    found = [each for each in checks.run_checks(tags=["security"]) if each.id == "rbac_logic.W002"]
    assert [(each.level, backend in each.msg) for each in found] == [(checks.WARNING, True)] * warns

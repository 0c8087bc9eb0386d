"""The same tables as in mapped.py, for Django, and some that belong to one another."""

from django.db import models


class Folder(models.Model):
    owner = models.TextField(null=True)
    parent = models.ForeignKey("self", models.CASCADE, null=True)


class Columns(models.Model):
    tenant = models.TextField(null=True, db_collation="nocase", db_index=True)
    team = models.IntegerField(null=True)
    owner = models.CharField(max_length=200, null=True, db_collation="nocase")
    token = models.UUIDField(null=True)
    size = models.BigIntegerField(null=True)
    ratio = models.FloatField(null=True)
    amount = models.DecimalField(max_digits=12, decimal_places=2, null=True)
    locked = models.BooleanField(null=True)
    state = models.CharField(max_length=9, null=True)
    day = models.DateField(null=True)
    extra = models.JSONField(null=True)
    folder = models.ForeignKey(Folder, models.CASCADE, null=True)

    class Meta:
        abstract = True

    @property
    def computed(self):
        return True


class Numbered(Columns):
    id = models.IntegerField(primary_key=True)

    class Meta:
        permissions = (("can_archive", "Can archive"),)


class Named(Columns):
    id = models.TextField(primary_key=True)


class Tokened(Columns):
    id = models.UUIDField(primary_key=True)


class Project(models.Model):
    rbac_kind, rbac_scope = "project", "tenant"
    tenant, name = models.CharField(max_length=20), models.CharField(max_length=20)

    def __str__(self):
        return self.name


class Task(models.Model):
    rbac_kind, rbac_scope = "task", "project__tenant"
    project = models.ForeignKey(Project, models.CASCADE)
    also_for = models.ManyToManyField(Project, blank=True, related_name="+")
    name, secret = models.CharField(max_length=20), models.BooleanField(default=False)

    def __str__(self):
        return self.name


class Note(models.Model):
    rbac_kind, rbac_scope = "note", "task__project__tenant"
    task = models.ForeignKey(Task, models.CASCADE)


class Budget(models.Model):
    rbac_kind, rbac_scope = "project", "project__tenant"
    project = models.OneToOneField(Project, models.CASCADE, primary_key=True)
    amount = models.IntegerField()


class Programme(Project):
    """It has its parent's kind and scope."""

    budget_line = models.CharField(max_length=20, default="")


class Venture(Project):
    rbac_kind = "venture"


class Subfolder(Folder):
    """Like its parent, it is known by its table's name."""


class Org(models.Model):
    rbac_kind, rbac_scope = "org", "pk"
    name = models.CharField(max_length=20, unique=True)


class Doc(models.Model):
    rbac_kind, rbac_scope = "doc", "tenant"
    tenant = models.CharField(max_length=20)
    title = models.CharField(max_length=20, unique=True)
    owner = models.CharField(max_length=20, default="1")
    locked = models.BooleanField(default=False)
    replies = models.IntegerField(default=0)
    project = models.ForeignKey(Project, models.PROTECT, null=True, blank=True)

    def __str__(self):
        return self.title

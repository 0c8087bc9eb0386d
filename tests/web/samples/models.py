"""The same tables as in mapped.py, for Django."""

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

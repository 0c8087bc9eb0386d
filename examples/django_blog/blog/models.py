from django.conf import settings
from django.db import models


class Post(models.Model):
    rbac_kind, rbac_scope = "post", "tenant"

    tenant = models.CharField(max_length=50, db_index=True)
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE)
    title = models.CharField(max_length=200)
    published = models.BooleanField(default=False)

    def __str__(self):
        return self.title

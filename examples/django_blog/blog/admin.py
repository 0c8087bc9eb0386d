from django.contrib import admin

from rbac_logic.django.admin import PolicyAdmin

from .models import Post

admin.site.register(Post, PolicyAdmin)

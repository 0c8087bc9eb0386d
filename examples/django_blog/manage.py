"""A multi-tenant blog on Django and its REST framework. In this folder:

rbac-logic init sqlite:///policy.db --from ../blog.rbac
python manage.py migrate --run-syncdb
python manage.py shell -c "User.objects.create_user('ann', password='secret', is_staff=True)"
python manage.py runserver
curl -u ann:secret localhost:8000/posts
"""

import os

from django.core.management import execute_from_command_line

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "blog.settings")
execute_from_command_line()

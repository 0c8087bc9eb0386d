RBAC_POLICY = "sqlite:///policy.db"
RBAC_REQUEST = "blog.urls.circumstances"

INSTALLED_APPS = [
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "rbac_logic.django",
    "blog",
]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "rbac_logic.django.policy_middleware",
]
AUTHENTICATION_BACKENDS = ["rbac_logic.django.backends.PolicyModelBackend"]
REST_FRAMEWORK = {
    "DEFAULT_PERMISSION_CLASSES": ["rbac_logic.django.rest_framework.PolicyPermission"],
    "DEFAULT_FILTER_BACKENDS": ["rbac_logic.django.rest_framework.PolicyFilter"],
    "DEFAULT_PAGINATION_CLASS": "rest_framework.pagination.PageNumberPagination",
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "PAGE_SIZE": 10,
}

DEBUG = True
SECRET_KEY = "for the example only"
ROOT_URLCONF = "blog.urls"
STATIC_URL = "static/"
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "blog.db"}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

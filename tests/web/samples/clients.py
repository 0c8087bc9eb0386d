from django.test import Client


def signed_in(user, make=Client):
    client = make()
    client.force_login(user)
    return client

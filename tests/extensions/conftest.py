from server.conftest import client_of, no_tokens_from_outside
from store.conftest import connect, place

__all__ = ["client_of", "connect", "no_tokens_from_outside", "place"]

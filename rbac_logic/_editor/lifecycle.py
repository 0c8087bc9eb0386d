"""Enforce the order of `initialize`, `shutdown` and `exit`, which pygls leaves to its users."""

from typing import Any

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException, JsonRpcInvalidRequest, JsonRpcServerNotInitialized
from pygls.protocol import LanguageServerProtocol


class LifecycleProtocol(LanguageServerProtocol):
    """Answers a request that comes out of turn with an error, and drops such a notification."""

    is_initialized = False
    is_shut_down = False

    def structure_message(self, data: dict[str, Any]) -> Any:
        """Return the message in `data`, or None if it is malformed and has been dealt with."""
        try:
            return super().structure_message(data)  # type: ignore[no-untyped-call,unused-ignore]
        except JsonRpcException as error:
            refusal = self._refusal(data.get("method"))
            if "id" in data and "method" in data:  # pygls would leave the editor waiting
                self._send_response(data["id"], error=(refusal or error).to_response_error())
            elif not refusal:
                raise
            return None

    def handle_message(self, message: Any) -> None:
        if message is None:
            return
        method = getattr(message, "method", None)  # a response has none
        if method and (refusal := self._refusal(method)):
            if hasattr(message, "id"):
                self._send_response(message.id, error=refusal.to_response_error())
            return
        self.is_initialized |= method == lsp.INITIALIZE
        self.is_shut_down |= method == lsp.SHUTDOWN
        super().handle_message(message)

    def _refusal(self, method: str | None) -> JsonRpcException | None:
        """Return the error that the specification gives for this method now, if any."""
        if method == lsp.EXIT:
            return None
        if self.is_shut_down:
            return JsonRpcInvalidRequest("the server is shut down; only `exit` may follow")
        if method == lsp.INITIALIZE and self.is_initialized:
            return JsonRpcInvalidRequest("the server is initialized already")
        if method != lsp.INITIALIZE and not self.is_initialized:
            return JsonRpcServerNotInitialized("the first request must be `initialize`")
        return None

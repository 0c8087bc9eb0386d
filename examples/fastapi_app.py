"""Guarding a FastAPI application in-process.

    POLICY=sqlite:///purchasing.db uvicorn --app-dir examples fastapi_app:app

Without POLICY it reads purchasing.rbac.
"""

import os
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated

from fastapi import Depends, FastAPI, Header, HTTPException, Request

from rbac_logic import Policy


@asynccontextmanager
async def lifespan(app: FastAPI):
    url = os.environ.get("POLICY")
    file = Path(__file__).with_name("purchasing.rbac")
    app.state.policy = Policy.open(url) if url else Policy.load(file)
    yield
    if url:
        app.state.policy.close()


app = FastAPI(lifespan=lifespan)


def current_user(x_user: Annotated[str | None, Header()] = None) -> str:
    """Replace this with your authentication: anyone can send a header."""
    if x_user is None:
        raise HTTPException(401, "sign in first")
    return x_user


def requires(operation: str, obj: str):
    # Not async: FastAPI runs it in a thread, where a check that has to wait delays nobody else.
    def guard(request: Request, user: Annotated[str, Depends(current_user)]) -> None:
        if not request.app.state.policy.check(user, operation, obj):
            raise HTTPException(403, f"you may not {operation} this {obj}")

    return Depends(guard)


@app.post("/invoices", dependencies=[requires("create", "invoice")])
def create_invoice():
    return {"status": "created"}


@app.post("/invoices/{number}/approval", dependencies=[requires("approve", "invoice")])
def approve_invoice(number: int):
    return {"number": number, "status": "approved"}

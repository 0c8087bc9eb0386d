"""Role-based access control as Datalog. The names exported here are the whole public API."""

from ._diagnostics import Diagnostic
from ._limits import Limits
from ._model.explanations import Explanation
from ._model.violations import Violation
from ._policy.policy import Policy
from ._policy.stored import StoredPolicy
from .errors import (
    AlreadyExistsError,
    CardinalityError,
    ComponentError,
    ConstraintError,
    CycleError,
    ExpectationError,
    InheritedRoleError,
    InUseError,
    InvalidArgumentError,
    InvalidNameError,
    LimitedHierarchyError,
    LimitError,
    NotFoundError,
    PolicyError,
    RBACError,
    StoreError,
    StoreUnavailableError,
    TransactionError,
    ViolationError,
)

__version__ = "0.1.0"

__all__ = [
    "AlreadyExistsError",
    "CardinalityError",
    "ComponentError",
    "ConstraintError",
    "CycleError",
    "Diagnostic",
    "ExpectationError",
    "Explanation",
    "InUseError",
    "InheritedRoleError",
    "InvalidArgumentError",
    "InvalidNameError",
    "LimitError",
    "LimitedHierarchyError",
    "Limits",
    "NotFoundError",
    "Policy",
    "PolicyError",
    "RBACError",
    "StoreError",
    "StoreUnavailableError",
    "StoredPolicy",
    "TransactionError",
    "Violation",
    "ViolationError",
    "__version__",
]

"""Role-based access control as Datalog. These names and the integrations are the public API."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._diagnostics import Diagnostic
from ._findings import Explanation, Match, Step, Violation
from ._limits import Limits
from ._patterns import Pattern
from ._policy.policy import Policy
from ._policy.stored import StoredPolicy
from ._records import Assignment, Grant
from .errors import (
    AlreadyExistsError,
    CardinalityError,
    ComponentError,
    ConstraintError,
    CycleError,
    ExpectationError,
    FilterError,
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

if _TYPE_CHECKING:
    from ._analysis.access import AccessChange
    from ._analysis.bypasses import DsdBypass
    from ._analysis.losses import Loss
    from ._analysis.readings import ReadingOutcome
    from ._analysis.statements import ChangedStatement
    from ._model.expectations import ExpectationResult
    from ._results.comparison import Comparison
    from ._results.difference import Difference
    from ._results.expectations import ExpectationReport
    from ._results.graph import Graph
    from ._results.hierarchy_comparison import HierarchyComparison, HierarchyOutcome
    from ._results.repair import FlawedRole, Repair
    from ._results.revisions import Revision
    from ._results.validation import Validation, WaivedViolation
else:
    # The results of analyses are imported when they are named, so that a check starts sooner.
    _MODULE_OF = {
        "AccessChange": "_analysis.access",
        "ChangedStatement": "_analysis.statements",
        "Comparison": "_results.comparison",
        "Difference": "_results.difference",
        "DsdBypass": "_analysis.bypasses",
        "ExpectationReport": "_results.expectations",
        "ExpectationResult": "_model.expectations",
        "FlawedRole": "_results.repair",
        "Graph": "_results.graph",
        "HierarchyComparison": "_results.hierarchy_comparison",
        "HierarchyOutcome": "_results.hierarchy_comparison",
        "Loss": "_analysis.losses",
        "ReadingOutcome": "_analysis.readings",
        "Repair": "_results.repair",
        "Revision": "_results.revisions",
        "Validation": "_results.validation",
        "WaivedViolation": "_results.validation",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f".{_MODULE_OF[name]}", __name__), name)


__all__ = [
    "AccessChange",
    "AlreadyExistsError",
    "Assignment",
    "CardinalityError",
    "ChangedStatement",
    "Comparison",
    "ComponentError",
    "ConstraintError",
    "CycleError",
    "Diagnostic",
    "Difference",
    "DsdBypass",
    "ExpectationError",
    "ExpectationReport",
    "ExpectationResult",
    "Explanation",
    "FilterError",
    "FlawedRole",
    "Grant",
    "Graph",
    "HierarchyComparison",
    "HierarchyOutcome",
    "InUseError",
    "InheritedRoleError",
    "InvalidArgumentError",
    "InvalidNameError",
    "LimitError",
    "LimitedHierarchyError",
    "Limits",
    "Loss",
    "Match",
    "NotFoundError",
    "Pattern",
    "Policy",
    "PolicyError",
    "RBACError",
    "ReadingOutcome",
    "Repair",
    "Revision",
    "Step",
    "StoreError",
    "StoreUnavailableError",
    "StoredPolicy",
    "TransactionError",
    "Validation",
    "Violation",
    "ViolationError",
    "WaivedViolation",
    "__version__",
]

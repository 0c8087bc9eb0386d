import pytest

from rbac_logic import Policy


@pytest.fixture
def imported(run):
    """Runs an import that must succeed. Gives the policy, and what was said on standard error."""

    def accept(*arguments):
        result = run("import", *arguments)
        assert result.exit_code == 0, result.stderr
        return Policy.parse(result.stdout, strict=False), result.stderr

    return accept


@pytest.fixture
def refused(run):
    """Runs a command that must be refused, and gives the message."""

    def refuse(*arguments):
        result = run(*arguments)
        assert (result.exit_code, result.stdout) == (2, ""), result.stderr
        return result.stderr

    return refuse


@pytest.fixture
def rows():
    """The rows of a relation, as tuples."""

    def ask(policy, relation):
        variables = "ABC" if relation in ("granted", "user_permissions") else "AB"
        answers = policy.query(f"{relation}({', '.join(variables)})")
        return {tuple(answer[variable] for variable in variables) for answer in answers}

    return ask


@pytest.fixture
def tables(write):
    """Saves the text of tables, or of lists of them, and gives the arguments that import them."""

    def arguments(*options, **texts):
        found = ["tables", *options]
        for table, own in texts.items():
            for number, text in enumerate(own if isinstance(own, list) else [own]):
                found += [f"--{table}", write(text, f"{table}{number}.csv")]
        return found

    return arguments

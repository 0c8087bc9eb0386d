"""The committed state of a policy: its versions, its transactions and its index for checks."""

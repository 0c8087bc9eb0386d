- id: rbac-fmt
  name: rbac-logic fmt
  description: Rewrites policy and change files in the one layout.
  entry: rbac-logic fmt
  language: python
  files: (?i)\.(rbac|changes)$

# A file that another includes cannot be judged alone, so these two take the policy in `args`.
# They always run, since pre-commit does not count a file that is deleted.
- id: rbac-validate
  name: rbac-logic validate
  description: Fails if the policy has an error or a violation.
  entry: rbac-logic validate
  args: [policy.rbac]
  language: python
  always_run: true
  pass_filenames: false

- id: rbac-test
  name: rbac-logic test
  description: Runs the policy's expect lines.
  entry: rbac-logic test
  args: [policy.rbac]
  language: python
  always_run: true
  pass_filenames: false

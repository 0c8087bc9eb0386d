apiVersion: v1
kind: ServiceAccount
metadata:
  name: deployer
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: release
rules:
  - apiGroups: [apps]
    resources: ["*/scale"]
    verbs: ["*"]
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [registry]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: release
subjects:
  - {kind: ServiceAccount, name: deployer}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: release}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: settings
data:
  greeting: "Hello, {{ name }}"

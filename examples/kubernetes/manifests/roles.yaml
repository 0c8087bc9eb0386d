apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: observer
aggregationRule:
  clusterRoleSelectors:
    - matchLabels: {example.com/observe: "true"}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: pod-reader
  labels: {example.com/observe: "true"}
rules:
  - apiGroups: [""]
    resources: [pods, pods/log]
    verbs: [get, list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: node-metrics
  labels: {example.com/observe: "true"}
rules:
  - apiGroups: [""]
    resources: [nodes/proxy]
    verbs: [get]
  - nonResourceURLs: ["/metrics/*"]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: support
subjects:
  - {kind: Group, name: support}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: observer}

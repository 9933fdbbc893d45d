# The Data Vault feed, if you want one. It needs the ConfigMap of workers.yaml, and the secret "cardgraph-vault".
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cardgraph-vault
spec:
  # A second feed is safe, as during a rollout, but adds no speed.
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: vault }
  template:
    metadata:
      labels: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: vault }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: vault
          image: cardgraph:0.1.0
          args: [vault]
          envFrom:
            - configMapRef: { name: cardgraph }
            - secretRef: { name: cardgraph-vault }
          resources:
            requests: { cpu: 500m, memory: 1536Mi }
            limits: { memory: 1536Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }

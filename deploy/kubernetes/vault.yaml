# The Data Vault feed, if you want one. It needs config.yaml, and the secret "cardgraph-vault" with
# CARDGRAPH_POSTGRES and CARDGRAPH_HTTP_TOKEN. That token guards only metrics and travels in clear, so make it a new one.

# For Prometheus, which must also find a feed that is not ready.
apiVersion: v1
kind: Service
metadata:
  name: cardgraph-vault
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: vault }
  ports:
    - { name: http, port: 8080, targetPort: http }
---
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
          env:
            - { name: CARDGRAPH_VAULT_HTTP, value: '0.0.0.0:8080' }
          ports:
            - { name: http, containerPort: 8080 }
          # An outage of the database fails only the readiness probe, since a restart would not end it.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 1536Mi }
            limits: { memory: 1536Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }

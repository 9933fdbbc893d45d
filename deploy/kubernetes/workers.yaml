# Set the image and the brokers, and create the topics and the secret "cardgraph" first. See docs/operations.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: cardgraph
data:
  CARDGRAPH_BROKERS: kafka:9092
  CARDGRAPH_PREFIX: cards
---
# For clients. Any ready worker answers for any card.
apiVersion: v1
kind: Service
metadata:
  name: cardgraph
spec:
  selector: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: worker }
  ports:
    - { name: http, port: 8080, targetPort: http }
---
# For the workers and Prometheus, which must also find a worker that is not ready.
apiVersion: v1
kind: Service
metadata:
  name: cardgraph-workers
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: worker }
  ports:
    - { name: http, port: 8080, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: cardgraph
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: worker }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cardgraph
spec:
  replicas: 2
  serviceName: cardgraph-workers
  # Started one by one, the first worker would restore every partition, only to hand most of them on.
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: worker }
    spec:
      automountServiceAccountToken: false
      # They would set variables that start with CARDGRAPH_, as our options do.
      enableServiceLinks: false
      # A worker takes up to 20 seconds to commit its last epochs.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: worker }
      containers:
        - name: worker
          image: cardgraph:0.1.0
          args: [serve]
          envFrom:
            - configMapRef: { name: cardgraph }
            - secretRef: { name: cardgraph }
          env:
            - name: POD_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - { name: CARDGRAPH_HTTP, value: '0.0.0.0:8080' }
            - { name: CARDGRAPH_ADVERTISED_URL, value: 'http://$(POD_NAME).cardgraph-workers:8080' }
            - { name: CARDGRAPH_CACHE_MB, value: '256' }
            - { name: NODE_OPTIONS, value: --max-old-space-size=2048 }
          ports:
            - { name: http, containerPort: 8080 }
          # A restore does not fail this probe. A huge epoch can delay its answers, and a restart would only repeat it.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 10
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: '1', memory: 3Gi }
            limits: { memory: 3Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: store, mountPath: /var/lib/cardgraph }
  volumeClaimTemplates:
    - metadata:
        name: store
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }

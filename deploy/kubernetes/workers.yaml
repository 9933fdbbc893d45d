# The workers. They need config.yaml, the topics, and three secrets: "cardgraph", "cardgraph-tls" and
# "cardgraph-token-key". See docs/deployment.md.

# For clients. Any ready worker answers for any card.
apiVersion: v1
kind: Service
metadata:
  name: cardgraph
spec:
  selector: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: worker }
  ports:
    - { name: https, port: 8080, targetPort: https }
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
    - { name: https, port: 8080, targetPort: https }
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
            - name: POD_NAMESPACE
              valueFrom: { fieldRef: { fieldPath: metadata.namespace } }
            - { name: CARDGRAPH_HTTP, value: '0.0.0.0:8080' }
            # The name has its namespace, since a certificate's wildcard needs two labels or more after it.
            - {
                name: CARDGRAPH_ADVERTISED_URL,
                value: 'https://$(POD_NAME).cardgraph-workers.$(POD_NAMESPACE).svc:8080',
              }
            - { name: CARDGRAPH_HTTP_TLS_CERT, value: /etc/cardgraph/tls/tls.crt }
            - { name: CARDGRAPH_HTTP_TLS_KEY, value: /etc/cardgraph/tls/tls.key }
            - { name: CARDGRAPH_HTTP_TLS_CA, value: /etc/cardgraph/tls/ca.crt }
            - { name: CARDGRAPH_TOKEN_KEY_FILE, value: /etc/cardgraph/token-key/token.key }
            # A second worker keeps a copy of each partition, and takes it over without a restore.
            - { name: CARDGRAPH_STANDBY_REPLICAS, value: '1' }
            - { name: CARDGRAPH_CACHE_MB, value: '256' }
            - { name: NODE_OPTIONS, value: --max-old-space-size=2048 }
          ports:
            - { name: https, containerPort: 8080 }
          # A restore does not fail this probe. A huge epoch can delay its answers, and a restart would only repeat it.
          livenessProbe:
            httpGet: { path: /healthz, port: https, scheme: HTTPS }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 10
          readinessProbe:
            httpGet: { path: /readyz, port: https, scheme: HTTPS }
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
            - { name: tmp, mountPath: /tmp }
            - { name: tls, mountPath: /etc/cardgraph/tls, readOnly: true }
            - { name: token-key, mountPath: /etc/cardgraph/token-key, readOnly: true }
      volumes:
        # For "verify", when it is run in the pod.
        - { name: tmp, emptyDir: {} }
        # A secret's files belong to root, so the worker reads them through its fsGroup. The mode 288 is 0440.
        - name: tls
          secret:
            secretName: cardgraph-tls
            defaultMode: 288
            items: [{ key: tls.crt, path: tls.crt }, { key: tls.key, path: tls.key }, { key: ca.crt, path: ca.crt }]
        - name: token-key
          secret:
            secretName: cardgraph-token-key
            defaultMode: 288
            items: [{ key: token.key, path: token.key }]
  volumeClaimTemplates:
    - metadata:
        name: store
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }

# Starts a new prefix. It must have finished before workers.yaml is applied. It needs config.yaml, the topics, the secrets
# "cardgraph" and "cardgraph-token-key", and the claim "cardgraph-extract" with your files. See docs/deployment.md.
apiVersion: batch/v1
kind: Job
metadata:
  name: cardgraph-backfill
spec:
  # Another run goes on where a crashed one stopped. After exit code 3, which says that the backfill has finished but
  # rejected some rows, it changes nothing and succeeds.
  backoffLimit: 4
  podFailurePolicy:
    rules:
      - { action: Ignore, onPodConditions: [{ type: DisruptionTarget, status: 'True' }] }
      # Wrong usage, which no retry mends.
      - { action: FailJob, onExitCodes: { operator: In, values: [2] } }
  template:
    metadata:
      labels: { app.kubernetes.io/name: cardgraph, app.kubernetes.io/component: backfill }
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: backfill
          image: cardgraph:0.1.0
          # To read only the input topics, as after Debezium's snapshot, take out the file, its mount and its volume.
          args: [backfill, /extract/cards.csv]
          envFrom:
            - configMapRef: { name: cardgraph }
            - secretRef: { name: cardgraph }
          env:
            - { name: CARDGRAPH_TOKEN_KEY_FILE, value: /etc/cardgraph/token-key/token.key }
          resources:
            requests: { cpu: '2', memory: 3Gi }
            limits: { memory: 3Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: store, mountPath: /var/lib/cardgraph }
            - { name: extract, mountPath: /extract, readOnly: true }
            - { name: token-key, mountPath: /etc/cardgraph/token-key, readOnly: true }
      volumes:
        # It is deleted with the pod, and the workers restore theirs from the changelog. 20Gi is for 80 million cards.
        - name: store
          ephemeral:
            volumeClaimTemplate:
              spec:
                accessModes: [ReadWriteOnce]
                resources:
                  requests: { storage: 20Gi }
        - name: extract
          persistentVolumeClaim: { claimName: cardgraph-extract, readOnly: true }
        # The mode 288 is 0440.
        - name: token-key
          secret:
            secretName: cardgraph-token-key
            defaultMode: 288
            items: [{ key: token.key, path: token.key }]

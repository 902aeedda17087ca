# One replica only, unless RYOKIN_INVOICING_URL puts its store in PostgreSQL.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ryokin-invoicing
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: ryokin-invoicing}
  template:
    metadata:
      labels: {app: ryokin-invoicing}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      # A Service named ryokin-something would otherwise add RYOKIN_ variables.
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: invoicing
          image: ryokin:0.3.0
          args: [invoicing, serve]
          envFrom:
            - configMapRef: {name: ryokin}
            - secretRef: {name: ryokin}
          ports:
            - {name: http, containerPort: 9464}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 500m, memory: 200Mi}
            limits: {memory: 512Mi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: data, mountPath: /data}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: data, persistentVolumeClaim: {claimName: ryokin-invoicing}}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: ryokin-invoicing
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}

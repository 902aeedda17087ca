# Replicas compete for every partition, so any number is safe.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ryokin-billing
spec:
  replicas: 2
  selector:
    matchLabels: {app: ryokin-billing}
  template:
    metadata:
      labels: {app: ryokin-billing}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      # A Service named ryokin-something would otherwise add RYOKIN_ variables.
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      # Publishes the built-in catalog on a new site only. If Redis has lost its data, it fails and no worker starts.
      initContainers:
        - name: first-catalog
          image: ryokin:0.3.0
          args: [catalog, publish, --first]
          envFrom:
            - configMapRef: {name: ryokin}
            - secretRef: {name: ryokin}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      containers:
        - name: billing
          image: ryokin:0.3.0
          args: [serve]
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
      volumes:
        - {name: tmp, emptyDir: {}}

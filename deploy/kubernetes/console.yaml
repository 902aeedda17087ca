# Needs RYOKIN_CONSOLE_TOKEN and RYOKIN_INVOICING_URL in the Secret. Behind an Ingress, set RYOKIN_CONSOLE_HOSTS too.
# One replica only, since a form is taken only by the process that made it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ryokin-console
spec:
  replicas: 1
  selector:
    matchLabels: {app: ryokin-console}
  template:
    metadata:
      labels: {app: ryokin-console}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: console
          image: ryokin:0.3.0
          args: [console]
          envFrom:
            - configMapRef: {name: ryokin}
            - secretRef: {name: ryokin}
          env:
            - {name: RYOKIN_CONSOLE_HOST, value: 0.0.0.0}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 250m, memory: 300Mi}
            limits: {memory: 1Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: ryokin-console
spec:
  selector: {app: ryokin-console}
  ports:
    - {name: http, port: 8080, targetPort: http}

# Replicas that answer clients and solve nothing.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: proxilp-api
spec:
  replicas: 2
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: proxilp
      app.kubernetes.io/component: api
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      # Kubernetes would otherwise set variables that start with PROXILP_, after the Service.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: proxilp
          image: proxilp
          args: [serve, --workers, "0", --log-format, json]
          envFrom:
            - secretRef: {name: proxilp}
          ports:
            - {name: http, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            initialDelaySeconds: 15
            timeoutSeconds: 5
          lifecycle:
            # Keeps answering until the Service has stopped sending requests here.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: "2", memory: 4Gi, ephemeral-storage: 4Gi}
            limits: {cpu: "2", memory: 4Gi, ephemeral-storage: 20Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: spool, mountPath: /data}
      volumes:
        - {name: spool, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: proxilp
spec:
  selector:
    app.kubernetes.io/name: proxilp
    app.kubernetes.io/component: api
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: proxilp-api
spec:
  minAvailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: proxilp
      app.kubernetes.io/component: api

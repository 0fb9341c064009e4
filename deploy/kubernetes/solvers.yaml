# Replicas that solve. Their workers and threads follow the limits below.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: proxilp-solver
spec:
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: proxilp
      app.kubernetes.io/component: solver
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      terminationGracePeriodSeconds: 90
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
          args: [serve, --grace, "60", --log-format, json]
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
          resources:
            requests: {cpu: "4", memory: 8Gi, ephemeral-storage: 4Gi}
            limits: {cpu: "4", memory: 8Gi, ephemeral-storage: 20Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: spool, mountPath: /data}
      volumes:
        - {name: spool, emptyDir: {}}
---
# Needs an adapter that serves Prometheus metrics to Kubernetes: see docs/cluster.md.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: proxilp-solver
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: proxilp-solver}
  minReplicas: 1
  maxReplicas: 20
  metrics:
    - type: External
      external:
        metric: {name: proxilp_queue_depth}
        target: {type: AverageValue, averageValue: "4"}
    # The larger demand wins, so busy solvers stay when the queue is empty.
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 90}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600

# Fill in secret.yaml, name your image below, then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - secret.yaml
  - api.yaml
  - solvers.yaml
images:
  - name: proxilp
    newName: proxilp
    newTag: "1.0.0"

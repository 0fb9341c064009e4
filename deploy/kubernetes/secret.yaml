apiVersion: v1
kind: Secret
metadata:
  name: proxilp
stringData:
  PROXILP_DATABASE: postgresql://proxilp@postgres:5432/proxilp
  # Empty on purpose: there is no default password or key to forget.
  PGPASSWORD: ""
  PROXILP_KEYS: ""

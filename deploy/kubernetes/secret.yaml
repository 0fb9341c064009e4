apiVersion: v1
kind: Secret
metadata:
  name: proxilp
stringData:
  PROXILP_DATABASE: postgresql://proxilp@postgres:5432/proxilp
  PGPASSWORD: ""
  PROXILP_KEYS: |
    # One NAME:KEY on each line. The daemon refuses to start until there is one.

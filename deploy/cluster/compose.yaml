# Three replicas on one PostgreSQL, behind a proxy on port 8080:
#   POSTGRES_PASSWORD=... docker compose -f deploy/cluster/compose.yaml up -d
# Set PROXILP_KEYS before you publish the port beyond this machine.
services:
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: proxilp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, proxilp]
      interval: 5s
    restart: unless-stopped

  replica:
    build: ../..
    image: proxilp
    deploy:
      replicas: 3
    environment:
      PROXILP_DATABASE: postgresql://proxilp@database/proxilp
      PGPASSWORD: ${POSTGRES_PASSWORD}
      PROXILP_KEYS:
      PROXILP_ALLOWED_HOSTS:
      # Each replica would otherwise count all the machine's cores as its own.
      PROXILP_WORKERS: ${PROXILP_WORKERS:-1}
    depends_on:
      database:
        condition: service_healthy
    restart: unless-stopped
    stop_grace_period: 20s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  proxy:
    image: nginx:stable
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
    depends_on:
      - replica
    restart: unless-stopped

volumes:
  database:

# One daemon with its jobs in a volume:  docker compose -f deploy/compose.yaml up -d
# Set PROXILP_KEYS before you publish the port beyond this machine.
services:
  proxilp:
    build: ..
    image: proxilp
    ports:
      - "127.0.0.1:8080:8080"
    environment:
      - PROXILP_KEYS
    volumes:
      - data:/data
    restart: unless-stopped
    stop_grace_period: 20s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  data:

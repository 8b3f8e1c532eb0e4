# Gatepost on PostgreSQL and Redis, for a proxy on the same machine.
# Beside this file, .env sets POSTGRES_PASSWORD (letters and digits), GATEPOST_SECRET_KEY,
# GATEPOST_PUBLIC_URL and any other setting.
name: gatepost

services:
  gatepost:
    build: { context: .., dockerfile: deploy/Dockerfile }
    env_file: .env
    environment:
      GATEPOST_DATABASE_URL: postgresql://gatepost:${POSTGRES_PASSWORD:?}@postgres/gatepost
      GATEPOST_REDIS_URL: redis://redis
      GATEPOST_SECRET_KEY: ${GATEPOST_SECRET_KEY:?}
      GATEPOST_PUBLIC_URL: ${GATEPOST_PUBLIC_URL:?}
      # The machine's proxy reaches the container from the network's gateway.
      GATEPOST_TRUSTED_PROXIES: 172.30.80.1
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["data:/data"]
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_started }
    restart: unless-stopped
    stop_grace_period: 60s

  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: gatepost
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "gatepost"]
      interval: 5s
    restart: unless-stopped

  redis:
    image: redis:7
    command: ["redis-server", "--maxmemory", "128mb", "--maxmemory-policy", "volatile-lru"]
    restart: unless-stopped

networks:
  default:
    ipam:
      config: [{ subnet: 172.30.80.0/24, gateway: 172.30.80.1 }]

volumes:
  data:
  postgres:

# One node and an emulated fleet, with the console on port 8080:
#     docker compose up
# A cluster with a fleet of its own, on port 8081. Put POSTGRES_PASSWORD in a file named .env first:
#     docker compose --profile cluster up proxy cluster-fleet
# The API token is CSMS_API_TOKEN if that is set. Otherwise the first start prints one.

name: leeway

x-leeway: &leeway
  build: .
  restart: unless-stopped
  volumes:
    - ./deploy/site.toml:/etc/leeway/site.toml:ro

x-node: &node
  <<: *leeway
  profiles: [cluster]
  command: csms serve --config /etc/leeway/site.toml --host 0.0.0.0 --port 8080 --ocpp-port 9000
    --database postgresql://leeway@postgres:5432/leeway --broker nats://nats:4222
  environment:
    CSMS_API_TOKEN: ${CSMS_API_TOKEN:-}
    PGPASSWORD: ${POSTGRES_PASSWORD:-}
    FORWARDED_ALLOW_IPS: "*"  # only the proxy can reach the nodes
  depends_on:
    postgres: {condition: service_healthy}
    nats: {condition: service_started}

services:
  leeway:
    <<: *leeway
    environment:
      CSMS_API_TOKEN: ${CSMS_API_TOKEN:-}
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:9000:9000"]
    volumes:
      - ./deploy/site.toml:/etc/leeway/site.toml:ro
      - data:/data

  fleet:
    <<: *leeway
    command: csms emulate --config /etc/leeway/site.toml --url ws://leeway:9000
    healthcheck: {disable: true}
    depends_on:
      leeway: {condition: service_healthy}

  postgres:
    profiles: [cluster]
    image: postgres:16-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: leeway
      POSTGRES_DB: leeway
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}  # it refuses to start without one
    healthcheck:
      test: pg_isready -h 127.0.0.1 -p 5432
      interval: 2s
      retries: 30
    volumes:
      - postgres:/var/lib/postgresql/data

  nats:
    profiles: [cluster]
    image: nats:2.11-alpine
    restart: unless-stopped
    command: nats-server --config /etc/nats/nats.conf --addr 0.0.0.0 --port 4222
    volumes:
      - ./deploy/nats.conf:/etc/nats/nats.conf:ro

  node1: *node
  node2: *node

  proxy:
    profiles: [cluster]
    image: haproxy:2.8-alpine
    restart: unless-stopped
    command: haproxy -f /usr/local/etc/haproxy/haproxy.cfg
    ports: ["127.0.0.1:8081:8080", "127.0.0.1:9001:9000"]
    volumes:
      - ./deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    depends_on:
      node1: {condition: service_healthy}
      node2: {condition: service_healthy}

  cluster-fleet:
    <<: *leeway
    profiles: [cluster]
    command: csms emulate --config /etc/leeway/site.toml --url ws://proxy:9000
    healthcheck: {disable: true}
    depends_on:
      proxy: {condition: service_started}

volumes:
  data:
  postgres:

# Cusp DFT with PostgreSQL and Redis. docs/admin.md has the three commands that start it.
x-cusp: &cusp
  build: .
  init: true
  restart: unless-stopped
  environment:
    CUSP_DATABASE_URL: postgresql://cusp:${POSTGRES_PASSWORD:?set it in .env}@postgres/cusp
    CUSP_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    CUSP_LOG_FORMAT: json
    CUSP_LOG_LEVEL: info
    CUSP_PORT: "8000"
  volumes:
    - data:/data
    - cache:/cache
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  api:
    <<: *cusp
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    ports:
      - 127.0.0.1:8000:8000 # others should come through a proxy that speaks TLS
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import httpx, os;
          httpx.get(f"http://127.0.0.1:{os.environ['CUSP_PORT']}/healthz",
          trust_env=False).raise_for_status()
      interval: 30s
      timeout: 15s
      start_period: 30s

  worker:
    <<: *cusp
    command: [worker]
    shm_size: 2gb # MPI ranks talk through shared memory
    stop_grace_period: 40s # above CUSP_STOP_SECONDS, so that jobs can write checkpoints
    healthcheck:
      test: [CMD, cusp, worker, --check]
      interval: 60s
      timeout: 30s
      start_period: 30s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: cusp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cusp]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:7
    restart: unless-stopped
    # It keeps nothing on disk: the database owns every job.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep PONG]
      interval: 5s

volumes:
  cache:
  data:
  database:

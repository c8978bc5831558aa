# PostgreSQL, the API, a station and a simulated analyzer. docs/compose.md has the first steps.
name: halfwave

x-password: &password ${POSTGRES_PASSWORD:?Put a password for the database in .env}

x-halfwave: &halfwave
  build: .
  init: true
  restart: unless-stopped

x-database-user: &database-user
  <<: *halfwave
  environment:
    HALFWAVE_DATABASE_URL: postgresql://halfwave@db:5432/halfwave
    # Outside the URL, a password needs no escaping.
    PGPASSWORD: *password
  depends_on:
    db:
      condition: service_healthy
  # Time to put an analyzer back as it was.
  stop_grace_period: 90s

services:
  db:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: halfwave
      POSTGRES_DB: halfwave
      POSTGRES_PASSWORD: *password
    volumes:
      - db:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image's first, temporary server answers on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, halfwave]
      interval: 5s
      start_period: 60s

  api:
    <<: *database-user
    command: [serve, --host, 0.0.0.0, --port, "8000", --require-token]
    # With a steady host name and data folder, a new container succeeds a killed one at once.
    hostname: api
    volumes:
      - api:/data
    ports:
      - 127.0.0.1:8000:8000

  station:
    <<: *database-user
    command: [station, bench]
    hostname: station
    volumes:
      - station:/data
    healthcheck:
      test: [CMD, halfwave, station, bench, --check]
      interval: 30s
      timeout: 20s
      start_period: 60s

  vna:
    <<: *halfwave
    command: [simulate, --host, 0.0.0.0, --port, "5025"]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 5025), 5)"]
      interval: 10s
      start_period: 60s

volumes:
  api:
  db:
  station:

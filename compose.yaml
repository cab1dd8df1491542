# Serves every site in the volume `sites`. See docs/service.md.
name: rimewatch
services:
  rimewatch:
    build: .
    command: [serve, /sites, --host, 0.0.0.0]
    # For the names that are your own: RIMEWATCH_NOTIFY_* and RIMEWATCH_SOURCE_*.
    env_file:
      - path: .env
        required: false
    environment:
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_SERVER_API_AUTH_STRING:?give NAME:PASSWORD in .env}
      # Other containers, such as Prometheus, call it by the service's name.
      RIMEWATCH_ALLOW_HOST: rimewatch ${RIMEWATCH_ALLOW_HOST:-}
      # Each of these is passed on if it is set.
      RIMEWATCH_API_TOKENS:
      RIMEWATCH_HEARTBEAT_URL:
      RIMEWATCH_OIDC_CLIENT_ID:
      RIMEWATCH_OIDC_CLIENT_SECRET:
      RIMEWATCH_OIDC_GROUPS_CLAIM:
      RIMEWATCH_OIDC_ISSUER:
      RIMEWATCH_OIDC_SCOPES:
      RIMEWATCH_PUBLIC_URL:
      RIMEWATCH_PUBLISH_SECRET:
      RIMEWATCH_ROLES_FILE:
      RIMEWATCH_SESSION_HOURS:
      RIMEWATCH_UI_PASSWORD:
    # Both speak plain HTTP, so they are offered only to a proxy on this machine.
    ports:
      - 127.0.0.1:4200:4200
      - 127.0.0.1:4201:4201
    volumes:
      - sites:/sites
      - state:/state
    # The workers of a run that was killed need a parent that reaps them.
    init: true
    restart: unless-stopped
    stop_grace_period: 2m
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  sites:
  state:

# The Home Assistant app. It stands at the root because the Supervisor builds an app from its own
# folder alone, and this one is built from the source here. gaitid's own settings are in config.toml.
name: gaitid
slug: gaitid
version: "0.3.0"
description: Tells who is walking through your home, without a camera.
arch: [aarch64, amd64]
homeassistant: "2025.4.0"

ingress: true
ingress_port: 8420
ingress_stream: true # Uploads are passed on as they come.
panel_icon: mdi:walk
panel_title: gaitid

services: [mqtt:want]
hassio_api: true # To read the machine's address, which goes into a phone's QR code.
uart: true
ports:
  8421/tcp: 8421
  8420/tcp: null
ports_description:
  8421/tcp: Phones send their samples here.
  8420/tcp: The API, for programs that have the API token. The sidebar does not need it.
map:
  - type: addon_config
    read_only: false

# Producers, then the server and workers, then Kafka each get their time to finish writing.
timeout: 60
backup: cold
# Compiled code, and Kafka's raw samples. People and history are in the store, which is backed up.
backup_exclude: [cache, services, run]

options: {}
schema:
  api_token: password?

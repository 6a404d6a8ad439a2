blueprint:
  name: "gaitid: a stranger is walking"
  description: >-
    Runs once when gaitid sees somebody whom it does not know, however long they go on walking.
    Gait can be mistaken, so do not let this set off a siren by itself.
  domain: automation
  homeassistant:
    min_version: "2025.4.0"
  input:
    alert:
      name: Alert
      description: The entity "gaitid Alert".
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    actions:
      name: What to do
      description: >-
        Your actions can use `{{ message }}`, which is a whole sentence, and `{{ room }}` and
        `{{ sensor }}`. The room is empty for a wearable.
      selector:
        action:
      default:
        - action: persistent_notification.create
          data: {title: gaitid, message: "{{ message }}"}

mode: queued
triggers:
  # The entity shows its last alert again when gaitid comes back, which is no new alert.
  - trigger: state
    entity_id: !input alert
    not_from: unavailable
    not_to: [unavailable, unknown]
conditions: >-
  {{ trigger.from_state is not none and trigger.to_state is not none
     and trigger.to_state.attributes.event_type == 'stranger' }}
actions:
  - variables:
      message: "{{ trigger.to_state.attributes.message }}"
      room: "{{ trigger.to_state.attributes.room or '' }}"
      sensor: "{{ trigger.to_state.attributes.sensor }}"
  - sequence: !input actions

blueprint:
  name: "gaitid: somebody's walking has changed"
  description: >-
    Runs once when a person's speed, cadence or daily steps have left their own usual range for
    several days, or when they are home and have not walked by their usual hour. gaitid is no
    medical device, and a notice is no diagnosis.
  domain: automation
  homeassistant:
    min_version: "2025.4.0"
  input:
    notices:
      name: Whose notices
      description: One entity for each person, such as "Ada's walking Notice".
      selector:
        entity:
          multiple: true
          filter: {integration: mqtt, domain: event}
    about:
      name: Which notices
      selector:
        select:
          multiple: true
          options:
            - {value: speed, label: Walking speed}
            - {value: cadence, label: Steps a minute}
            - {value: steps, label: Steps a day}
            - {value: no_walk, label: No walk yet today}
      default: [speed, cadence, steps, no_walk]
    actions:
      name: What to do
      description: >-
        Your actions can use `{{ message }}`, which is a whole sentence, and `{{ person }}`.
        This is health data, so mind who can read where you send it.
      selector:
        action:
      default:
        - action: persistent_notification.create
          data: {title: gaitid, message: "{{ message }}"}

mode: queued
variables:
  wanted: !input about
triggers:
  # An entity shows its last notice again when gaitid comes back, which is no new notice.
  - trigger: state
    entity_id: !input notices
    not_from: unavailable
    not_to: [unavailable, unknown]
conditions: >-
  {{ trigger.from_state is not none and trigger.to_state is not none
     and trigger.to_state.attributes.event_type in wanted }}
actions:
  - variables:
      message: "{{ trigger.to_state.attributes.message }}"
      person: "{{ trigger.to_state.attributes.person }}"
  - sequence: !input actions

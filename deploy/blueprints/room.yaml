blueprint:
  name: "gaitid: somebody enters a room"
  description: >-
    Runs when gaitid places a resident in a room, also if somebody else is there already.
    Gait can be mistaken, so never let this unlock a door or disarm an alarm.
  domain: automation
  homeassistant:
    min_version: "2025.4.0"
  input:
    room:
      name: Room
      description: The room's entity, such as "gaitid Hall Occupancy".
      selector:
        entity:
          filter: {integration: mqtt, domain: binary_sensor, device_class: occupancy}
    people:
      name: Who
      description: Their names as gaitid shows them. Leave it empty for every resident.
      selector:
        text: {multiple: true}
      default: []
    actions:
      name: What to do
      description: Your actions can use `{{ person }}`, the name of whoever came in.
      selector:
        action:

mode: queued
variables:
  wanted: !input people
triggers:
  - trigger: state
    entity_id: !input room
    attribute: people
# The attribute is missing while gaitid is away, and its return is nobody's arrival.
conditions: >-
  {{ trigger.from_state is not none and 'people' in trigger.from_state.attributes
     and trigger.to_state is not none and 'people' in trigger.to_state.attributes }}
actions:
  - repeat:
      for_each: >-
        {{ trigger.to_state.attributes.people
           | reject('in', trigger.from_state.attributes.people) | list }}
      sequence:
        - variables:
            person: "{{ repeat.item }}"
        - condition: template
          value_template: "{{ not wanted or repeat.item | lower in wanted | map('lower') | list }}"
        - sequence: !input actions
